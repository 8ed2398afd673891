"""The states that a book can be in over the horizon: no incident, one, or two together."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.risk.incidents import EventSource

_SMALLEST_PAIR = 1e-7
"""The odds below which two incidents together are not worth a state of their own."""
_MOST_PAIRS = 100
"""Each state costs a pass through the scenarios, and the pairs beyond these are the rarest."""


@dataclass(frozen=True)
class States:
    """A row for each state, the first without an event, and a column for each line.

    In a state a line keeps the share `market_kept` of its market return, and loses the fraction `loss`
    plus `spread` times a standard normal that all lines share.
    """

    probability: Array
    market_kept: Array
    loss: Array
    spread: Array


def event_states(sources: list[EventSource], lines: int, days: float) -> States:
    """Independent incidents over `days`: none, each alone, and the likeliest pairs."""
    chances = [1 - (1 - source.event.probability) ** days for source in sources]
    # Relative to the calm state, a set of incidents is as likely as the product of their odds.
    odds = [chance / max(1 - chance, 1e-300) for chance in chances]
    singles = [(number,) for number in range(len(sources))]
    states = [(), *singles, *_likeliest_pairs(odds)]

    probability = np.array([np.prod([odds[number] for number in state]) for state in states])
    probability[0] = np.prod([1 - chance for chance in chances])
    if sources:
        # The little that was left out (three at once, and very rare pairs) is shared among the
        # states with an event, so that the chance of no event is exact.
        probability[1:] *= (1 - probability[0]) / probability[1:].sum()

    market_kept, value_left = np.ones((2, len(states), lines))
    spread = np.zeros((len(states), lines))
    for row, state in enumerate(states):
        for source in (sources[number] for number in state):
            # A second incident takes its share of what the first has left.
            spread[row] = spread[row] * (1 - source.loss) + value_left[row] * source.spread
            value_left[row] *= 1 - source.loss
            # As in Northfield's paper, an incident takes the place of the market return of what it hits.
            market_kept[row] *= np.maximum(1 - np.abs(source.exposure), 0.0)
    return States(probability, market_kept, 1 - value_left, spread)


def _likeliest_pairs(odds: list[float]) -> list[tuple[int, int]]:
    likeliest = sorted(range(len(odds)), key=lambda number: -odds[number])[:_MOST_PAIRS]
    pairs = sorted(combinations(likeliest, 2), key=lambda pair: -odds[pair[0]] * odds[pair[1]])
    return [(a, b) for a, b in pairs[:_MOST_PAIRS] if odds[a] * odds[b] > _SMALLEST_PAIR]
