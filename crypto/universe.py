"""What each coin is on the as-of date, judged from its prices up to that date alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.numerics.weighting import Array, ratio
from factormodel.support.tickers import DOLLAR_COINS
from factormodel.support.treatments import Treatment

NOT_MODELLED = (Treatment.DEAD, Treatment.FROZEN)

DEFAULT_COHORT = "Crypto"
LONG_WEEKEND_DAYS = 4
STALE_DAYS = 7
"""A series with no price for longer than this has ended."""
MIN_DAYS = 60
"""The fewest daily returns that anything is estimated from."""

_RECENT = 365
"""Pegs and copies are judged on this many days."""
_MONTH, _FEWEST_FROZEN_DAYS = 30, 14
"""A coin is frozen if the month has at least that many returns, and all are zero."""

# A coin looks pegged if it is this near a dollar, and moves this little, on most of its days.
_PEG_BAND, _QUIET_RETURN, _FEWEST_QUIET_DAYS, _QUIET_SHARE = 0.02, 0.005, 20, 0.5
_BROKEN_BAND = 0.10
"""Further than this from its peg, a stablecoin is no longer treated as one."""
_HIGHEST_DOLLAR_PRICE = 2.0
_COPY_NOISE = 0.15
"""A copy's usual distance from its underlying's return, relative to that return."""

_KNOWN_COPIES = {
    **dict.fromkeys(["WBTC", "BTCB", "CBBTC", "HBTC", "RENBTC", "TBTC"], "BTC"),
    **dict.fromkeys(["WETH", "STETH", "WSTETH", "RETH", "CBETH", "WBETH", "WEETH"], "ETH"),
    **dict.fromkeys(["WSOL", "MSOL", "JITOSOL"], "SOL"),
    "WBNB": "BNB",
}


@dataclass(frozen=True)
class _Verdicts:
    """What is decided so far, by coin. Arrays, as a backtest classifies the coins of every month."""

    coins: pd.Index
    days: np.ndarray
    treatment: np.ndarray
    reason: np.ndarray
    follows: np.ndarray
    cohort: np.ndarray

    @property
    def is_unclaimed(self) -> np.ndarray:
        return np.asarray(self.treatment == Treatment.COHORT)

    def mark(self, which: np.ndarray, treatment: Treatment, reason: str | Sequence[str]) -> None:
        """Treat the coins in `which` that no earlier rule has claimed."""
        chosen = which & self.is_unclaimed
        self.treatment[chosen] = [treatment]
        self.reason[chosen] = reason if isinstance(reason, str) else np.array(reason)[chosen]


def classify(closes: pd.DataFrame, returns: Array, options: Model) -> pd.DataFrame:
    """A row for each coin: treatment, reason, follows, cohort, first, last and days.

    The last row of `closes` is the as-of date.
    """
    prices, count = closes.to_numpy(), closes.shape[1]
    priced = ~np.isnan(prices)
    first = closes.index[priced.argmax(axis=0)]
    last = closes.index[len(closes) - 1 - priced[::-1].argmax(axis=0)]
    found = _Verdicts(
        closes.columns.astype(object),
        (~np.isnan(returns)).sum(axis=0),
        np.array([Treatment.COHORT] * count, dtype=object),
        *np.full((3, count), "", dtype=object),
    )
    ended = last < closes.index[-1] - pd.Timedelta(days=STALE_DAYS)
    since = np.datetime_as_string(last.to_numpy(), "D")
    found.mark(ended, Treatment.DEAD, [f"No price since {day}" for day in since])
    recent, month = returns[-_RECENT:], returns[-_MONTH:]
    _mark_pegs(found, prices[-_RECENT:], recent, options)
    is_still = ((~np.isnan(month)).sum(axis=0) >= _FEWEST_FROZEN_DAYS) & ~(np.abs(month) > 0).any(0)
    reason = "Its price has not moved for weeks, so its risk is unknown"
    found.mark(is_still, Treatment.FROZEN, reason)
    _mark_copies(found, recent, options)
    _mark_cohorts(found, options)
    words = ("treatment", "reason", "follows", "cohort")
    columns = {name: getattr(found, name).tolist() for name in words}
    return pd.DataFrame(
        columns | {"first": first, "last": last, "days": found.days}, closes.columns
    )


def lead_coin(table: pd.DataFrame) -> str:
    """The coin that young coins follow: Bitcoin or, without it, the cohorts' oldest."""
    members = table.loc[table["treatment"] == Treatment.COHORT, "days"]
    return _lead(members.index, members.to_numpy())


