"""The states that a book can be in: no event, or the incidents that hit its lines."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from factormodel.config.risk import Default, Events, Incident
from factormodel.crypto.events import EventRisk, stablecoin_default
from factormodel.data.grid import heading_key
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.support.errors import listing
from factormodel.support.treatments import Treatment

MARKET_WIDE = "Market-wide incident"

_SMALLEST_PAIR = 1e-7
_MOST_PAIRS = 100


@dataclass(frozen=True)
class Source:
    """An incident and each line's exposure to it: one for a coin, its beta for a fund."""

    name: str
    event: EventRisk
    exposure: Array

    @property
    def loss(self) -> Array:
        """The fraction of each line that is lost, on average."""
        return np.minimum(self.exposure * self.event.loss, 1.0)


@dataclass(frozen=True)
class States:
    """A row for each state, the first without an event, and a column for each line.

    In a state a line keeps the share `keep` of its market return, and loses the fraction `loss`
    plus `spread` times a standard normal that all lines share.
    """

    probability: Array
    keep: Array
    loss: Array
    spread: Array


def event_sources(book: Book, events: Events, days_a_year: float) -> list[Source]:
    """Every incident that can happen and that touches the book."""
    traits, assets = book.traits, book.traits.index.to_numpy()
    beta = traits["crypto_beta"].to_numpy(dtype=float)
    sources = [Source(MARKET_WIDE, _event(events.market), beta)]
    for custodian, incident in events.custodians.items():
        # A theft takes what is held there; a short position gains nothing from it.
        held = held_at(book, custodian) & (book.weights >= 0)
        sources.append(Source(f"Custodian: {custodian}", _event(incident), held.astype(float)))
    followed = traits["follows"].to_numpy()
    for coin, incident in events.coins.items():
        follows = np.isin(
            traits["treatment"], [Treatment.COPY, Treatment.CRYPTO_LINKED, Treatment.PROXY]
        ) & (followed == coin)
        exposure = np.where(assets == coin, 1.0, follows * beta)
        sources.append(Source(f"Coin: {coin}", _event(incident), exposure))
    treatment, issuers = traits["treatment"].to_numpy(), assets.copy()
    copies = (treatment == Treatment.STABLECOIN) & (followed != "")
    issuers[copies] = followed[copies]
    pegged = (treatment == Treatment.STABLECOIN) | (treatment == Treatment.BROKEN_PEG)
    for coin, peg in sorted(dict(zip(issuers[pegged], treatment[pegged], strict=True)).items()):
        credit = events.stablecoins.get(coin, events.stablecoin)
        if peg == Treatment.BROKEN_PEG:
            credit = Default(rating="CCC", recovery=credit.recovery)
        event = stablecoin_default(credit, days_a_year)
        sources.append(Source(f"Default: {coin}", event, (issuers == coin).astype(float)))
    return [source for source in sources if source.event.probability and source.exposure.any()]


def held_at(book: Book, custodian: str) -> np.ndarray:
    if book.custodian_column is None:
        return np.zeros(len(book.lines), dtype=bool)
    names = book.lines[book.custodian_column].astype(str).map(heading_key)
    return (names == heading_key(custodian)).to_numpy()


def unmatched_events(book: Book, events: Events, known: pd.Index) -> list[str]:
    """A misspelt custodian or coin would silently carry no risk."""
    notes = []
    if absent := [name for name in events.custodians if not held_at(book, name).any()]:
        notes.append(
            f"The settings give an event for {listing(absent)}, where {book.name} holds nothing."
        )
    if absent := [coin for coin in [*events.coins, *events.stablecoins] if coin not in known]:
        notes.append(
            f"The settings give an event for {listing(absent)}, which the model does not cover."
        )
    return notes


def event_states(sources: list[Source], lines: int, days: float) -> States:
    """Independent incidents over `days`: none, each alone, and the likeliest pairs.

    The little probability that remains (three at once, and very rare pairs) is shared among the
    states with an event, so that the chance of no event is exact.
    """
    chances = [1 - (1 - source.event.probability) ** days for source in sources]
    calm = float(np.prod([1 - chance for chance in chances]))
    odds = [chance / max(1 - chance, 1e-300) for chance in chances]
    likeliest = sorted(range(len(sources)), key=lambda number: -odds[number])[:_MOST_PAIRS]
    pairs = sorted(combinations(likeliest, 2), key=lambda pair: -odds[pair[0]] * odds[pair[1]])
    pairs = [(a, b) for a, b in pairs[:_MOST_PAIRS] if odds[a] * odds[b] > _SMALLEST_PAIR]
    groups = [(), *((number,) for number in range(len(sources))), *pairs]

    probability = np.array([np.prod([odds[number] for number in group]) for group in groups])
    probability[0] = calm
    if sources:
        probability[1:] *= (1 - calm) / probability[1:].sum()
    keep, left = np.ones((2, len(groups), lines))
    spread = np.zeros((len(groups), lines))
    for state, group in enumerate(groups):
        for source in (sources[number] for number in group):
            own = source.exposure * source.event.loss_volatility
            spread[state] = spread[state] * (1 - source.loss) + left[state] * own
            left[state] *= 1 - source.loss
            keep[state] *= np.maximum(1 - np.abs(source.exposure), 0.0)
    return States(probability, keep, 1 - left, spread)


def _event(incident: Incident) -> EventRisk:
    return EventRisk(incident.probability, incident.loss, incident.loss_volatility)
