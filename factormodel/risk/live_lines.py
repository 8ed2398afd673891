"""What the workbook's live what-if can trade: a book's largest holdings, its cash, and other coins."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factormodel.config.risk import RiskOptions
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.portfolio.positions import Positions
from factormodel.risk.mean_day import own_volatilities
from factormodel.support.tickers import CASH

MOST_HELD = 100
_MOST_UNHELD, _FEWEST_UNHELD = 50, 10
_MOST_STEPS = 10_000_000
"""Coins times paths times days, for the coins that are not held: a fraction of a second."""


@dataclass(frozen=True, eq=False)
class Tradable:
    """`names` has the `held` assets, then cash, then coins that are not held.

    `book` has a line for each, if only an empty one. A trade of one unit in a name changes the lines'
    weights by that row of `directions`. The lines that no trade reaches are `is_fixed`.
    """

    book: Book
    names: pd.Index
    held: int
    directions: Array
    weights: Array
    is_fixed: np.ndarray


def tradable(model: ModelData, book: Book, options: RiskOptions) -> Tradable:
    is_spot = ~book.positions.is_derivative
    spot = pd.Series(book.weights, book.positions.assets)[is_spot & ~book.is_cash]
    held = _largest(model, spot.abs().groupby(level=0, sort=False).sum())
    unheld = _most_traded(model, spot.index, options)
    has_cash = book.is_cash.any()
    wider = _with_empty_lines(model, book, unheld if has_cash else unheld.insert(0, CASH))

    names = held.append([pd.Index([CASH]), unheld])
    places = np.where(wider.positions.is_derivative, -1, names.get_indexer(wider.positions.assets))
    directions, weights = np.zeros((len(names), len(places))), np.zeros(len(names))
    for place in range(len(names)):
        lines = np.flatnonzero(places == place)
        directions[place, lines] = _shares(wider.weights[lines])
        weights[place] = wider.weights[lines].sum()
    return Tradable(wider, names, len(held), directions, weights, places < 0)


def _largest(model: ModelData, sizes: pd.Series) -> pd.Index:
    """By weight and by own risk in turn, so that neither bonds nor coins are crowded out."""
    if len(sizes) <= MOST_HELD:
        return sizes.index
    risks = sizes * own_volatilities(model, sizes.index, 1)
    ranks = np.minimum(sizes.rank(ascending=False), risks.rank(ascending=False))
    return sizes.index[np.sort(np.argsort(ranks, kind="stable")[:MOST_HELD])]


def _most_traded(model: ModelData, held: pd.Index, options: RiskOptions) -> pd.Index:
    """In alphabetical order. Over several days each needs paths, so there are fewer."""
    count = _MOST_UNHELD
    if options.horizon > 1:
        count = min(max(_MOST_STEPS // (options.horizon * options.paths), _FEWEST_UNHELD), count)
    coins = model.assets.index[model.assets["is_coin"]].difference(held)
    volumes = model.diagnostics.volume["volume"].reindex(coins)
    # Without volumes, the coins that others follow are the best guess at the large ones.
    followers = model.assets["follows"].value_counts().reindex(coins)
    table = pd.DataFrame({"volume": volumes, "followers": followers})
    return table.sort_values(list(table), ascending=False).index[:count].sort_values()


def _shares(weights: Array) -> Array:
    """As a what-if spreads a trade over an asset's lines: pro rata, or on the largest if signs differ."""
    if weights.any() and ((weights >= 0).all() or (weights <= 0).all()):
        return weights / weights.sum()
    return (np.arange(len(weights)) == np.abs(weights).argmax()).astype(float)


def _with_empty_lines(model: ModelData, book: Book, names: pd.Index) -> Book:
    """The new lines have no custodian."""
    own, count = book.positions, len(book.positions) + len(names)
    labels = own.labels.reset_index(drop=True).astype(object).reindex(range(count), fill_value="")
    new = Positions.spot(names.to_numpy(dtype=object), np.zeros(len(names)), labels[len(own) :])
    positions = Positions(
        assets=np.append(own.assets, new.assets),
        instruments=np.append(own.instruments, new.instruments),
        quantities=np.append(own.quantities, new.quantities),
        values=np.append(own.values, new.values),
        exposures=np.append(own.exposures, new.exposures),
        labels=labels,
    )
    asset_of_line, assets = pd.factorize(positions.assets)
    return replace(
        book,
        positions=positions,
        assets=pd.Index(assets, name="asset"),
        asset_of_line=asset_of_line,
        traits=model.traits_of(pd.Index(positions.assets, dtype=object, name="asset")),
    )
