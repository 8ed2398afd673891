"""A file as rows of text cells, before anything is known of what they mean."""

import csv
import hashlib
import io
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

from factormodel.data.text import decode, read_bytes
from factormodel.errors import InputError
from factormodel.settings import Data, FileOptions

_DELIMITERS = "\t;|,"


@dataclass(frozen=True)
class Grid:
    """The rows of one table that are not empty, with the line that each came from."""

    label: str
    file_name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    options: FileOptions
    digest: str

    def column(self, position: int, rows: list[int]) -> list[str]:
        cells = self.rows
        return [cells[row][position] if position < len(cells[row]) else "" for row in rows]

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.label}, line {self.lines[row]}: {problem}")

    def setting(self, assignment: str) -> str:
        """Words that tell the user how to decide something about this file."""
        return f'set {assignment} under [data.files."{self.file_name}"] in the settings'


def read_grid(path: Path, data: Data) -> Grid:
    content = read_bytes(path)
    text = decode(content, str(path))
    delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    try:
        for cells in reader:
            row = [cell.replace("\xa0", " ").strip() for cell in cells]
            if any(row):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None
    if not rows:
        raise InputError(f"{path} is empty. Export it again, or remove it.")
    digest = hashlib.sha256(content).hexdigest()
    return Grid(str(path), path.name, rows, lines, delimiter, options_for(path.name, data), digest)


def frame_grid(frame: pd.DataFrame, name: str, index_heading: str, data: Data) -> Grid:
    """A caller's table. An index that is not just row numbers becomes its first columns."""
    table = frame.reset_index(drop=frame.index.dtype.kind in "iu").rename(
        columns={"index": index_heading}
    )
    cells = table.astype(object).where(table.notna(), "").map(str).to_numpy().tolist()
    rows = [[str(heading) for heading in table.columns], *cells]
    return Grid(
        f"The {name} DataFrame",
        name,
        rows,
        list(range(len(rows))),
        ",",
        options_for(name, data),
        "",
    )


def find_header(
    grid: Grid, meanings: Mapping[str, Sequence[str]], enough: Callable[[dict[str, int]], bool]
) -> tuple[int, dict[str, int]] | None:
    """The first row whose headings are `enough`, and the column of each meaning that it has."""
    for header, headings in enumerate(grid.rows[:100]):
        keys = [heading_key(heading) for heading in headings]
        found = {
            meaning: next((w for w in words if w in keys), "")
            for meaning, words in meanings.items()
        }
        fields = {meaning: keys.index(word) for meaning, word in found.items() if word}
        if enough(fields):
            for position in fields.values():
                if keys.count(keys[position]) > 1:
                    raise grid.error(
                        header, f"two columns are headed {headings[position]!r}. Keep one."
                    )
            return header, fields
    return None


def options_for(file_name: str, data: Data) -> FileOptions:
    """The options of every pattern that matches the file, later patterns winning."""
    merged = {}
    for pattern, options in data.files.items():
        if pattern.lower() == file_name.lower() or fnmatch(file_name.lower(), pattern.lower()):
            merged.update(options.model_dump(exclude_none=True))
    return FileOptions(**merged)


def heading_key(heading: str) -> str:
    """A heading without case, spaces or punctuation: `Adj. Close` is `adjclose`."""
    return re.sub(r"[\W_]+", "", heading.lower())


def _delimiter(text: str) -> str:
    """The mark that splits the most lines alike; a comma last, as it may be a decimal mark."""
    sample = re.sub(r'"[^"\n]*"', "", text[:200_000]).splitlines()[:300]

    def regularity(mark: str) -> int:
        counts = Counter(line.count(mark) for line in sample if mark in line)
        return max(counts.values(), default=0)

    best = max(map(regularity, _DELIMITERS))
    return next((mark for mark in _DELIMITERS if regularity(mark) > 0.6 * best), ",")
