"""What early exercise adds to a put with a strike of one, as a curve over the log price.

The boundary comes from the fixed point "B" of Andersen, Lake and Offengenden, and the addition from
its integral along that boundary. The integral is too slow for every scenario, so it is taken at a few
prices, and a polynomial is put through them. The formulas are in
`docs/methodology/09-derivatives.md`.

A curve is a row: the log of today's boundary, the width beyond it over which the addition dies away,
and the polynomial's coefficients.
"""

import math

import numpy as np

from factormodel.numerics.options.normal import normal
from factormodel.numerics.weighting import Array
from factormodel.support.compiling import fused

_DATES, _ROUNDS, _BOUNDARY_POINTS, _VALUE_POINTS, _PRICES = 4, 5, 3, 8, 5
"""Enough to keep the error under 0.05% of the price: see `benchmarks/option_prices.py`."""

_START, _STRIDE = 2.0, 1.2
"""The first guess at the boundary's depth, in deviations, and how far each round's step is stretched.

The plain rounds creep up on the answer from one side, so longer steps need fewer of them.
"""

_REACH = 4.5
"""So many deviations from the boundary, the chance of meeting it is a few in a million."""

_LEAST_VOLATILITY, _MOST_VOLATILITY = 1e-3, 50.0
"""Beyond these the curve is held still, which keeps its sums finite."""

_TERMS = _PRICES + 2
CURVE_SIZE = _TERMS + 2


def _quadrature(count: int) -> tuple[Array, Array]:
    """Shares of a life, and weights. They crowd at both ends, where the integrands go as a root."""
    points, weights = np.polynomial.legendre.leggauss(count)
    angles = (points + 1) * np.pi / 4
    weights = weights * np.sin(2 * angles)
    return np.sin(angles) ** 2, weights / weights.sum()


def _interpolation(lives: Array) -> Array:
    """A row of weights for each date, of a polynomial in the life's root that is zero at expiry."""
    powers = np.arange(1, _DATES + 1) / 2
    return np.linalg.solve(_LIVES ** powers[:, None], lives ** powers[:, None])


# The life is the unit of time. From each date, the boundary's equation looks ahead by some waits,
# of which the last is to expiry. The lists are flat, so that one loop can take several at once.
_LIVES = np.sin(np.arange(1, _DATES + 1) * np.pi / (2 * _DATES)) ** 4
_SHARES, _SHARE_WEIGHTS = _quadrature(_BOUNDARY_POINTS)
_EACH = _BOUNDARY_POINTS + 1
_WAITS = np.outer(_LIVES, [*_SHARES, 1.0]).ravel()
_WEIGHTS = np.outer(_LIVES, [*_SHARE_WEIGHTS, 0.0]).ravel()
_LATER = _interpolation(np.repeat(_LIVES, _EACH) - _WAITS)

_VALUE_WAITS, _VALUE_WEIGHTS = _quadrature(_VALUE_POINTS)
_VALUE_LATER = _interpolation(1 - _VALUE_WAITS)

_PLACES = 0.85 * np.sin(np.arange(2, _PRICES + 2) * np.pi / (2 * _PRICES + 4)) ** 2
_FIT = np.linalg.inv(np.vstack([np.eye(2, _TERMS), _PLACES[:, None] ** np.arange(_TERMS)]))


def curves_of(years: Array, volatility: Array, rate: Array, payout: Array) -> Array:
    """The arrays broadcast, and a curve runs along a new last axis. Years and rates are positive."""
    deviation = np.clip(volatility, _LEAST_VOLATILITY, _MOST_VOLATILITY) * np.sqrt(years)
    terms = np.empty((*deviation.shape, 3))
    terms[..., 0], terms[..., 1], terms[..., 2] = deviation, rate * years, payout * years
    curves = np.zeros((deviation.size, CURVE_SIZE))
    _fill_curves(curves, terms.reshape(-1, 3), np.empty(_DATES), np.empty((7, _DATES * _EACH)))
    curves[:, 2:] = curves[:, 2:] @ _FIT.T
    return curves.reshape(*deviation.shape, CURVE_SIZE)


def additions(curves: Array, log_prices: Array) -> Array:
    """Zero inside the boundary, where the put is worth its payoff, and beyond the width."""
    width = curves[:, 1]
    beyond = np.clip(log_prices - curves[:, 0], 0.0, width)
    place = 2 * beyond / (beyond + width)
    total = np.polynomial.polynomial.polyval(place, curves[:, 2:].T, tensor=False)
    return (beyond > 0) * np.maximum(total, 0.0) * (1 - place) ** 3


