"""Teruzzi (2023): extreme quantiles, expectiles and marginal expected shortfall, with intervals."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from factormodel.crypto.series import as_series, as_table
from factormodel.crypto.tails.conditional import NO_MEAN
from factormodel.crypto.tails.pareto import descending, fit_tail, fixed_k, hill_bias
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, UnavailableError, check_confidence

Interval = Literal["iid", "dependent", "dependent+bias"]

MIN_DAYS = 100


@dataclass(frozen=True, eq=False)
class Extremes:
    """`table` is that of `tail_estimates`, from the `k` largest of `n` losses."""

    table: pd.DataFrame
    n: int
    k: int
    confidence: float
    matching_expectile_level: float
    notes: list[str]


def expectile(largest: Array, level: float) -> float:
    """The LAWS estimate (equation 5), exactly: it is linear between the sorted observations."""
    count = np.arange(1, len(largest) + 1)
    above, total = np.cumsum(largest), largest.sum()
    candidates = (level * above + (1 - level) * (total - above)) / (
        level * count + (1 - level) * (len(largest) - count)
    )
    # Each is the weighted mean for one guess of the split, and the right guess gives the largest.
    return float(candidates.max())


def matching_level(confidence: float, tail_index: float) -> float:
    """The expectile level at which the expectile equals the VaR at `confidence` (equation 10)."""
    return 1 - (1 - confidence) * tail_index / (1 - tail_index) if tail_index < 1 else np.nan


def extremes(
    largest: Array, k: int, confidence: float, matched: bool
) -> dict[str, tuple[float, float]]:
    """Each estimator's value at the intermediate level 1 - k/n, and the ratio that extrapolates it."""
    index, middle = fit_tail(largest, k).index, 1 - k / len(largest)
    quantile = float(np.quantile(largest, middle))
    level = matching_level(confidence, index) if matched else confidence
    reach = (1 - middle) / (1 - level) if index < 1 else np.nan
    return {
        "weissman_quantile": (quantile, (1 - middle) / (1 - confidence)),
        "expectile_laws": (expectile(largest, middle), reach),
        "expectile_qb": (quantile * _to_expectile(index, index), reach),
    }


def estimates(
    own: Array,
    market: Array | None,
    k: int | None,
    interval: Interval,
    confidence: float | None = None,
    matched: bool = False,
    coverage: float = 0.95,
) -> Extremes:
    """`tail_estimates` on arrays, without raising its caveats as warnings."""
    if interval not in get_args(Interval):
        raise InputError(f"{interval!r} is not an interval. Use {' or '.join(get_args(Interval))}.")
    n = len(own)
    if n < MIN_DAYS:
        raise UnavailableError(f"A tail needs at least {MIN_DAYS} losses, and there are {n}.")
    k = fixed_k(n) if k is None else k
    confidence = 1 - 1 / n if confidence is None else check_confidence(confidence)
    largest = descending(own)
    index = fit_tail(largest, k).index
    if n * (1 - confidence) >= k:
        raise UnavailableError(
            f"A confidence of {100 * confidence:g}% lies outside the tail of the {k} largest of {n} "
            "losses. Raise the confidence or k."
        )
    clustering = 1.0 if interval == "iid" else _clustering(own, largest[k], k)
    error = (
        NormalDist().inv_cdf((1 + check_confidence(coverage)) / 2) * index * np.sqrt(clustering / k)
    )
    centre = index - hill_bias(largest, k) if interval == "dependent+bias" else index
    exponents = centre + np.array([0.0, -error, error])
    parts = extremes(largest, k, confidence, matched)
    notes = [NO_MEAN.format(index)] if index >= 1 else []
    if market is not None:
        parts |= _marginal(own, market, k, index, confidence, matched)
        if index < 1 and np.isnan(parts["xmes_qb"][0]):
            notes.append(
                "The market's tail index is 1 or more, so it has no expectile and no XMES."
            )
    rows = {"hill": exponents}
    for name, (value, reach) in parts.items():
        middle, *bounds = value * reach**exponents
        rows[name] = np.array([middle, min(bounds), max(bounds)])
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "lower", "upper"])
    level = matching_level(confidence, index)
    return Extremes(table.rename_axis("estimator"), n, int(k), confidence, level, notes)


