"""The ways to get VaR and ES. A new method is a function for its outcomes and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from factormodel.crypto.mixture import Losses, Measure
from factormodel.risk import outcomes, simulation
from factormodel.risk.view import View
from factormodel.settings import Method, RiskOptions


@dataclass(frozen=True)
class Recipe:
    """`counts` marks a method that reads its tail off scenarios, and so needs enough of them."""

    title: str
    outcomes: Callable[[View, RiskOptions], outcomes.Outcomes]
    tail: Callable[[Losses, float], tuple[Measure, Measure]] = Losses.tail
    counts: bool = False


def _normal(view: View, options: RiskOptions) -> outcomes.Outcomes:
    return outcomes.normal(view, options.horizon)


def _student_t(view: View, options: RiskOptions) -> outcomes.Outcomes:
    return outcomes.student_t(view, options.horizon, options.degrees_of_freedom)


def _simulated(
    simulate: Callable[[View, RiskOptions], outcomes.Scenarios],
) -> Callable[[View, RiskOptions], outcomes.Outcomes]:
    return lambda view, options: simulation.over_horizon(simulate, view, options, options.horizon)


METHODS: dict[Method, Recipe] = {
    "filtered": Recipe(
        "Filtered historical simulation", _simulated(simulation.filtered), counts=True
    ),
    "normal": Recipe("Normal", _normal),
    "student-t": Recipe("Student-t", _student_t),
    "cornish-fisher": Recipe(
        "Cornish-Fisher", _simulated(simulation.filtered), Losses.cornish_fisher
    ),
    "historical": Recipe("Historical simulation", _simulated(simulation.historical), counts=True),
    "bootstrap": Recipe("Bootstrap", _simulated(simulation.bootstrap), counts=True),
}
