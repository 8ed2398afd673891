"""A large book's smaller assets pooled into a few baskets, so that its daily paths stay quick."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from factormodel.config.risk import RiskOptions
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array, ratio
from factormodel.portfolio.book import Book
from factormodel.risk.paths import Day, Material

_MOST_KEPT = 60
"""So many of the riskiest holdings keep paths of their own."""
_CRYPTO_GRADES, _VOLATILITY_GRADES = 3, 4
_ASSETS_A_CHUNK = 500
_TINY = 1e-15
"""Gives a basket its shares even if its assets' long and short lines cancel."""


class Pooled(NamedTuple):
    """`column_of_asset` has each asset's own column of the `material`, or its basket's."""

    material: Material
    column_of_asset: np.ndarray
    pooled_count: int


def pooled(model: ModelData, book: Book, options: RiskOptions, needed: np.ndarray) -> Pooled:
    """The assets under the `needed` lines keep their own paths too.

    A basket holds assets on one side, and alike in volatility and in their part of crypto. It keeps
    their exposures and their summed residuals. What it loses is their drift against one another.
    """
    weights = book.asset_weights()
    volatilities = np.append(model.volatilities().to_numpy(), 0.0)[model.rows_of(book.assets)]
    is_kept = np.zeros(len(weights), dtype=bool)
    is_kept[np.argsort(-np.abs(weights) * volatilities, kind="stable")[:_MOST_KEPT]] = True
    is_kept[book.asset_of_line[needed | book.is_cash]] = True
    kept, rest = np.flatnonzero(is_kept), np.flatnonzero(~is_kept)
    material = Material.of(Submodel(model, book.assets[kept]), options)
    columns = np.cumsum(is_kept) - 1
    if not len(rest):
        return Pooled(material, columns, 0)

    is_coin = Submodel(model, book.assets[rest]).is_coin
    crypto_grades = np.ceil(_CRYPTO_GRADES * book.mean_by_asset(book.crypto_parts)[rest].round(6))
    volatility_grades = volatilities[rest].argsort().argsort() * _VOLATILITY_GRADES // len(rest)
    kinds, basket_of_asset = np.unique(
        np.column_stack([is_coin, weights[rest] < 0, crypto_grades, volatility_grades]),
        axis=0,
        return_inverse=True,
    )
    basket_of_asset = basket_of_asset.ravel()  # numpy 2.0.0 gives a column.
    shares = np.zeros((len(rest), len(kinds)))
    shares[np.arange(len(rest)), basket_of_asset] = np.abs(weights[rest]) + _TINY
    shares /= shares.sum(axis=0)

    exposures, residuals = np.zeros(1), np.zeros(1)
    for first in range(0, len(rest), _ASSETS_A_CHUNK):
        chunk = slice(first, first + _ASSETS_A_CHUNK)
        part = Material.of(Submodel(model, book.assets[rest[chunk]]), options)
        more_exposures, more_residuals = _mixed(part, shares[chunk], material.used)
        exposures, residuals = exposures + more_exposures, residuals + more_residuals
    columns[rest] = len(kept) + basket_of_asset
    return Pooled(_joined(material, exposures, residuals, kinds[:, 0] > 0), columns, len(rest))


def _mixed(part: Material, shares: Array, used: np.ndarray) -> tuple[Array, Array]:
    """For each stretch, the baskets' exposures to the `used` factors, and past days of all the rest."""
    is_used = np.isin(part.used, used)
    exposures = np.zeros((len(part.stretches), shares.shape[1], len(used)))
    residuals = []
    for of_stretch, (_, day) in zip(exposures, part.stretches, strict=True):
        own = shares.T @ day.exposures
        of_stretch[:, np.searchsorted(used, part.used[is_used])] = own[:, is_used]
        from_factors = part.factors @ (own * day.factor_scale * ~is_used).T
        residuals.append(from_factors + part.specifics @ (day.specific_scale[:, None] * shares))
    return exposures, np.array(residuals)


def _joined(kept: Material, exposures: Array, residuals: Array, is_coin: np.ndarray) -> Material:
    sizes, stretches = residuals.std(axis=1), []
    for (count, day), own, size in zip(kept.stretches, exposures, sizes, strict=True):
        scale = np.append(day.specific_scale, ratio(size, sizes[0], 0.0))
        stretches.append((count, Day(np.vstack([day.exposures, own]), day.factor_scale, scale)))
    return replace(
        kept,
        specifics=np.hstack([kept.specifics, residuals[0]]),
        is_coin=np.append(kept.is_coin, is_coin),
        stretches=stretches,
    )
