"""A table's weights: their unit, and whether they agree with its values. None is ever rescaled."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from factormodel.data.holdings.body import Body, Figures, first_true
from factormodel.data.holdings.headings import words_of
from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError

_WHOLE_BOOK = 0.01
"""Weights that sum to within this of one are of the whole book."""

_COARSEST = 0.01
"""Weights are taken to be rounded to a whole percent at most: 0.5 is not 0.45."""

_OTHER_PRICES = 0.02
"""The share by which a weight may differ for being worked out from another source's prices."""

_NEAR = 0.05
"""A sum within this share of 1, or of 100, shows whether weights are fractions or percent."""

_MOST_GROSS, _MOST_NET = 4.0, 2.0
"""Weights with a larger sum, and no other sign of their unit, may as well be percent."""


@dataclass(frozen=True)
class Agreement:
    """`nav` is None if the weights are of the values' own sum, and `check` says what was found."""

    nav: float | None
    check: str


def read_weights(body: Body, heading: str) -> Figures:
    figures = body.figures(heading)
    lacks_sign = ~figures.percent & (np.nan_to_num(figures.values) != 0)
    if figures.percent.any() and (at := first_true(lacks_sign)) is not None:
        raise body.error(at, "this weight has no % sign, but others do. Write all alike.")
    return figures


def weight_unit(body: Body, heading: str, weights: Figures) -> float:
    """100 for weights in percent, 1 for fractions and for those written with their % sign."""
    grid = body.grid
    if weights.percent.any():
        return 1.0
    if {"bp", "bps"} & set(words_of(heading)):
        return 10_000.0
    if grid.options.units:
        return 100.0 if grid.options.units == "percent" else 1.0
    net = float(np.nansum(weights.values))
    says_percent, sums_to_one = "%" in heading, abs(net - 1) < _NEAR
    may_be_formatted = not grid.has_formats and are_surely_fractions(weights.values)
    if sums_to_a_hundred(net) or (says_percent and not (sums_to_one or may_be_formatted)):
        return 100.0
    if sums_to_one and not grid.has_formats:
        return 1.0
    if not says_percent and (sums_to_one or are_surely_fractions(weights.values)):
        return 1.0
    raise InputError(
        f"{grid.label}: the weights under {heading!r} sum to {net:g}, and may be in percent or "
        f"""fractions. To decide, {grid.setting('units = "percent" or "fraction"')}."""
    )


def sums_to_a_hundred(total: float) -> bool:
    return abs(total - 100) < 100 * _NEAR


def are_surely_fractions(weights: Array) -> bool:
    return bool(np.nansum(np.abs(weights)) <= _MOST_GROSS and np.nansum(weights) < _MOST_NET)


def are_each_whole(weights: Array, groups: Sequence[str]) -> bool:
    """Whether there are several groups, in each of which the weights sum to 100%."""
    sums = pd.Series(weights).groupby(list(groups)).sum()
    return len(sums) > 1 and any(((sums / whole - 1).abs() < _NEAR).all() for whole in (1, 100))


def check_weights(
    body: Body,
    headings: tuple[str, str],
    values: Figures,
    weights: Figures,
    is_derivative: np.ndarray,
    groupings: Sequence[str],
) -> Agreement:
    """`headings` are those of the values and the weights. Weights may be of the whole book, of each
    group under one of the `groupings`, or of a larger book of which the file shows a part.

    A derivative's weight may be of its notional, and so shows nothing.
    """
    of_values, of_weights = headings
    shown = np.where(is_derivative, np.nan, weights.values)
    agree = f"{of_weights!r} agrees with {of_values!r}"
    for heading in (None, *groupings):
        sums = pd.Series(values.values).groupby(body.column(heading)).transform("sum").to_numpy()
        for unit in (1.0,) if weights.percent.any() else (1.0, 100.0):
            if _within_rounding(values, sums, shown / unit, weights.unit / unit):
                return Agreement(None, f"{agree} in each {heading}" if heading else agree)

    other_wholes = {
        "on the lines that have one": values.values[np.isfinite(weights.values)].sum(),
        "as shares of the gross value": np.abs(values.values).sum(),
    }
    for (words, total), unit in product(other_wholes.items(), (1.0, 100.0)):
        if _within_rounding(values, np.full(len(body), total), shown / unit, weights.unit / unit):
            return Agreement(None, f"{agree}, {words}")

    whole = [key for key in groupings if are_each_whole(weights.values, body.cells[key])]
    if whole:
        by_group = pd.Series(values.values).groupby(body.cells[whole[0]])
        navs = by_group.transform("sum").to_numpy()
        unit = 100 if sums_to_a_hundred(np.nansum(weights.values) / by_group.ngroups) else 1
        nav, agree = None, f"{agree} in each {whole[0]}"
    else:
        unit = weight_unit(body, of_weights, weights)
        is_whole = abs(np.nansum(weights.values) / unit - 1) < _WHOLE_BOOK
        nav = None if is_whole else _implied_nav(values.values, shown / unit, weights.unit / unit)
        navs = np.full(len(body), nav or values.values.sum())

    fractions = shown / unit
    with np.errstate(all="ignore"):
        ours = values.values / navs
        allowed = weights.unit / unit + values.unit / np.abs(navs) + _OTHER_PRICES * np.abs(ours)
        excess = np.nan_to_num(np.abs(ours - fractions) - np.minimum(allowed, _COARSEST))
    if excess.max() > 1e-12:
        at = int(excess.argmax())
        raise body.error(
            at,
            f"the weight and the market value disagree: {of_weights!r} has {fractions[at]:.2%}, and "
            f"{of_values!r} makes it {ours[at]:.2%}. Correct the file, or say which is right under "
            f'[holdings]: value = "{of_values}" or weight = "{of_weights}".',
        )
    return Agreement(nav, f"{agree}, for a net asset value of {nav:,.0f}" if nav else agree)


def _within_rounding(values: Figures, navs: Array, weights: Array, step: float) -> bool:
    if not (navs > 0).all():
        return False
    gaps = np.nan_to_num(np.abs(values.values / navs - weights))
    return bool((gaps <= 0.505 * min(step, _COARSEST) + 1e-9).all())


def _implied_nav(values: Array, weights: Array, step: float) -> float | None:
    """Weights that are rounded to zero bias the ratio of the sums, so each line bounds it."""
    known = np.isfinite(weights)
    sizes, shares = np.abs(values[known]), np.abs(weights[known])
    if not (shares.any() and sizes.any()):
        return None
    half = min(step, _COARSEST) / 2
    least = (sizes / (shares + half)).max()
    most = (sizes[shares > half] / (shares[shares > half] - half)).min(initial=np.inf)
    nav = sizes.sum() / shares.sum()
    return float(np.clip(nav, least, most) if least <= most else nav)