@fused
def _fill_curves(curves: Array, terms: Array, depths: Array, work: Array) -> None:
    """In place of the coefficients go the polynomial's value and slope at zero, and at `_PLACES`.

    `depths` are how far the log boundary lies under `top`, its place at expiry, on each date.
    """
    for row in range(len(terms)):
        deviation, rate, payout = terms[row, 0], terms[row, 1], terms[row, 2]
        drift = rate - payout - deviation**2 / 2
        top = math.log(rate / payout) if payout > rate else 0.0
        _fill_depths(depths, work, top, deviation, rate, payout)
        boundary = top - depths[_DATES - 1]
        # A drift toward the boundary carries the addition further, and one away cuts it short.
        width = math.sqrt(drift**2 + (_REACH * deviation) ** 2) - drift
        curves[row, 0], curves[row, 1] = boundary, width

        # At the boundary, the put meets its payoff with the same slope.
        lower, unpaid, unearned = (
            (boundary + drift) / deviation,
            math.expm1(-payout),
            math.expm1(-rate),
        )
        asset = math.exp(boundary) * ((1 + unpaid) * normal(lower + deviation) - unpaid)
        curves[row, 2] = (1 + unearned) * normal(lower) - unearned - asset
        curves[row, 3] = 3 * curves[row, 2] - asset * width / 2

        aheads, earned, lost, flows = work[0], work[1], work[2], work[3]
        for point in range(_VALUE_POINTS):
            wait, square = _VALUE_WAITS[point], 0.0
            for date in range(_DATES):
                square += _VALUE_LATER[date, point] * depths[date] ** 2
            aheads[point] = math.sqrt(abs(square)) - depths[_DATES - 1] + drift * wait
            earned[point] = _VALUE_WEIGHTS[point] * rate * math.exp(-rate * wait)
            lost[point] = _VALUE_WEIGHTS[point] * payout * math.exp(-payout * wait)
        for each in range(_PRICES):
            place = _PLACES[each]
            beyond = width * place / (2 - place)
            price = math.exp(boundary + beyond) if boundary + beyond < 700 else 0.0
            for point in range(_VALUE_POINTS):
                spread = deviation * math.sqrt(_VALUE_WAITS[point])
                lower = (beyond + aheads[point]) / spread
                flow = earned[point] * normal(-lower)
                flows[point] = flow - lost[point] * price * normal(-lower - spread)
            for point in range(_VALUE_POINTS):
                curves[row, each + 4] += flows[point]
            curves[row, each + 4] /= (1 - place) ** 3


@fused
def _fill_depths(
    depths: Array, work: Array, top: float, deviation: float, rate: float, payout: float
) -> None:
    drift = rate - payout - deviation**2 / 2
    power = (drift + math.sqrt(drift**2 + 2 * rate * deviation**2)) / deviation**2
    deepest = abs(top + math.log1p(1 / (abs(power) + 1e-30))) + 1e-12  # A put's with no expiry.
    # With a great deviation, the boundary lies fewer of them down.
    start = _START * deviation / (1 + deviation / 3)
    for date in range(_DATES):
        depths[date] = -deepest * math.expm1(-start * math.sqrt(_LIVES[date]) / deepest)

    spreads, starts, earned, lost = work[0], work[1], work[2], work[3]
    lowers, cashes, assets = work[4], work[5], work[6]
    for point in range(_DATES * _EACH):
        wait, weight = _WAITS[point], _WEIGHTS[point]
        spreads[point] = deviation * math.sqrt(wait)
        starts[point] = drift * wait + (0.0 if weight else top)
        earned[point] = math.exp(-rate * wait) * (rate * weight if weight else 1.0)
        lost[point] = math.exp(-payout * wait) * (payout * weight if weight else 1.0)

    for _ in range(_ROUNDS):
        for date in range(_DATES):
            for each in range(_EACH):
                lowers[date * _EACH + each] = -depths[date]
        for point in range(_DATES * _EACH):
            square = 0.0  # It is the depth's square that is near a polynomial.
            for date in range(_DATES):
                square += _LATER[date, point] * depths[date] ** 2
            lowers[point] = (lowers[point] + starts[point] + math.sqrt(abs(square))) / spreads[
                point
            ]
        for point in range(_DATES * _EACH):
            cashes[point] = earned[point] * normal(lowers[point])
            assets[point] = lost[point] * normal(lowers[point] + spreads[point])
        for date in range(_DATES):
            cash, asset = 1e-100, 1e-100
            for each in range(_EACH):
                cash += cashes[date * _EACH + each]
                asset += assets[date * _EACH + each]
            depth = depths[date] + _STRIDE * (top + math.log(asset / cash) - depths[date])
            depths[date] = deepest if depth > deepest else depth if depth > 0 else 0.0
