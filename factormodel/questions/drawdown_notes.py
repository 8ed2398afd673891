"""What a reader must know of how a book's bad years were simulated, and of its history."""

import numpy as np

from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book
from factormodel.questions.past_drawdowns import Past
from factormodel.risk.held_year import HeldYear
from factormodel.support.errors import listing

_EXPECTED_RETURNS = (
    "Every asset's expected return is taken to be zero: no risk premium, interest, funding or fees, "
    "and no money paid in or out. A book that is expected to gain has shallower drawdowns."
)
_VISIBLE = 0.005
"""A smaller loss in the median year is not worth a sentence."""


def simulation_notes(model: ModelData, book: Book, year: HeldYear, settings: Settings) -> list[str]:
    notes = [" ".join(filter(None, [_EXPECTED_RETURNS, _median_year(book, year)]))]
    if (year.with_events.fall >= 1).any() or (year.with_crypto.fall >= 1).any():
        notes.append(
            "A book whose value reaches zero is wound up, and counts as a loss of 100% though it may "
            "owe more. Crypto's weights leave those years out."
        )
    if book.positions.is_contract.any():
        when = "every day" if year.every == 1 else f"every {year.every} days, by delta in between"
        notes.append(
            f"Contracts are revalued {when}, and no margin call closes them. Futures are rolled or "
            "lapse as for VaR."
        )
    if len(book.positions.options):
        notes.append(
            "Options are paid in cash at expiry and not replaced. They gain or lose on average where "
            "implied volatility is not the model's forecast."
        )
    crypto = book.crypto_parts * book.asset_weights()[book.asset_of_line]
    has_noise = model.assets["timing"].reindex(book.assets).to_numpy()[book.asset_of_line] > 0
    if crypto.min() < 0 < crypto.max() and crypto[has_noise].any():
        notes.append(
            "Funds and coins close at different hours. History has the noise that this makes in a "
            "hedge; the simulation leaves it out, since it reverses."
        )
    if year.pooled_count:
        notes.append(
            f"The {year.pooled_count:,} least risky assets are simulated in baskets of like ones, "
            "within which weights do not drift. That understates a long-short book's drawdowns a little."
        )
    if settings.risk.method != "filtered":
        notes.append(
            f"The years are filtered paths, though the headline figures are by the "
            f"{settings.risk.method} method."
        )
    return notes


def history_notes(past: Past) -> list[str]:
    notes, short = [], past.short_histories()
    if ruin := past.ruin():
        cause = f", as {ruin.asset} moved by {ruin.change:+,.0%}" if ruin.asset else ""
        notes.append(
            f"Bought on {ruin.bought:%Y-%m-%d} and never rebalanced, the book would have lost "
            f"everything by {ruin.wiped_out:%Y-%m-%d}{cause}."
        )
    if len(short):
        names = [
            f"{name} ({max(share, 0.01):.0%})" for name, share in short["share_of_days"].items()
        ]
        notes.append(
            f"Prices are missing for part of the history: {listing(names, 5)}. On those days each "
            "follows its factors or its coin by today's exposures, without its own risk."
        )
        if past.model.diagnostics.monthly_factors is not None:
            notes[-1] += " The factors' months are spread evenly, which hides falls within a month."
    if past.book.positions.is_contract.any():
        notes.append("History has no moves in a contract's basis.")
    if past.implied_logs:
        notes.append("Its options are bought at today's moneyness, life and volatility.")
        if still := [name for name, logs in past.implied_logs.items() if np.isnan(logs).any()]:
            notes[-1] += f" The volatility of {listing(still, 3)} moves only where an index has it."
    return notes


def _median_year(book: Book, year: HeldYear) -> str:
    """Compounding skews returns, so the typical year is not the mean one."""
    loss = float(np.median(year.with_crypto.loss))
    if loss < _VISIBLE:
        return ""
    cause = "volatility and options' decay" if len(book.positions.options) else "volatility alone"
    return f"At a mean of zero the median year loses {loss:.{int(loss < 0.1)}%}, from {cause}."
