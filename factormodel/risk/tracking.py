"""Tracking error: the annual volatility of a book's market return less its benchmark's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.portfolio.book import Book
from factormodel.risk.mean_day import MeanDay


@dataclass(frozen=True, eq=False)
class Tracking:
    """`positions` has each asset's `weight`, `benchmark` and `active` weights, and its contribution."""

    benchmark: str
    error: float
    positions: pd.DataFrame
    notes: tuple[str, ...]


def track(model: ModelData, book: Book, benchmark: Book, horizon: int) -> Tracking:
    """For the next `horizon` days as a whole."""
    assets = book.assets.union(benchmark.assets, sort=False).rename("asset")
    own, other = (
        pd.Series(side.asset_weights(), side.assets).reindex(assets, fill_value=0.0)
        for side in (book, benchmark)
    )
    active = (own - other).to_numpy()
    day = MeanDay(Submodel(model, assets), horizon)
    variances = model.clock.days_a_year * active * day.covariance_times(active)
    error = float(np.sqrt(max(variances.sum(), 0.0)))
    table = {"weight": own, "benchmark": other, "active": active}
    table["tracking_error"] = variances / (error or 1.0)
    return Tracking(benchmark.name, error, pd.DataFrame(table, assets), benchmark.notes)