def tail_estimates(
    losses: Any,
    k: int | None = None,
    interval: Interval = "dependent",
    *,
    confidence: float | None = None,
    market: Any = None,
    matched: bool = False,
    coverage: float = 0.95,
) -> pd.DataFrame:
    """Extreme daily `losses`, extrapolated from the `k` largest to `confidence` (by default 1 - 1/n).

    The columns are value, and the lower and upper ends of an interval with the given `coverage`.
    The rows are hill, weissman_quantile, expectile_laws and
    expectile_qb; given the `market`'s losses on the same days, also qmes, xmes_laws and xmes_qb.
    `interval` is "iid", "dependent" or "dependent+bias", the last of which also corrects the values.
    With `matched`, expectiles are at the level that makes them equal the VaR at `confidence`.

    A tail index of 1 or more leaves the rows that need a mean NaN, with a warning. `attrs` has k,
    the levels and those notes.
    """
    found = estimates(*_paired(losses, market), k, interval, confidence, matched, coverage)
    for note in found.notes:
        warnings.warn(note, stacklevel=2)
    found.table.attrs = {
        "n": found.n,
        "k": found.k,
        "confidence": found.confidence,
        "interval": interval,
        "notes": found.notes,
        "matching_expectile_level": found.matching_expectile_level,
    }
    return found.table


def tail_estimates_by_k(
    losses: Any,
    ks: Iterable[int] | None = None,
    interval: Interval = "dependent",
    *,
    confidence: float | None = None,
    market: Any = None,
    matched: bool = False,
) -> pd.DataFrame:
    """`tail_estimates` for each of the `ks`, indexed by estimator and k. Trust a k where they are level.

    `losses`, `interval`, `market` and `matched` are as for that function.
    """
    own, other = _paired(losses, market)
    if ks is None:
        least = max(20, int(2 * len(own) * (1 - (confidence or 1))))
        ks = np.unique(np.linspace(least, max(len(own) // 6, least + 10), 60).astype(int)).tolist()
    tables = {k: estimates(own, other, k, interval, confidence, matched).table for k in ks}
    return pd.concat(tables, names=["k"]).swaplevel().sort_index()


def _paired(losses: Any, market: Any) -> tuple[Array, Array | None]:
    if market is None:
        return as_series(losses, "The losses").to_numpy(), None
    if not (isinstance(losses, pd.Series) and isinstance(market, pd.Series)):
        if len(losses) != len(market):
            raise InputError("The losses and the market's differ in length. Pass two dated Series.")
        losses, market = np.asarray(losses), np.asarray(market)
    both = as_table({"own": losses, "market": market}, "The losses and the market's")
    return both["own"].to_numpy(), both["market"].to_numpy()


def _to_expectile(index: float, exponent: float) -> float:
    """Far in a tail an expectile is this multiple of the quantile (Bellini and others, 2014)."""
    return float((1 / index - 1) ** -exponent) if index < 1 else np.nan


def _clustering(losses: Array, threshold: float, k: int) -> float:
    """The variance of exceedances in big blocks kept apart by small ones, over the independent one."""
    n = len(losses)
    big, small = int(np.log(n) ** 2), int(np.log(n))
    blocks = (losses[: n // (big + small) * (big + small)] > threshold).reshape(-1, big + small)
    # With few blocks their counts may happen to agree, which is no evidence of certainty.
    return float(blocks[:, :big].sum(axis=1).var(ddof=1) / (big * k / n)) or 1.0


def _marginal(
    own: Array, market: Array, k: int, index: float, confidence: float, matched: bool
) -> dict[str, tuple[float, float]]:
    """The coin's mean loss on the market's worst days (equation 14), as for `extremes`."""
    largest = descending(market)
    levels = extremes(largest, k, confidence, matched)

    def beyond(threshold: float) -> float:
        return float(np.maximum(own, 0)[market > threshold].mean()) if index < 1 else np.nan

    quantile, reach = levels["weissman_quantile"]
    laws, expectile_reach = levels["expectile_laws"]
    factor = _to_expectile(fit_tail(largest, k).index, index)
    return {
        "qmes": (beyond(quantile), reach),
        "xmes_laws": (beyond(laws), expectile_reach),
        "xmes_qb": (beyond(quantile) * factor, expectile_reach),
    }
