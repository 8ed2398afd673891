"""Many numbers in one cell, as text that a formula reads with MID.

A cell for each asset and scenario would take longer to write than all the rest of the workbook.
"""

from dataclasses import dataclass, field

import numpy as np

from factormodel.numerics.weighting import Array

_LONGEST_CELL = 32_000
_LEAD = "n"
"""Keeps a spreadsheet from taking the digits for one huge number."""


@dataclass
class Packing:
    """A text for each asset, in the range `name`. A number is (its digits less `zero`) times a step."""

    name: str
    digits: int
    _parts: list[Array] = field(default_factory=list)

    @property
    def zero(self) -> int:
        return 5 * 10 ** (self.digits - 1)

    @property
    def length(self) -> int:
        return len(_LEAD) + self.digits * sum(part.shape[1] for part in self._parts)

    def add(self, numbers: Array) -> list[int]:
        """Take a row of numbers for each asset, and return where each column starts in the texts."""
        first = self.length + 1
        self._parts.append(numbers)
        return list(range(first, self.length + 1, self.digits))

    def read(self, start: int | str, texts: str = "") -> str:
        """The formula for the numbers that start there, in steps."""
        return f"(MID({texts or self.name},{start},{self.digits})-{self.zero})"

    def packed(self) -> tuple[list[str], Array]:
        """Each asset's text and step."""
        if self.length > _LONGEST_CELL:
            raise ValueError(f"{self.name} needs {self.length} characters, too many for a cell.")
        numbers = np.hstack(self._parts)
        steps = np.abs(numbers).max(axis=1) / (self.zero - 1)
        whole = np.rint(numbers / np.where(steps > 0, steps, 1.0)[:, None]).astype(np.int32)
        whole += self.zero
        characters = np.empty((*whole.shape, self.digits), np.uint8)
        for place in reversed(range(self.digits)):
            whole, digit = np.divmod(whole, 10)
            characters[..., place] = digit + ord("0")
        return [_LEAD + row.tobytes().decode() for row in characters], steps
