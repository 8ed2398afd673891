"""The ways to get VaR and ES. A new method is a function for its outcomes and a line here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from factormodel.config.risk import Method
from factormodel.crypto.mixture import Losses, Measure
from factormodel.risk.filtered import filtered
from factormodel.risk.gains import simulated_outcomes
from factormodel.risk.historical import bootstrap, historical
from factormodel.risk.outcomes import Outcomes, Request
from factormodel.risk.parametric import normal, student_t


@dataclass(frozen=True)
class Recipe:
    """`outcomes` gives the market's losses, and `tail` reads VaR and ES off them, with events.

    A method that `counts_scenarios` needs enough of them beyond the VaR.
    """

    title: str
    outcomes: Callable[[Request], Outcomes]
    tail: Callable[[Losses, float], tuple[Measure, Measure]] = Losses.tail
    counts_scenarios: bool = False


_filtered = partial(simulated_outcomes, filtered)
_historical = partial(simulated_outcomes, historical)
_bootstrap = partial(simulated_outcomes, bootstrap)

METHODS: dict[Method, Recipe] = {
    "filtered": Recipe("Filtered historical simulation", _filtered, counts_scenarios=True),
    "normal": Recipe("Normal", normal),
    "student-t": Recipe("Student-t", student_t),
    "cornish-fisher": Recipe("Cornish-Fisher", _filtered, tail=Losses.cornish_fisher),
    "historical": Recipe("Historical simulation", _historical, counts_scenarios=True),
    "bootstrap": Recipe("Bootstrap", _bootstrap, counts_scenarios=True),
}
