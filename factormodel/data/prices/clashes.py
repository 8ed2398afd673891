"""Sources that give one name to different series, and so must not be joined."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from factormodel.data.prices.series import Panel
from factormodel.support.errors import InputError
from factormodel.support.tickers import coin_ticker

_FEWEST_DAYS = 2
_SMALL_SHARE = 0.15
"""Of a usual day's move. Rounding and revisions stay under it, and a kindred series does not."""
_MOST_SHARE = 0.9
"""Vendors whose closes are hours apart stay under this share of a usual day's move."""
_ROUNDING = {"price": 5e-4, "return": 1.5e-4, "level": 0.05}
_NEAR, _VERY_NEAR = 0.01, 0.0025
"""Relative gaps between two vendors' prices."""


def refuse_clashes(panels: list[Panel], excluded: Collection[str]) -> None:
    """Each source of a series is compared with those before it, on the days that they share."""
    left_out = {key for name in excluded for key in (name.upper(), coin_ticker(name))}
    sources: dict[tuple[str, str], list[Panel]] = {}
    for panel in panels:
        for name in panel.values.columns[~panel.values.columns.duplicated(keep=False)]:
            sources.setdefault((name, panel.kind), []).append(panel)
    for (name, kind), found in sources.items():
        if len(found) == 1 or name.upper() in left_out:
            continue
        dated = [(panel.values[name].dropna(), panel) for panel in found]
        dated = sorted((each for each in dated if len(each[0])), key=lambda each: each[0].index[0])
        running: list[tuple[pd.Series, Panel]] = []
        for theirs, later in dated:
            running = [each for each in running if each[0].index[-1] >= theirs.index[0]]
            for ours, earlier in running[:1] + running[1:][-1:]:
                shared = ours.align(theirs, join="inner")
                if _disagree(shared[0].to_numpy(), shared[1].to_numpy(), kind):
                    raise _clash(name, earlier, later, shared[0].index)
            running.append((theirs, later))


def _disagree(ours: np.ndarray, theirs: np.ndarray, kind: str) -> bool:
    """Whether they differ on most days. Prices may differ by a factor, if they move together."""
    if kind == "price":
        are_prices = (ours > 0) & (theirs > 0)
        ours, theirs = np.log(ours[are_prices]), np.log(theirs[are_prices])
    moves = (ours, theirs) if kind == "return" else (np.diff(ours), np.diff(theirs))
    if len(moves[0]) < _FEWEST_DAYS:
        return False
    gap, move = _usual(ours - theirs), max(map(_usual, moves))
    if kind == "level":
        return gap > max(move, _ROUNDING[kind])
    apart = _usual(moves[0] - moves[1])
    if apart <= max(_SMALL_SHARE * move, _ROUNDING[kind]):
        return False
    return kind == "return" or gap > _NEAR or (gap > _VERY_NEAR and apart > _MOST_SHARE * move)


def _usual(values: np.ndarray) -> float:
    return float(np.quantile(np.abs(values), 0.5, method="lower"))


def _clash(name: str, earlier: Panel, later: Panel, days: pd.DatetimeIndex) -> InputError:
    if earlier.cure != later.cure:
        prefix = 'prefix = "Other"' if later.role == "crypto" else 'prefix = "Other "'
        cure = f"Remove one or, to keep both, {later.cure.format(prefix)}"
    elif earlier.digest == later.digest and later.file_name:
        cure = "To read only one sheet, " + later.cure.format('sheet = "NAME"')
    else:
        cure = "Remove one, or give its series another name"
    return InputError(
        f"{name} is in {earlier.label} and in {later.label}, and they disagree on most days from "
        f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}: they are two series, or one is dated a day "
        f"off. {cure}."
    )
