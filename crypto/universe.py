"""What each coin is on the as-of date, judged from its prices up to that date alone."""

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.numerics.weighting import Array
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
_PEG_BAND, _QUIET_RETURN, _FEWEST_QUIET_DAYS = 0.02, 0.005, 20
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


def classify(closes: pd.DataFrame, returns: Array, options: Model) -> pd.DataFrame:
    """A row for each coin: treatment, reason, follows, cohort, first, last and days.

    The last row of `closes` is the as-of date.
    """
    priced = closes.notna().to_numpy()
    table = pd.DataFrame(
        {
            "treatment": Treatment.COHORT,
            "reason": "",
            "follows": "",
            "cohort": "",
            "first": closes.index[priced.argmax(axis=0)],
            "last": closes.index[len(closes) - 1 - priced[::-1].argmax(axis=0)],
            "days": (~np.isnan(returns)).sum(axis=0),
        },
        closes.columns,
    )
    recent = pd.DataFrame(returns[-_RECENT:], columns=closes.columns)
    ended = table["last"] < closes.index[-1] - pd.Timedelta(days=STALE_DAYS)
    _mark(table, ended, Treatment.DEAD, "No price since " + table["last"].dt.strftime("%Y-%m-%d"))
    _mark_pegs(table, closes.tail(_RECENT), recent, options)
    month = recent.tail(_MONTH)
    still = (month.count() >= _FEWEST_FROZEN_DAYS) & (month.abs().max() == 0)
    reason = "Its price has not moved for weeks, so its risk is unknown"
    _mark(table, still, Treatment.FROZEN, reason)
    _mark_copies(table, recent, options)
    _mark_cohorts(table, options)
    return table


def lead_coin(table: pd.DataFrame) -> str:
    """The coin that young coins follow: Bitcoin or, without it, the cohorts' oldest."""
    members = table.loc[table["treatment"] == Treatment.COHORT, "days"]
    return "BTC" if "BTC" in members.index or members.empty else str(members.idxmax())


def _mark(
    table: pd.DataFrame, which: pd.Series, treatment: Treatment, reason: str | pd.Series
) -> None:
    """Treat the coins in `which` that no earlier rule has claimed."""
    chosen = which & (table["treatment"] == Treatment.COHORT)
    table["treatment"] = table["treatment"].mask(chosen, treatment)
    table["reason"] = table["reason"].mask(chosen, reason)


def _mark_pegs(
    table: pd.DataFrame, closes: pd.DataFrame, returns: pd.DataFrame, options: Model
) -> None:
    near_a_dollar = (closes - 1).abs() < _PEG_BAND
    quiet_days = (near_a_dollar.to_numpy() & (returns.abs() < _QUIET_RETURN).to_numpy()).sum(axis=0)
    looks_pegged = quiet_days >= np.maximum(_FEWEST_QUIET_DAYS, returns.count() / 2)
    in_dollars = looks_pegged | table.index.isin(DOLLAR_COINS)
    declared = pd.Series(table.index.isin(options.stablecoins), table.index)
    price = closes.ffill().iloc[-1]
    peg = closes.median().where(declared & ~in_dollars, 1.0)
    # Prices rebased to 100 keep a dollar coin's name, but not its level.
    peg = peg.mask(closes.median() > _HIGHEST_DOLLAR_PRICE, closes.median())
    off = (price / peg - 1).abs() > _BROKEN_BAND
    shown = price.map("{:.3g}".format).astype(str)
    broken = "A stablecoin that trades at " + shown + ": modelled on its own volatility"
    _mark(table, (in_dollars | declared) & off, Treatment.BROKEN_PEG, broken)
    _mark(
        table,
        in_dollars | declared,
        Treatment.STABLECOIN,
        "Pegged: its own small moves, and default risk",
    )


def _mark_copies(table: pd.DataFrame, returns: pd.DataFrame, options: Model) -> None:
    eligible = table.index[table["treatment"] == Treatment.COHORT]
    copies = {coin: original for coin, original in _KNOWN_COPIES.items() if coin in eligible}
    for anchor in (coin for coin in options.anchors if coin in eligible):
        distance = returns[eligible].sub(returns[anchor], axis=0).abs()
        alike = distance.mean() < _COPY_NOISE * returns[anchor].abs().mean()
        found = eligible[alike & (distance.count() >= MIN_DAYS)]
        copies |= {coin: anchor for coin in found if coin not in options.anchors}
    copies |= options.copies
    needed = _history_needed(table, options)
    for coin, original in copies.items():
        usable = original in eligible and original not in copies
        if coin in eligible and usable and table.at[original, "days"] >= needed:
            reason = f"A wrapped or staked {original}: follows it, plus basis risk"
            table.loc[coin, ["treatment", "reason", "follows"]] = Treatment.COPY, reason, original


def _history_needed(table: pd.DataFrame, options: Model) -> int:
    """The setting, unless every coin is younger: then the oldest ones form the cohort."""
    longest = table.loc[table["treatment"] == Treatment.COHORT, "days"].max()
    return options.min_history if longest >= options.min_history else MIN_DAYS


def _mark_cohorts(table: pd.DataFrame, options: Model) -> None:
    needed = _history_needed(table, options)
    days = table["days"].astype(str)
    _mark(
        table, table["days"] < needed, Treatment.YOUNG, days + f" days of returns, under {needed}"
    )
    lead = lead_coin(table)
    table.loc[table["treatment"] == Treatment.YOUNG, "reason"] += (
        f": a shrunk beta to {lead} and a cautious specific risk"
    )
    table.loc[table["treatment"].isin([Treatment.YOUNG, Treatment.BROKEN_PEG]), "follows"] = lead
    members = table["treatment"] == Treatment.COHORT
    named = {coin: name for name, coins in options.cohorts.items() for coin in coins}
    table.loc[members, "cohort"] = [named.get(c, DEFAULT_COHORT) for c in table.index[members]]
    table.loc[members, "reason"] = (
        days + " days of returns: principal components of the " + table["cohort"] + " cohort"
    )
