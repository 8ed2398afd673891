"""Correlations of one: diversification is gone, and a hedge is given no credit."""

from dataclasses import dataclass

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.engine import Engine
from factormodel.risk.mean_day import own_volatilities
from factormodel.support.errors import UnavailableError

_LARGEST_MULTIPLE = 100.0
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class _Side:
    """The book's longs or its shorts. `returns` are by asset, and zero on the other side."""

    name: str
    returns: Array
    volatility: float
    """Annual, if its assets moved as one."""


def in_lockstep(model: ModelData, book: Book, options: RiskOptions) -> tuple[Array, str]:
    """Each asset's return, and what was assumed.

    On each side, every asset moves against the book by as many of its deviations as that side's ES
    is. The side that loses more does so, and the other stays still: it would only flatter a hedge
    to net them. The loss is never under the book's market ES.
    """
    engine = Engine(model, book, options)
    market_es = engine.totals(book, None)["es"]

    def loss_of(returns: Array) -> float:
        by_line = np.maximum(returns, -1.0)[book.asset_of_line]
        return float(-book.weights @ book.positions.gains(by_line))

    sides = sorted(_sides(engine, book), key=lambda side: -loss_of(side.returns))
    if not sides:
        return np.zeros(len(book.assets)), "The book has no market risk."
    worse, both = sides[0], np.sum([side.returns for side in sides], axis=0)
    if len(sides) == 1:
        note = (
            "The market ES if all assets moved as one; annual volatility would be "
            f"{worse.volatility:.2%}."
        )
    else:
        note = (
            f"Hedges fail: the {worse.name} lose their ES as if they moved as one, and the "
            f"{sides[1].name} gain nothing. If both sides lost at once: {loss_of(both):.2%}."
        )
    returns = worse.returns
    if loss_of(returns) < market_es - _ROUNDING:
        from scipy.optimize import brentq

        def shortfall(multiple: float) -> float:
            return market_es - _ROUNDING - loss_of(worse.returns + multiple * both)

        if shortfall(_LARGEST_MULTIPLE) > 0:
            raise UnavailableError(
                "No move of the longs down and the shorts up loses as much as the book's market "
                f"ES of {market_es:.2%}. Use that, or shock its assets."
            )
        returns = worse.returns + brentq(shortfall, 0.0, _LARGEST_MULTIPLE, xtol=1e-14) * both
        note += " All positions then move against the book until it loses its ordinary market ES."
    return np.maximum(returns, -1.0), note


def _sides(engine: Engine, book: Book) -> list[_Side]:
    """Those that have any risk. An asset's side is that of its net weight."""
    volatilities = own_volatilities(engine.model, book.assets, engine.options.horizon).to_numpy()
    risks = book.asset_weights() * volatilities
    sides = []
    for name, sign in (("longs", 1.0), ("shorts", -1.0)):
        is_on_side = sign * risks > _ROUNDING
        if is_on_side.any():
            alone = book.with_weights(book.weights * is_on_side[book.asset_of_line])
            market = engine.totals(alone, None)
            deviations = market["es"] / (market["volatility"] or 1.0)
            returns = np.where(is_on_side, -sign * deviations * volatilities, 0.0)
            sides.append(_Side(name, returns, float(sign * risks @ is_on_side)))
    return sides
