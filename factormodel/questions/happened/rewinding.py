"""Back to the period's start: a model's prices, and a book's closing holdings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.data.namesakes import currencies_of
from factormodel.estimation.added_assets import with_diagnostics
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.model.data import ModelData
from factormodel.model.implied import past_change
from factormodel.portfolio.book import Book
from factormodel.portfolio.contract_lines import MOST_CARRY
from factormodel.portfolio.derivatives import Option, repriced, term_multiple
from factormodel.questions.happened.holding import Holding
from factormodel.questions.happened.returns import RealReturns
from factormodel.support.errors import UnavailableError, listing

_MOST_DAILY_CARRY = MOST_CARRY / CALENDAR_DAYS_A_YEAR
"""The premium of a contract near its expiry is mostly noise, and is not stretched back."""


def priced_on(model: ModelData, day: pd.Timestamp) -> ModelData:
    """The model with an earlier day's date and closes, to value quantities and price contracts."""
    returns, diagnostics = model.returns, model.diagnostics
    growth = (1 + returns[returns.index > day]).prod(min_count=1)
    # What had no price by that day cannot be valued on it.
    growth = growth.where(returns.iloc[: returns.index.get_loc(day) + 2].notna().any())
    # Closes are in each asset's own currency, and returns in the report's.
    codes = currencies_of(growth.index, model.resolver.coins, model.settings.data)
    growth /= [growth[code] if code in model.resolver.foreign_cash else 1.0 for code in codes]
    tables = {
        name: table.div(growth.reindex(table.index), axis=0).dropna()
        for name in ("prices", "unadjusted")
        if (table := getattr(diagnostics, name)) is not None
    }
    return with_diagnostics(replace(model, as_of=day), **tables)


def rolled_back(book: Book, returns: RealReturns) -> Book:
    """The same quantities as the closing `book` has, as they stood at the period's start."""
    closing, positions = Holding(book, returns), book.positions
    last, days = len(closing.elapsed) - 1, closing.elapsed[-1]
    grown, instruments = closing.growth[last, book.asset_of_line], positions.instruments.copy()
    if not grown.all():
        raise UnavailableError(
            f"{listing(pd.unique(positions.names[grown == 0]))} lost all of its value, so the closing "
            "holdings do not show how much was held. Give the start's as --history."
        )
    for line in positions.nonlinear:
        each = instruments[line]
        terms = {"days": each.days + days}
        if each.contango:
            rate = np.clip(each.contango / each.days, -_MOST_DAILY_CARRY, _MOST_DAILY_CARRY)
            grown[line] *= np.exp(-rate * days)
            terms["contango"] = rate * terms["days"]
        terms["price"] = each.price / grown[line]
        if isinstance(each, Option) and each.underlying not in closing.without_index:
            period = returns.period
            change = past_change(returns.model, each.underlying, period.start, period.end)
            terms["volatility"] = each.volatility * np.exp(-term_multiple(each.days) * change)
        instruments[line] = replace(each, **terms)
    earlier = replace(
        positions, instruments=repriced(instruments), exposures=positions.exposures / grown
    )
    opening = replace(book, positions=earlier)
    nav = 1 - Holding(opening, returns).gains().sum()
    if not nav > 0:
        raise UnavailableError(
            "Rolled back to the start, the closing holdings are worth nothing, so they cannot be "
            "what was held. Give the start's as --history."
        )
    return opening.with_weights(opening.weights / nav)
