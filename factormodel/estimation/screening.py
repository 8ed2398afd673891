"""Which of the host's factors, stocks and funds have the history to be modelled."""

import pandas as pd

from factormodel.crypto.universe import STALE_DAYS
from factormodel.estimation.timeline import Timeline, first_days, last_days
from factormodel.mappings import listed
from factormodel.mappings.calendars import TRADING_DAYS_A_YEAR
from factormodel.support.errors import ShortHistoryError, listing
from factormodel.support.treatments import Treatment

_FROZEN_DAYS = 60
"""A price that has not moved for this many trading days is no longer a market's."""

_RETURNS_A_FACTOR = 2
"""A regression on many factors needs at least this many returns for each."""

_RECENT_DAYS = 2 * TRADING_DAYS_A_YEAR
_MOST_MISSED = 1 / 3


def refuse_short_factors(returns: pd.DataFrame) -> None:
    recent = returns.tail(TRADING_DAYS_A_YEAR)
    is_short, never_moves = recent.count() < listed.MIN_DAYS, recent.abs().max() == 0
    if len(useless := returns.columns[is_short | never_moves | _is_sparse(recent)]):
        raise ShortHistoryError(
            f"The factor {listing(useless)} has under {listed.MIN_DAYS} daily returns in the year to "
            f"{returns.index[-1]:%Y-%m-%d}, misses many days, or never moves. Give more daily "
            "history, or list it in exclude under [data]."
        )


def screen_assets(timeline: Timeline) -> pd.DataFrame:
    """A row for each stock or fund. Its treatment is `LISTED` if it can be modelled."""
    closes, returns = timeline.market.assets, timeline.assets
    table = pd.DataFrame(
        {
            "treatment": Treatment.LISTED,
            "first": first_days(closes),
            "last": last_days(closes),
            "days": returns.count(),
        },
        closes.columns,
    )
    needed = max(listed.MIN_DAYS, _RETURNS_A_FACTOR * timeline.factors.shape[1])
    is_short = returns.tail(_RECENT_DAYS).count() < needed
    is_sparse = _is_sparse(returns.tail(TRADING_DAYS_A_YEAR))
    is_frozen = returns.tail(_FROZEN_DAYS).abs().max() == 0
    has_ended = table["last"] < timeline.days[-1] - pd.Timedelta(days=STALE_DAYS)
    # Where several apply, the last says most.
    table.loc[is_short | is_sparse, "treatment"] = Treatment.TOO_SHORT
    table.loc[is_frozen, "treatment"] = Treatment.FROZEN
    table.loc[has_ended, "treatment"] = Treatment.DELISTED
    return table


def _is_sparse(returns: pd.DataFrame) -> pd.Series:
    """Whether a series misses over a third of the days since its first, as a weekly one does."""
    days_since_first = returns.notna().cummax().sum()
    days_missed = days_since_first - returns.count()
    return days_missed > _MOST_MISSED * days_since_first
