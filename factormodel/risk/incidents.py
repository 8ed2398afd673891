"""The incidents that can hit a book: a market-wide one, a custodian's, a coin's, and defaults."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.risk import Default, Events, Incident
from factormodel.crypto.events import EventRisk, stablecoin_default
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.derivatives import crash_volatility
from factormodel.portfolio.groups import held_at
from factormodel.portfolio.positions import Positions
from factormodel.portfolio.venues import at_stake
from factormodel.support.errors import listing
from factormodel.support.treatments import Treatment

_FOLLOWERS = [Treatment.COPY, Treatment.CRYPTO_LINKED, Treatment.PROXY]
"""Assets that share an incident with the coin that they follow."""


@dataclass(frozen=True)
class EventSource:
    """An incident, and for each line of a book how it is hit.

    `exposure` is one for a coin, its beta for a fund, and zero for a line that is spared. `loss` is
    the mean fraction of the line's weight that is lost, and `spread` the deviation of that. A theft
    `closes` the derivatives that end with it.
    """

    name: str
    event: EventRisk
    exposure: Array
    loss: Array
    spread: Array
    is_theft: bool = False
    closes: np.ndarray | np.bool_ = np.False_

    @property
    def blow(self) -> tuple[Array, Array]:
        """For each line, the mean and deviation of its asset's fall, or of the share that is stolen."""
        reach = (self.exposure != 0).astype(float) if self.is_theft else self.exposure
        return np.minimum(reach * self.event.loss, 1.0), reach * self.event.loss_volatility


def event_sources(model: ModelData, book: Book, events: Events) -> list[EventSource]:
    """Every incident that can happen and that touches the book."""
    beta = book.traits["crypto_beta"].to_numpy(dtype=float)
    sources = [_price_fall(book, "Market-wide incident", _event(events.market), beta)]
    for custodian, incident in events.custodians.items():
        sources.append(_theft(model, book, custodian, _event(incident)))
    for coin, incident in events.coins.items():
        sources.append(_price_fall(book, f"Coin: {coin}", _event(incident), following(book, coin)))
    sources += _defaults(book, events, model.clock.days_a_year)
    return [
        source
        for source in sources
        if source.event.probability and (source.exposure.any() or source.closes.any())
    ]


def following(book: Book, coin: str) -> Array:
    """How far each line's asset moves with one coin alone: wholly if it is the coin, or by its beta."""
    traits = book.traits
    follows = (traits["treatment"].isin(_FOLLOWERS) & (traits["follows"] == coin)).to_numpy()
    beta = traits["crypto_beta"].to_numpy(dtype=float)
    return np.select([book.positions.on_underlyings().assets == coin, follows], [1.0, beta], 0.0)


def unmatched_events(book: Book, events: Events, known: pd.Index) -> list[str]:
    """A misspelt custodian or coin would silently carry no risk."""
    notes = []
    if absent := [name for name in events.custodians if not held_at(book.labels, name).any()]:
        notes.append(
            f"The settings give an event for {listing(absent)}, where {book.name} holds nothing."
        )
    if absent := [coin for coin in [*events.coins, *events.stablecoins] if coin not in known]:
        notes.append(
            f"The settings give an event for {listing(absent)}, which the model does not cover."
        )
    return notes


def _price_fall(book: Book, name: str, event: EventRisk, exposure: Array) -> EventSource:
    """Each line's asset falls by its exposure times the event's loss, and the line is revalued."""
    fall = np.minimum(exposure * event.loss, 1.0)
    loss, slopes = revalued_at(book.positions, fall)
    return EventSource(name, event, exposure, loss, exposure * event.loss_volatility * slopes)


def revalued_at(positions: Positions, fall: Array) -> tuple[Array, Array]:
    """Each line's loss if an incident takes so much off its asset, and the slope of that loss."""
    if not fall.any():
        return np.zeros_like(fall), positions.deltas
    shaken = crash_volatility(fall)
    return -positions.gains(-fall, shaken), positions.deltas_after(-fall, shaken)


def _theft(model: ModelData, book: Book, custodian: str, event: EventRisk) -> EventSource:
    exposure, derivatives = at_stake(book.positions, custodian)
    loss, spread = exposure * event.loss, exposure * event.loss_volatility
    closes = derivatives & _end_with_the_venue(model, book, derivatives)
    return EventSource(f"Custodian: {custodian}", event, exposure, loss, spread, True, closes)


def _end_with_the_venue(model: ModelData, book: Book, derivatives: np.ndarray) -> bool:
    """A failed venue pays nothing more, so a hedge ends, and so do options that were bought.

    An outright position runs on: nobody can close it, and its losses are still owed.
    """
    is_bought = np.isin(np.arange(len(derivatives)), book.positions.options) & (book.weights >= 0)
    if not (derivatives & ~is_bought).any():
        return True
    sides = book.asset_weights(np.array([book.weights, book.weights * ~derivatives]))
    held, without = (sides * Submodel(model, book.assets).covariance_times(sides)).sum(axis=1)
    return bool(without >= held)


def _defaults(book: Book, events: Events, days_a_year: float) -> list[EventSource]:
    """One for each stablecoin's issuer. A proxy of a stablecoin defaults with it."""
    treatment, follows = book.traits["treatment"].to_numpy(), book.traits["follows"].to_numpy()
    if {Treatment.STABLECOIN, Treatment.BROKEN_PEG}.isdisjoint(treatment.tolist()):
        return []
    is_stable, is_broken = treatment == Treatment.STABLECOIN, treatment == Treatment.BROKEN_PEG
    issuers = np.where(is_stable & (follows != ""), follows, book.positions.assets)
    sources = []
    for coin in sorted(set(issuers[is_stable | is_broken])):
        credit, is_issued = events.stablecoins.get(coin, events.stablecoin), issuers == coin
        if is_broken[is_issued].any():
            # Whatever its rating was, an issuer whose peg has broken is in distress.
            credit = Default(rating="CCC", recovery=credit.recovery)
        event = stablecoin_default(credit, days_a_year)
        sources.append(_price_fall(book, f"Default: {coin}", event, is_issued.astype(float)))
    return sources


def _event(incident: Incident) -> EventRisk:
    return EventRisk(incident.probability, incident.loss, incident.loss_volatility)
