"""Contributions laid out as the tables of a `Risk`. `parts` has them for volatility, VaR and ES."""

import numpy as np
import pandas as pd

from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book
from factormodel.risk.contributions import Contributions

_NO_NET_WEIGHT = 1e-12


def by_line(book: Book, parts: dict[str, Contributions]) -> pd.DataFrame:
    contributions = {name: book.weights * part.marginals for name, part in parts.items()}
    assets = book.assets.take(book.asset_of_line)
    return pd.DataFrame({"asset": assets, **book.labels, "weight": book.weights, **contributions})


def by_position(book: Book, parts: dict[str, Contributions]) -> pd.DataFrame:
    weight = book.by_asset(book.weights)
    sums = {name: book.by_asset(book.weights * part.marginals) for name, part in parts.items()}
    line_counts = book.by_asset(np.ones(len(book.weights)))

    def marginal(name: str) -> Array:
        """The contribution for each unit of weight or, with no net weight, the lines' mean."""
        mean = book.by_asset(parts[name].marginals) / line_counts
        return np.divide(sums[name], weight, out=mean, where=np.abs(weight) > _NO_NET_WEIGHT)

    columns = {"weight": weight, "mes": marginal("es"), **sums}
    columns["marginal_volatility"] = marginal("volatility")
    # Adding zero turns -0.0 into 0.0.
    return pd.DataFrame(np.column_stack(list(columns.values())) + 0.0, book.assets, list(columns))


def by_factor(
    exposures: pd.Series, parts: dict[str, Contributions], compounds: bool, has_events: bool
) -> pd.DataFrame:
    """A row for each factor, and then for what the factors leave."""
    rest = {"Specific": [part.specific for part in parts.values()]}
    if compounds:
        rest["Compounding"] = [part.compounding for part in parts.values()]
    if has_events:
        rest["Events"] = [part.events for part in parts.values()]
    factor_rows = np.column_stack([exposures, *(part.factors for part in parts.values())])
    other_rows = [[np.nan, *figures] for figures in rest.values()]
    names = pd.Index([*exposures.index, *rest], name="factor")
    return pd.DataFrame(np.vstack([factor_rows, other_rows]), names, ["exposure", *parts])
