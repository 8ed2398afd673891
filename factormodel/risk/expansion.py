"""The Cornish-Fisher method on a book with events, whose tail four moments describe badly."""

from operator import attrgetter

import numpy as np

from factormodel.crypto.mixture import Losses, Measure, is_far

Pair = tuple[Measure, Measure]
"""VaR and ES."""

_by_value = attrgetter("value")


def checked_against_exact(
    mixture: Losses, expanded: Pair, confidence: float, horizon: int
) -> tuple[Pair, list[str]]:
    """The expansion's figures, and a warning if they are far from the mixture's own."""
    exact, notes = mixture.tail(confidence), []
    if horizon > 1:
        var, es = _with_room_for_events(mixture, expanded, exact, confidence)
        if var is not expanded[0] or es is not expanded[1]:
            notes.append(
                "Cornish-Fisher misjudges what events add over these days, so they add their exact "
                "amount to its figure for the market."
            )
        expanded = var, es
    if any(is_far(ours.value, true.value) for ours, true in zip(expanded, exact, strict=True)):
        notes.append(
            f"With events, the exact VaR and ES are {exact[0].value:.2%} and {exact[1].value:.2%}, "
            "by the filtered method. Cornish-Fisher is far from them because it knows only four "
            "moments, and reads a rare, large move as a fat tail on every day."
        )
    return expanded, notes


def _with_room_for_events(mixture: Losses, expanded: Pair, exact: Pair, confidence: float) -> Pair:
    """At least the expansion of the market alone plus exactly what events add.

    Compounded gains are skewed, and an incident offsets that skew. Left to itself, the expansion
    can therefore answer a theft with a lower ES. Where even the market's expansion is capped, its
    answer to an incident means nothing, and only that sum is used.
    """
    calm = mixture.probability[:1]
    market = Losses(calm / calm.sum(), mixture.mean[:1], mixture.variance[:1])
    other_states = ((0, len(mixture.mean) - 1), (0, 0))
    var, es = (
        Measure(
            total.value + expanded.value - own.value,
            total.d_mean + np.pad(expanded.d_mean - own.d_mean, other_states),
            total.d_variance + np.pad(expanded.d_variance - own.d_variance, other_states),
        )
        for total, expanded, own in zip(
            exact, market.cornish_fisher(confidence), market.tail(confidence), strict=True
        )
    )
    if not market.expansion.capped:
        var, es = max(expanded[0], var, key=_by_value), max(expanded[1], es, key=_by_value)
    return var, max(es, var, key=_by_value)