def _lead(members: pd.Index, days: np.ndarray) -> str:
    return "BTC" if "BTC" in members or members.empty else str(members[days.argmax()])


def _mark_pegs(found: _Verdicts, closes: Array, returns: Array, options: Model) -> None:
    is_quiet = (np.abs(closes - 1) < _PEG_BAND) & (np.abs(returns) < _QUIET_RETURN)
    enough = np.maximum(_FEWEST_QUIET_DAYS, _QUIET_SHARE * (~np.isnan(returns)).sum(axis=0))
    in_dollars = (is_quiet.sum(axis=0) >= enough) | found.coins.isin(DOLLAR_COINS)
    is_pegged = (in_dollars | found.coins.isin(options.stablecoins)) & found.is_unclaimed
    price, peg = np.ones((2, len(is_pegged)))
    for coin in np.flatnonzero(is_pegged):
        known = closes[~np.isnan(closes[:, coin]), coin]
        price[coin], usual = known[-1], np.median(known)
        # Prices rebased to 100 keep a dollar coin's name, but not its level.
        if usual > _HIGHEST_DOLLAR_PRICE or not in_dollars[coin]:
            peg[coin] = usual
    broken = "A stablecoin that trades at {:.3g}: modelled on its own volatility"
    is_broken = np.abs(price / peg - 1) > _BROKEN_BAND
    found.mark(is_broken, Treatment.BROKEN_PEG, [broken.format(each) for each in price])
    found.mark(is_pegged, Treatment.STABLECOIN, "Pegged: its own small moves, and default risk")


def _mark_copies(found: _Verdicts, returns: Array, options: Model) -> None:
    is_eligible = found.is_unclaimed
    eligible = {found.coins[place]: place for place in np.flatnonzero(is_eligible)}
    copies = {coin: original for coin, original in _KNOWN_COPIES.items() if coin in eligible}
    for anchor in (coin for coin in options.anchors if coin in eligible):
        own = returns[:, [eligible[anchor]]]
        distance, days = _mean_size(returns - own)
        is_alike = is_eligible & (distance < _COPY_NOISE * _mean_size(own)[0]) & (days >= MIN_DAYS)
        copies |= {coin: anchor for coin in found.coins[is_alike] if coin not in options.anchors}
    copies |= options.copies
    needed = _history_needed(found, options)
    for coin, original in copies.items():
        usable = original in eligible and original not in copies
        if coin in eligible and usable and found.days[eligible[original]] >= needed:
            place = eligible[coin]
            found.treatment[place], found.follows[place] = Treatment.COPY, original
            found.reason[place] = f"A wrapped or staked {original}: follows it, plus basis risk"


def _mean_size(returns: Array) -> tuple[Array, np.ndarray]:
    """Of each column, and the number of days that it has."""
    days = (~np.isnan(returns)).sum(axis=0)
    return ratio(np.nansum(np.abs(returns), axis=0), days), days


def _history_needed(found: _Verdicts, options: Model) -> int:
    """The setting, unless every coin is younger: then the oldest ones form the cohort."""
    is_old = found.days[found.is_unclaimed] >= options.min_history
    return options.min_history if is_old.any() else MIN_DAYS


def _mark_cohorts(found: _Verdicts, options: Model) -> None:
    needed = _history_needed(found, options)
    is_member = found.is_unclaimed & (found.days >= needed)
    lead = _lead(found.coins[is_member], found.days[is_member])
    young = f"days of returns, under {needed}: a shrunk beta to {lead} and a cautious specific risk"
    found.mark(~is_member, Treatment.YOUNG, [f"{days} {young}" for days in found.days])
    for treatment in (Treatment.YOUNG, Treatment.BROKEN_PEG):
        found.follows[found.treatment == treatment] = lead
    named = {coin: name for name, coins in options.cohorts.items() for coin in coins}
    for place in np.flatnonzero(is_member):
        cohort = found.cohort[place] = named.get(found.coins[place], DEFAULT_COHORT)
        found.reason[place] = (
            f"{found.days[place]} days of returns: principal components of the {cohort} cohort"
        )
