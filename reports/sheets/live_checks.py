"""When the live what-if withholds a figure, and what it says instead."""

from typing import Literal, NamedTuple

from factormodel.reports.content import level
from factormodel.reports.sheets.live_model import TINY
from factormodel.risk.live import Workings
from factormodel.risk.review import Review

_MOST_TURNOVER = 3.0
"""Of net asset value, with the cash that pays: enough to sell a book and half as much again."""
_MOST_NOISE = 0.025
"""So that two standard errors are within 5%."""
_PACKING_ERROR = 1e-4
_CURE = "Use whatif."


class Check(NamedTuple):
    """If the formula `fails` is true, the figures that it `spoils` are withheld."""

    fails: str
    spoils: Literal["all", "tails", "events"]
    words: str


def checks(review: Review, work: Workings) -> list[Check]:
    unpicked = 'SUMPRODUCT(--(Pick_checks<>""))>0'
    found = [
        Check(unpicked, "all", "A weight has no coin. Pick one from the list."),
        Check(f"Turnover>{_MOST_TURNOVER}", "all", f"The trades are too large. {_CURE}"),
    ]
    if review.total.method == "cornish-fisher":
        found.append(Check("TRUE", "tails", f"Cornish-Fisher cannot follow a change. {_CURE}"))
    else:
        found += _of_tails(review, work)
    return [*found, *_of_events(review, work)]


def _of_tails(review: Review, work: Workings) -> list[Check]:
    risk, outcomes, found = review.total, work.outcomes, []
    least, most = (0.9, 0.995) if outcomes.is_complete else (0.95, 0.99)
    # The engine wants an outcome beyond the VaR, which a short history may not have.
    most = min(most, 1 - 2 / len(outcomes.calm.loss))
    outside = f"OR(Confidence<{least - TINY},Confidence>{most + TINY})"
    found.append(
        Check(
            f"AND({outside},ABS(Confidence-Start_confidence)>{TINY:G})",
            "tails",
            f"Keep the confidence from {level(least)} to {level(round(most, 3))}.",
        )
    )
    if not outcomes.is_complete:
        words = f"Too few scenarios are in this tail. {_CURE}"
        found.append(Check(f"Noise>{_MOST_NOISE}", "tails", words))
    if risk.method in ("normal", "student-t"):
        fixed = abs(work.lines.book.weights[work.lines.is_fixed]).sum()
        gross = f"SUMPRODUCT(ABS(Book_weights))-ABS(INDEX(Your_weights,{work.lines.held + 1}))"
        fails = f"MAX(Market_ES,Total_ES)>{gross}+{fixed + _PACKING_ERROR:.17G}"
        found.append(Check(fails, "tails", f"The tail goes past a total loss. {_CURE}"))
    return found


def _of_events(review: Review, work: Workings) -> list[Check]:
    found = []
    if work.conditions:
        words = f"This alters what a custodian's failure takes. {_CURE}"
        found.append(Check(f"MIN(Conditions)<-{_PACKING_ERROR}", "events", words))
    if work.fixed.is_exposed and review.total.horizon > 1:
        words = "The fixed lines need a new run for this size of event."
        found.append(Check(f"Event_change>{TINY:G}", "events", words))
    return found
