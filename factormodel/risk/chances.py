"""Which sets of independent incidents are worth a state of their own, and how likely each is."""

from collections.abc import Sequence

import numpy as np

from factormodel.numerics.weighting import Array

_SMALLEST_ODDS = 1e-7
"""Below these odds, incidents together are not worth a state of their own."""
_MOST_SETS = 100
"""Each state costs a pass through the scenarios, and the sets beyond these are the rarest."""
_NEARLY_SURE = 1 - 1e-12
"""A certain incident would have infinite odds."""

Incidents = tuple[int, ...]
"""The numbers of the incidents that happen, in ascending order."""


def chances_of_a_day(chances: Array) -> dict[Incidents, float]:
    """No incident, each alone, and the likeliest pairs.

    The little that is left out (three at once, and very rare pairs) is shared among the sets with
    an incident, so that the chance of none is exact.
    """
    log_odds, calm = _log_odds(chances), float(np.prod(1 - chances))
    sets = _likeliest_sets(log_odds, largest=2)
    return {(): calm} | _shared(1 - calm, sets, log_odds)


def chances_of_a_period(chances: Array, harm: Array) -> dict[Incidents, float]:
    """No incident, each alone, and the likeliest sets of any size.

    Over a year the sets that are left out can matter. Each one's chance goes to the sets with the
    same worst incident, by `harm`, so that small incidents cannot crowd out a large one.
    """
    chances = np.minimum(chances, _NEARLY_SURE)
    log_odds = _log_odds(chances)
    sets = _likeliest_sets(log_odds, largest=len(chances))
    result: dict[Incidents, float] = {}
    none_worse = 1.0
    for worst in np.argsort(-harm, kind="stable"):
        led = [each for each in sets if worst in each and each not in result]
        result |= _shared(none_worse * chances[worst], led, log_odds)
        none_worse *= 1 - chances[worst]
    return {(): none_worse} | result


def _log_odds(chances: Array) -> Array:
    """Relative to no incident, a set of them is as likely as the product of their odds."""
    bounded = np.clip(chances, np.finfo(float).tiny, _NEARLY_SURE)
    return np.log(bounded / (1 - bounded))


def _likeliest_sets(log_odds: Array, largest: int) -> list[Incidents]:
    """Each incident alone, and then the likeliest sets of two to `largest`."""
    odds = log_odds.tolist()

    def likeliest(sets: set[Incidents]) -> list[Incidents]:
        scores = {each: sum(odds[number] for number in each) for each in sorted(sets)}
        ranked = sorted(scores, key=lambda each: -scores[each])[:_MOST_SETS]
        return [each for each in ranked if scores[each] > np.log(_SMALLEST_ODDS)]

    common = np.argsort(-log_odds, kind="stable")[:_MOST_SETS].tolist()
    together: list[Incidents] = []
    newest: list[Incidents] = [(number,) for number in common]
    for size in range(2, largest + 1):
        grown = {tuple(sorted({*each, number})) for each in newest for number in common}
        together = likeliest({*together, *(each for each in grown if len(each) == size)})
        newest = [each for each in together if len(each) == size]
        if not newest:
            break
    return [*((number,) for number in range(len(odds))), *together]


def _shared(chance: float, sets: Sequence[Incidents], log_odds: Array) -> dict[Incidents, float]:
    """The chance, split among the sets in proportion to their odds."""
    scores = np.array([log_odds[list(each)].sum() for each in sets])
    odds = np.exp(scores - scores.max(initial=-np.inf))
    return dict(zip(sets, (chance * odds / odds.sum()).tolist(), strict=True))
