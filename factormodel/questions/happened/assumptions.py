"""What a reader must know of the contracts' returns, which are modelled and not quoted."""

from factormodel.data.contracts.terms import Form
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
            "volatility is held still in returns and forecasts. Give the indices as --implied."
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
