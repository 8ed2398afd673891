"""A market on the model's days, and the choice of the as-of date."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factormodel.config.model import LONGEST_FACTOR_DELAY
from factormodel.crypto.universe import LONG_WEEKEND_DAYS, MIN_DAYS, STALE_DAYS
from factormodel.data.dates import DateLike, to_day
from factormodel.data.market import Market
from factormodel.mappings import calendars
from factormodel.support.errors import InputError, ShortHistoryError, listing

_STALE = pd.Timedelta(days=STALE_DAYS)
_SLOW_TO_PUBLISH = pd.Timedelta(days=3)
"""A series that ends within this of the others is live, and the as-of date waits for it."""
_LONG_WEEKEND = pd.Timedelta(days=LONG_WEEKEND_DAYS)
_HOST_LEAD_IN = pd.DateOffset(years=5)
"""Host history kept from before the first coin; French's files go back a century."""
_TWO_YEARS_OF_MONTHS = 24
_SHORTEST_MONTH = 25
"""Calendar days between two months' last trading days, at the least."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Simple returns on the model's days, beside the market that they come from.

    `coins`, `factors` and `assets` leave out the moves that span a gap in the prices; `history`
    has every move of all three. A year has `days_a_year` of the model's days, usually 252, and
    `coin_days_a_year` rows of coin prices, usually 365.
    """

    market: Market
    days: pd.DatetimeIndex
    coins: pd.DataFrame
    factors: pd.DataFrame
    assets: pd.DataFrame
    history: pd.DataFrame
    days_a_year: float
    coin_days_a_year: float


def has_monthly_factors(market: Market) -> bool:
    """Whether the factors' last two years of rows are typically a month apart."""
    if len(market.factors) < 3:
        return False
    gaps = calendars.spans(market.factors.index[-_TWO_YEARS_OF_MONTHS:])[1:]
    return bool(np.median(gaps) >= _SHORTEST_MONTH)


def without_monthly_factors(market: Market) -> Market:
    """With monthly factors, the daily part of the model is the coins alone, on weekdays."""
    if not has_monthly_factors(market):
        return market
    weekdays = market.coins.index[market.coins.index.day_of_week < 5]
    no_factors = market.factors.iloc[:0, :0].reindex(weekdays)
    return replace(market, factors=no_factors, assets=market.assets.iloc[:0, :0], host=None)


def model_days(market: Market, late: pd.Series | None = None) -> pd.DatetimeIndex:
    """The host's trading days or, without a host, the coins' own.

    `late` has the last days of late factors. The other series' days carry on from there and, once
    all have ended, the coins' on those days of the week on which the host trades.
    """
    if market.factors.empty:
        return market.factors.index if len(market.factors) else market.coins.index
    if late is None or late.empty:
        return _host_days(market, market.factors)
    days, coin_days = _days_past_late(market, late), market.coins.index
    is_trading = coin_days.day_of_week.isin(days[-calendars.TRADING_DAYS_A_YEAR :].day_of_week)
    return days.union(coin_days[is_trading & (coin_days > days[-1])])


def _host_days(market: Market, factors: pd.DataFrame) -> pd.DatetimeIndex:
    start = market.coins.index[0] - _HOST_LEAD_IN
    return calendars.host_days(factors.loc[start:], market.assets.loc[start:])


def _days_past_late(market: Market, late: pd.Series) -> pd.DatetimeIndex:
    """Factors that have ended would otherwise outvote the other series for a week."""
    days = _host_days(market, market.factors)
    for end in set(late):
        going_on = _host_days(market, market.factors.drop(columns=late.index[late <= end]))
        days = days.union(going_on[going_on > end])
    return days


def align(market: Market, late: pd.Series | None = None) -> Timeline:
    """Prices to returns on the model's days. A weekend's move in coins falls into Monday."""
    days = model_days(market, late)
    coins = calendars.returns_between(market.coins, days)
    assets = calendars.returns_between(market.assets, days)
    factors = calendars.compound_onto(market.factors, days, market.changes)
    return Timeline(
        market=market,
        days=days,
        coins=calendars.single_days(coins),
        factors=calendars.single_days(factors),
        assets=calendars.single_days(assets),
        history=pd.concat([coins, assets, factors], axis=1),
        days_a_year=calendars.days_a_year(days, "The factors" if len(market.factors) else "Coins"),
        coin_days_a_year=calendars.days_a_year(market.coins.index, "The coins' prices"),
    )


def choose_day(
    market: Market, as_of: DateLike | None, max_delay: int
) -> tuple[pd.Timestamp, list[str]]:
    """The model day on or just before `as_of`, and what the user should know about it.

    A factor may end up to `max_delay` days before it.
    """
    if as_of is None:
        wanted, notes = _default_day(market, max_delay)
    else:
        wanted, notes = to_day(as_of, "The as-of date"), []
    day = check_day(market, wanted, max_delay)
    if as_of is not None and day != wanted:
        notes.append(
            f"The model is as of {day:%Y-%m-%d}: it was asked for {wanted:%Y-%m-%d}, which is not a "
            "trading day with prices."
        )
    return day, notes + _missed_days(market.until(day), day)


def check_day(market: Market, wanted: pd.Timestamp, max_delay: int) -> pd.Timestamp:
    """The model day on or just before it. Data that are too short or have ended are refused."""
    _check_data_reach(market, wanted)
    return _trading_day(market.until(wanted), wanted, max_delay)


def late_factors(market: Market, day: pd.Timestamp) -> pd.Series:
    """The last day of each factor whose days up to `day` are to be estimated.

    A few missing days are just unknown. Once one factor lacks over a week, all are estimated.
    """
    ends = last_days(market.factors)
    return ends[(ends < day) & (ends.min() < day - _STALE)]


