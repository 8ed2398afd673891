"""Bars known by their shape, whatever their headings say.

The high is the highest and the low the lowest, the three move together, and the next day opens where
this one closed. Separate series can keep their order too, but the gaps between them drift.
"""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from factormodel.data.prices.yields import wanders
from factormodel.numerics.weighting import Array

MOST_COLUMNS = 16
"""A wider table is of many series or of many statistics, and is not searched."""

_FEWEST_ROWS, _FEWEST_WITHOUT_PROOF = 8, 20
_MOST_INSIDE = 4
"""An open, a close, an adjusted close and an average."""
_FAR_APART = 30.0
_NEARLY_ALWAYS = 0.97
_NARROWEST, _WIDEST = 0.25, 10.0
"""A day's range, in mean moves of the close. For a random walk it is two; a bid and an ask are closer."""
_TOGETHER = 0.3
_FRESH_PLACE = 0.2
"""A close's place in its range changes by about a third of the range from day to day."""
_CLEARLY_LESS = 0.8
_CLOSE_WORDS = re.compile(
    r"(?i)clos|last|latest|^c$|schluss|cl[oô]t|cierre|[uú]ltim|chius|fech|slot|slut|stäng|luk|"
    r"zamk|z[aá]v[eě]r|záró|kapan|закр|終|收|종가"
)
"""Only to choose between an open and a close that the prices do not tell apart."""


class TwoClosesError(ValueError):
    """Bars in which either of two columns may be the close."""

    def __init__(self, one: int, other: int) -> None:
        self.positions = one, other


def find_bars(numbers: pd.DataFrame, headings: list[str], named: dict[str, int]) -> dict[str, int]:
    """The positions of the high, low and close, and of any open and adjusted close; or nothing.

    `numbers` has a column for each position, in order of time, and `named` the fields whose headings
    are known.
    """
    are_prices = ((numbers > 0).mean() > 0.5) & ((numbers < 0).mean() < 1 - _NEARLY_ALWAYS)
    prices = numbers.loc[:, are_prices].where(numbers > 0)
    values = {at: column.to_numpy() for at, column in prices.items()}
    found, between = dict[str, int](), list[int]()
    is_named = "high" in named and "low" in named
    for high, low in permutations(values, 2):
        if named.get("high", high) != high or named.get("low", low) != low:
            continue
        if not _mostly_between(values[high], values[low], values[high]):
            continue
        inside = [
            at
            for at in values
            if at not in (high, low) and _mostly_between(values[at], values[low], values[high])
        ]
        # A high and an open can enclose a close on nearly all days, so the widest range wins.
        if len(inside) > len(between) and (is_named or _are_bars(prices, high, low, inside)):
            found, between = {"high": high, "low": low}, inside
    closes = [at for at in between if at != named.get("open")]
    if not closes or ("close" in named and named["close"] not in closes):
        return {}
    close = named["close"] if "close" in named else _close(closes, between, values, headings)
    adjusted = [
        at for at in values if at not in found.values() and _adjusts(values[at], values[close])
    ]
    if opens := [at for at in between if at != close and at not in adjusted]:
        found["open"] = min(opens, key=lambda at: _overnight(values[close], values[at]))
    return found | {"close": close} | ({"adjusted": adjusted[-1]} if adjusted else {})


def _mostly_between(values: Array, low: Array, high: Array) -> bool:
    seen = ~np.isnan(values + low + high)
    return bool(seen.any() and ((low <= values) & (values <= high))[seen].mean() >= _NEARLY_ALWAYS)


def _are_bars(prices: pd.DataFrame, high: int, low: int, inside: list[int]) -> bool:
    """An open that repeats the last close is proof. Without one, every other sign must agree."""
    values = {at: column.to_numpy() for at, column in prices.items()}
    if any(_reopens(values[one], values[other]) for one, other in permutations(inside, 2)):
        return True
    bars, close = prices[[high, low, *inside]].dropna(), values[inside[0]]
    if len(bars) < _FEWEST_WITHOUT_PROOF or len(inside) > _MOST_INSIDE:
        return False
    for at in prices.columns.difference(bars.columns):
        is_adjusted = any(_adjusts(values[at], values[own]) for own in inside)
        if not is_adjusted and _is_another_price(values[at], close):
            return False
    return _is_a_range(bars[high].to_numpy(), bars[low].to_numpy()) and _are_wicks(bars)


