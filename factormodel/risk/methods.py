"""The ways to get VaR and ES. A new method is a function for its outcomes and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from factormodel.config.risk import Method, RiskOptions
from factormodel.crypto.mixture import Losses, Measure
from factormodel.model.submodel import Submodel
from factormodel.risk import outcomes, simulation


@dataclass(frozen=True)
class Recipe:
    """`counts` marks a method that reads its tail off scenarios, and so needs enough of them."""

    title: str
    outcomes: Callable[[Submodel, RiskOptions], outcomes.Outcomes]
    tail: Callable[[Losses, float], tuple[Measure, Measure]] = Losses.tail
    counts: bool = False


def _normal(submodel: Submodel, options: RiskOptions) -> outcomes.Outcomes:
    return outcomes.normal(submodel, options.horizon)


def _student_t(submodel: Submodel, options: RiskOptions) -> outcomes.Outcomes:
    return outcomes.student_t(submodel, options.horizon, options.degrees_of_freedom)


def _simulated(
    simulate: Callable[[Submodel, RiskOptions], outcomes.Scenarios],
) -> Callable[[Submodel, RiskOptions], outcomes.Outcomes]:
    return lambda submodel, options: simulation.over_horizon(
        simulate, submodel, options, options.horizon
    )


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
