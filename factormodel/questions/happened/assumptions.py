"""What a reader must know of the returns: contracts' are modelled, and no book is ever closed."""

import numpy as np

from factormodel.data.contracts.terms import Form
from factormodel.numerics.weighting import Array
from factormodel.portfolio.derivatives import Future
from factormodel.questions.happened.holding import Holding
from factormodel.support.errors import listing


def contract_notes(holding: Holding) -> list[str]:
    positions, days, notes = holding.book.positions, holding.elapsed[-1], []
    contracts = positions.instruments[positions.is_contract]
    rates = {e.underlying: e.carry for e in contracts if e.contract.form is Form.PERPETUAL}
    if rates:
        paid = listing(f"{100 * rate:g}% a year on {coin}" for coin, rate in rates.items())
        notes.append(
            f"Funding is assumed, not observed: a long perpetual pays {paid}, and a short one "
            "receives it. Set funding under [derivatives]."
        )
    if holding.without_index:
        notes.append(
            f"No volatility index covers the period for {listing(holding.without_index)}, so implied "
            "volatility is held still in returns and forecasts. Estimate the model with --implied."
        )
    if len(contracts):
        notes.append(
            "Contracts are revalued from their underlyings, not from their own prices. A quoted "
            "premium over the spot price closes evenly by expiry; any other move of a basis is left "
            "out of returns and forecasts."
        )
    if ended := {e.contract.name: None for e in contracts if e.last_day <= days}:
        notes.append(f"Expired, and settled in cash at the next close: {listing(ended)}.")
    rolled = {
        each.contract.name: None
        for each in contracts
        if isinstance(each, Future) and each.days < days < each.last_day
    }
    if rolled:
        notes.append(f"Rolled at expiry, with no carry after that: {listing(rolled)}.")
    if (positions.is_derivative & ~positions.is_contract).any():
        notes.append(
            "Futures and swaps without terms earn their underlying's return, with no carry."
        )
    return notes


def ruin_notes(holding: Holding, sizes: Array) -> list[str]:
    """A short book can lose everything on the way, and still end the period with a gain.

    Deltas choose the closes worth a look, and the contracts are then revalued at those.
    """
    book, closes = holding.book, holding.returns.period.closes
    by_deltas = (holding.growth - 1) @ book.by_asset(sizes * book.delta_weights)
    for close in np.union1d(np.flatnonzero(by_deltas <= -1), len(closes) - 1):
        if sizes @ holding.gains(close) <= -1:
            return [
                f"The book had lost its whole value by {closes[close]:%Y-%m-%d}. The figures take "
                "its positions to be kept to the end, with no margin call."
            ]
    return []
