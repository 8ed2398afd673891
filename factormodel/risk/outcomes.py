"""What every method gives the engine: the market loss of a book's lines, as a mixture."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from factormodel.config.risk import RiskOptions
from factormodel.crypto.mixture import Measure
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.instruments import Move


@dataclass(frozen=True, eq=False)
class Request:
    """What a method is asked for. Its outcomes serve any weights on the book's lines."""

    book: Book
    submodel: Submodel
    options: RiskOptions
    calendar_days: float


class MarketLosses(NamedTuple):
    """A mixture of normals. A scenario is a component with a mean and no variance.

    `probability` has an entry for each component. `mean` and `variance` have a row for each event
    state and a column for each component.
    """

    probability: Array
    mean: Array
    variance: Array


class Outcomes(Protocol):
    """`weights` always has a row for each event state and a column for each line."""

    def losses(self, weights: Array) -> MarketLosses: ...

    def marginals(self, weights: Array, measure: Measure) -> Array:
        """The measure's derivatives by `weights`, in the same shape."""

    def by_factor(self, weights: Array, measure: Measure) -> tuple[Array, float]:
        """The part of the measure due to each factor, and the part due to compounding."""

    def nonlinear_moves(self) -> dict[int, Move]:
        """The scenarios of each nonlinear line's asset, by line; none if only its delta is seen."""