def _reopens(close: Array, opening: Array) -> bool:
    moves, gaps = np.abs(np.diff(close)), np.abs(opening[1:] - close[:-1])
    moved = (moves > 0) & ~np.isnan(gaps)
    # With few days, one of many pairs of series would pass a looser test by chance.
    enough = min(0.5 + 1.5 / np.sqrt(max(moved.sum(), 1)), 1.0)
    return bool(moved.sum() >= _FEWEST_ROWS - 1 and (gaps < moves / 2)[moved].mean() >= enough)


def _is_another_price(values: Array, close: Array) -> bool:
    """Unlike a volume or a day's change, it is of the close's size and as steady."""
    is_of_a_size = abs(np.log(np.nanmedian(values) / np.nanmedian(close))) < np.log(_FAR_APART)
    steps, moves = (np.nan_to_num(np.abs(np.diff(np.log(each)))).mean() for each in (values, close))
    return bool(is_of_a_size and 0 < steps < _WIDEST * moves)


def _is_a_range(high: Array, low: Array) -> bool:
    up, down = np.diff(np.log(high)), np.diff(np.log(low))
    width, move = np.log(high / low).mean(), np.abs(up + down).mean() / 2
    together = up @ down > _TOGETHER * np.sqrt((up @ up) * (down @ down))
    return bool(together and _NARROWEST * move < width < _WIDEST * move)


def _are_wicks(bars: pd.DataFrame) -> bool:
    """Whether each day's distances from the high and the low are new, and not those of the day before."""
    high, low, inside = bars.iloc[:, 0], bars.iloc[:, 1], bars.iloc[:, 2:]
    # Where in the range a price lies does not depend on the price's level or on its volatility.
    places = inside.sub(low, axis=0).div((high - low).where(high > low), axis=0)
    ranges = pd.DataFrame({"money": high - low, "share": 1 - low / high}).round(9)
    is_fixed = places.std() < 0.02
    if is_fixed.all():  # Bands drawn around a close, at a fixed distance.
        return bool((ranges.std() < 0.02 * ranges.mean()).any())
    return bool((~wanders(places) & (places.diff().abs().mean() > _FRESH_PLACE)).all())


def _overnight(close: Array, opening: Array) -> float:
    return float(np.nan_to_num(np.abs(np.log(opening[1:] / close[:-1]))).mean())


def _close(
    closes: list[int], inside: list[int], values: dict[int, Array], headings: list[str]
) -> int:
    """The column that the next day's open follows most closely."""
    distinct = [
        at
        for at in closes
        if not any(
            np.array_equal(values[at], values[other], True) for other in closes if other < at
        )
        and not any(_adjusts(values[at], values[other]) and other < at for other in closes)
    ]
    if len(distinct) == 1:
        return distinct[0]
    pairs = ((at, other) for at in distinct for other in inside if other != at)
    close, opening = min(pairs, key=lambda pair: _overnight(values[pair[0]], values[pair[1]]))
    backward = _overnight(values[opening], values[close])
    if _overnight(values[close], values[opening]) < _CLEARLY_LESS * backward:
        return close
    if worded := [at for at in distinct if _CLOSE_WORDS.search(headings[at])]:
        return worded[0]
    raise TwoClosesError(distinct[0], distinct[-1])


def _adjusts(adjusted: Array, close: Array) -> bool:
    """Whether one is the other times a factor that changes, but seldom, and ends near one."""
    factors = np.log(adjusted / close)
    factors = factors[~np.isnan(factors)]
    if len(factors) < _FEWEST_ROWS:
        return False
    steps, move = np.abs(np.diff(factors)), np.nanmean(np.abs(np.diff(np.log(close))))
    is_stepwise = np.quantile(steps, 0.9) < 0.1 * move and np.ptp(factors) > 0.2 * move
    # Market value also follows the close, but is millions of times as large.
    return bool(
        is_stepwise
        and abs(factors[-1]) < np.log(100)
        and np.ptp(factors) < 1.2 * abs(factors[-1] - factors[0])
    )