def refuse_ended(market: Market, ends: pd.Series, day: pd.Timestamp, max_delay: int) -> None:
    """Refuse the factors whose `ends` lie too long before `day`, with the cures that would work."""
    ended = ends[(day - ends).dt.days > max_delay]
    if ended.empty:
        return
    first, delay = ended.min(), (day - ended.min()).days
    cures = ["Update the file"]
    if market.coins.index.searchsorted(first) > MIN_DAYS:
        cures.append(f"give --as-of {first:%Y-%m-%d}")
    if delay <= LONGEST_FACTOR_DELAY:
        cures.append(f"set max_factor_delay = {delay} under [model]")
    raise InputError(
        f"The data of {listing(ended.index[ended == first])} end on {first:%Y-%m-%d}, {delay} days "
        f"before the as-of date {day:%Y-%m-%d}, and a factor may be {max_delay} days late at most. "
        f"{', or '.join(cures)}. If the factor is no longer published, put a series that measures "
        "the same in its place."
    )


def first_days(table: pd.DataFrame) -> pd.Series:
    """The date of each column's first value."""
    return last_days(table.iloc[::-1])


def last_days(table: pd.DataFrame) -> pd.Series:
    """The date of each column's last value."""
    if table.empty:
        return pd.Series([], dtype="datetime64[ns]")
    return table.notna().iloc[::-1].idxmax()


def _check_data_reach(market: Market, wanted: pd.Timestamp) -> None:
    """Refuse a date that has too little history before it, or that lies beyond the files."""
    tables = {"coin prices": market.coins, "factors": market.factors, "assets": market.assets}
    for what, table in tables.items():
        if table.empty:
            continue
        known = table.index[table.index <= wanted]
        if len(known) <= MIN_DAYS and what != "assets":
            raise ShortHistoryError(
                f"The {what} start on {table.index[0]:%Y-%m-%d}, and a model as of "
                f"{wanted:%Y-%m-%d} needs {MIN_DAYS} daily returns. Give a later date or more history."
            )
        if what != "factors" and len(known) and known[-1] < wanted - _STALE:
            raise InputError(
                f"The {what} end on {known[-1]:%Y-%m-%d}, long before {wanted:%Y-%m-%d}. Update "
                f"the files, or give --as-of {known[-1]:%Y-%m-%d}."
            )


def _trading_day(known: Market, wanted: pd.Timestamp, max_delay: int) -> pd.Timestamp:
    """The last of the model's days with coin prices. A factor that is too late for it is refused."""

    def last_with_coins(days: pd.DatetimeIndex) -> pd.Timestamp:
        return days[days <= known.coins.index[-1]][-1]

    late = late_factors(known, wanted)
    if late.empty:
        return last_with_coins(model_days(known))
    if late.min() < known.coins.index[0]:  # It shares no day with the coins.
        refuse_ended(known, late, wanted, max_delay)
    day = last_with_coins(_days_past_late(known, late))
    if day < wanted - _LONG_WEEKEND:
        day = last_with_coins(model_days(known, late))
    if (late := late_factors(known.until(day), day)).empty:
        return last_with_coins(model_days(known))
    refuse_ended(known, late, day, max(max_delay, STALE_DAYS))
    return day


def _default_day(market: Market, max_delay: int) -> tuple[pd.Timestamp, list[str]]:
    """The last day on which the live series all have prices. It waits for no late factor."""
    tables = {"the coins": market.coins, "the stocks and funds": market.assets}
    ends = pd.Series({what: _live_end(table) for what, table in tables.items() if not table.empty})
    if len(factor_ends := last_days(market.factors)):
        first, last = factor_ends.min(), factor_ends.max()
        # With no stocks or funds, the last factor ends the host, unless it is itself just late.
        if market.assets.empty and not STALE_DAYS < (ends.min() - last).days <= max_delay:
            ends = pd.concat([ends, factor_ends[factor_ends == last]])
        if first >= ends.min() - _STALE:
            ends = pd.concat([ends, factor_ends[factor_ends == first]])
    day = ends.min()
    names = ends.index[ends == day].unique()
    note = (
        f"The model is as of {day:%Y-%m-%d}, where the data of {listing(names)} "
        f"end. Others go on to {ends.max():%Y-%m-%d}: update the files for a later model."
    )
    return day, [note] if ends.max() - day > _LONG_WEEKEND else []


def _live_end(closes: pd.DataFrame) -> pd.Timestamp:
    """Where the bulk of the series end; neither one dead series nor one newer file moves it."""
    counts, last = closes.count(axis=1), last_days(closes)
    bulk = counts.index[counts >= counts.max() / 2][-1]
    # Most of the coins in a folder may have died. While Bitcoin has prices, the market is live.
    bulk = max(bulk, last.get("BTC", bulk))
    live = last[last >= bulk - _SLOW_TO_PUBLISH]
    return min(bulk, live.min())


def _missed_days(market: Market, day: pd.Timestamp) -> list[str]:
    """Report any series that misses the last few days, unless those are estimated."""
    factors = market.factors.drop(columns=late_factors(market, day).index)
    notes = []
    for table in (factors, market.coins, market.assets):
        last = last_days(table)
        if len(late := last[(last < day) & (last >= day - _STALE)]):
            notes.append(
                f"The data of {listing(late.index)} end on {late.min():%Y-%m-%d}, before the as-of "
                f"date {day:%Y-%m-%d}: the days since are treated as unknown."
            )
    return notes
