"""Finds bad prices, and says what was done about each. It sees only the market that it is handed."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.market import Market
from factormodel.data.prices.joining import Remark
from factormodel.numerics.weighting import Array
from factormodel.support.tickers import coin_ticker

_SUSPECT = np.log(1.8)
_STALE = 4
_LONG_GAP = 30


@dataclass
class CleaningLog:
    """`revised` has the days on which something was learnt that changes an earlier day's price."""

    remarks: list[Remark] = field(default_factory=list)
    revised: list[pd.Timestamp] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        rows = pd.DataFrame(self.remarks, columns=["date", "name", "issue", "action"])
        summary = (
            rows.groupby(["name", "issue", "action"])["date"]
            .agg(["count", "min", "max"])
            .reset_index()
        )
        return summary.rename(columns={"count": "days", "min": "first", "max": "last"})


def clean(market: Market, options: Data) -> tuple[Market, CleaningLog]:
    found = CleaningLog(list(market.remarks.itertuples(name=None)))
    trusted = {
        name for given in options.trust for name in (given, given.upper(), coin_ticker(given))
    }
    cleaned = {}
    for kind in ("coins", "assets"):
        closes = getattr(market, kind)
        values = closes.to_numpy(copy=True)
        _ignore(closes, values, options, found)
        checked = ~closes.columns.isin(list(trusted))
        _stale_and_missing(closes, values, checked, kind == "coins", found)
        for column in np.flatnonzero(checked & _has_jump(values)):
            _jumps(
                market,
                closes.columns[column],
                closes.index,
                values[:, column],
                kind == "coins",
                found,
            )
        cleaned[kind] = pd.DataFrame(values, closes.index, closes.columns, copy=False)
    return replace(market, **cleaned, high=_ranges(market, trusted, found)), found


def _note(found: CleaningLog, table: pd.DataFrame, where: Array, issue: str, action: str) -> None:
    rows, columns = np.nonzero(where)
    found.remarks += [
        (day, name, issue, action)
        for day, name in zip(table.index[rows], table.columns[columns], strict=True)
    ]


def _ignore(closes: pd.DataFrame, values: Array, options: Data, found: CleaningLog) -> None:
    for given, days in options.ignore.items():
        where = np.outer(
            closes.index.isin(pd.DatetimeIndex(days)),
            closes.columns.isin([given, coin_ticker(given)]),
        )
        _note(found, closes, where, "Named in the settings", "Left out")
        values[where] = np.nan


def _has_jump(values: Array) -> np.ndarray:
    filled = pd.DataFrame(values, copy=False).ffill().to_numpy()
    changes = filled[1:] / filled[:-1]
    return np.asarray(((changes > np.exp(_SUSPECT)) | (changes < np.exp(-_SUSPECT))).any(axis=0))


def _stale_and_missing(
    closes: pd.DataFrame, values: Array, checked: np.ndarray, are_coins: bool, found: CleaningLog
) -> None:
    seen = ~np.isnan(values)
    inside = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
    # A listed asset's market has holidays of its own; a week without a price is not one.
    _note(
        found,
        closes,
        _runs(inside & ~seen, 1 if are_coins else 5),
        "No price",
        "The move across the gap counts once",
    )
    same = np.zeros_like(seen)
    same[1:] = values[1:] == values[:-1]
    stale = _runs(same, _STALE if are_coins else 10) & checked
    if are_coins:
        stale &= np.abs(values - 1) > 0.02
        values[stale] = np.nan
    _note(
        found,
        closes,
        stale,
        "The same price for days",
        "Left out" if are_coins else "Kept: it may hide risk",
    )


def _runs(flags: Array, length: int) -> Array:
    """The days that end a run of at least `length`."""
    runs = flags.copy()
    for back in range(1, length):
        runs[back:] &= flags[:-back]
        runs[:back] = False
    return runs


