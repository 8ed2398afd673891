"""How much a book has at risk for each unit of its net asset value."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.support.display import as_html
from factormodel.support.json_values import json_values
from factormodel.support.treatments import Treatment


@dataclass(frozen=True)
class Leverage:
    """Exposures as fractions of net asset value, with options at their deltas and without cash.

    Lines of one position offset each other, and different positions do not.
    """

    gross: float
    """`long` plus `short`."""
    net: float
    """`long` less `short`."""
    long: float
    """The sum of the long positions."""
    short: float
    """The sum of the short positions, as a positive figure."""
    notional: float
    """The sum of the derivatives' notionals, whatever their deltas and directions."""

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        return json_values(asdict(self))

    def _repr_html_(self) -> str:
        return as_html("Exposure over net asset value", asdict(self))


def gross_by_line(book: Book) -> Array:
    """Each line's part in the gross exposure: below zero where it offsets its own position."""
    exposures = np.where(book.is_cash, 0.0, book.delta_weights)
    # A future without terms goes by its asset's name, but is no part of that position.
    places = 2 * book.name_of_line + book.positions.is_derivative
    gross = exposures * np.sign(np.bincount(places, exposures))[places]
    # The lines that one rule gives a proxy, such as all corporate bonds, are different positions.
    is_proxy = book.traits["treatment"].to_numpy() == Treatment.PROXY
    under_a_rule = [line for line in np.flatnonzero(is_proxy) if ":" in book.positions.names[line]]
    gross[under_a_rule] = np.abs(exposures[under_a_rule])
    return gross


def leverage_of(book: Book) -> Leverage:
    gross, net = float(gross_by_line(book).sum()), float(book.delta_weights[~book.is_cash].sum())
    notional = float(np.abs(book.weights[book.positions.is_derivative]).sum())
    return Leverage(gross, net, (gross + net) / 2, (gross - net) / 2, notional)
