"""The assets' covariance as a full matrix, today or over a horizon."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel

NO_TERM_STRUCTURE = (
    "This model was stored by an earlier release and has no term structure: it holds today's "
    "volatilities for the whole of any horizon, and gives no one-year figures. Estimate it again "
    "with `factormodel update --replace`."
)


def annual_covariance(
    model: ModelData, names: Iterable[str] | None = None, horizon: int = 1
) -> pd.DataFrame:
    """Labelled by `names` as given; by default of every asset."""
    labels = [names] if isinstance(names, str) else names
    labels = list(model.exposures.index if labels is None else labels)
    # Two spellings of one asset share its specific risk too.
    places, assets = pd.Index([model.resolver.require(name) for name in labels]).factorize()
    total = np.zeros((len(assets), len(assets)))
    for days, submodel in Submodel(model, assets).stretches(horizon):
        total += model.clock.days_a_year * days / horizon * submodel.covariance()
    matrix = total if len(assets) == len(labels) else total[np.ix_(places, places)]
    return pd.DataFrame(matrix, labels, labels, copy=False)