def _jumps(
    market: Market, name: str, days: pd.Index, prices: Array, is_coin: bool, found: CleaningLog
) -> None:
    """Judge each large move of one series, whose `prices` are mended in place."""
    rows = np.flatnonzero(~np.isnan(prices))
    moves = np.diff(np.log(prices[rows]))

    def beside(table: pd.DataFrame) -> Array:
        return (
            table[name].reindex(days).to_numpy()[rows]
            if name in table
            else np.full(len(rows), np.nan)
        )

    ranges, volume = np.log(beside(market.high) / beside(market.low)), beside(market.volume)
    for at in np.flatnonzero(np.abs(moves) > _SUSPECT):
        move, row = moves[at], rows[at + 1]
        usual = float(np.median(np.abs(moves[max(at - 20, 0) : at]))) if at else 0.0
        # A collapse announces itself, as LUNA's did: bad data come out of the blue.
        sudden = abs(move) > max(
            _SUSPECT, 8 * usual, 3 * np.abs(moves[max(at - 3, 0) : at]).max(initial=0)
        )
        back = np.flatnonzero(np.abs(np.cumsum(moves[at : at + 3])[1:]) < 0.2 * abs(move))
        traded = volume[at + 1] > 3 * np.max(volume[max(at - 5, 0) : at + 1]) and abs(
            move
        ) < np.log(5)
        if (days[row] - days[rows[at]]).days > _LONG_GAP and abs(move) > np.log(5):
            prices[:row] = np.nan
            found.remarks.append(
                (days[row], name, "The ticker seems reused after a gap", "Earlier prices left out")
            )
            found.revised.append(days[row])
        elif sudden and len(back) and not traded:
            end = at + back[0] + 1
            prices[rows[at + 1 : end + 1]] = np.nan
            found.remarks.append((days[row], name, "A spike that reverses", "Left out"))
            found.revised += list(days[rows[at + 1 : end + 2]])
            moves[at : end + 1] = 0.0
        elif sudden and (factor := _redenomination(move, ranges[at + 1], is_coin)):
            prices[:row] *= factor
            found.remarks.append(
                (days[row], name, "A redenomination", f"Earlier prices multiplied by {factor:.3g}")
            )
            moves[at] = 0.0
        elif sudden:
            issue = "A sudden large move" + ("" if is_coin else ", perhaps a split")
            found.remarks.append((days[row], name, issue, "Kept as real"))


def _redenomination(move: float, day_range: float, is_coin: bool) -> float | None:
    """The factor between old and new units: a power of ten, or a gap in a market that never closes."""
    power = round(move / np.log(10))
    gapped = is_coin and day_range < 0.25 * abs(move)
    # A fall of 90% can be real, so that one needs the evidence of the day's own narrow range.
    if (
        abs(move - power * np.log(10)) < 0.12
        and (abs(power) > 1 or (power and gapped))
        and not day_range > 0.5 * abs(move) > 0 > move
    ):
        return 10.0**power
    return float(np.exp(move)) if (gapped and abs(move) > np.log(20)) or move > np.log(50) else None


def _ranges(market: Market, trusted: set[str], found: CleaningLog) -> pd.DataFrame:
    """Highs, without those of days whose range cannot be right."""
    high = market.high
    if high.empty:
        return high
    ranges = np.log(high.to_numpy() / market.low.reindex_like(high).to_numpy())
    wrong = ranges < 0
    _note(found, high, wrong, "The high is below the low", "The day's range is not used")
    recent = pd.DataFrame(ranges[-31:], high.index[-31:], high.columns)
    volume = market.volume.reindex_like(recent)
    thin = (
        (recent.iloc[-1] < 0.2 * recent.median())
        & ~(volume.iloc[-1] > 0.25 * volume.median())
        & (recent.median() > 0.01)
    )
    last = np.zeros_like(wrong)
    last[-1] = thin & ~high.columns.isin(list(trusted))
    _note(found, high, last, "The last day looks unfinished", "Kept: fetch the day again if it was")
    return high.mask(wrong) if wrong.any() else high
