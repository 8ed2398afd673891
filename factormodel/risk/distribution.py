"""The distribution of a book's loss, as the chance of each of a row of ranges."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from factormodel.crypto.mixture import Losses

_RANGES = 48
_SHOWN = 0.998
"""The ranges reach this quantile on both sides."""

_BEYOND_ES = 1.15


def loss_distribution(losses: Losses, es: float) -> pd.DataFrame:
    """The `chance` of a loss above `low` and up to `high`. The first and last range are open-ended.

    The closed ranges reach past the `es`, so that a chart can mark it. A certain loss has no rows.
    """
    gains = Losses(losses.probability, -losses.mean, losses.variance)
    least = -gains.quantile(_SHOWN)
    most = max(losses.quantile(_SHOWN), es + (_BEYOND_ES - 1) * abs(es))
    if not most - least > 1e-9:
        return pd.DataFrame(columns=["low", "high", "chance"], dtype=float)
    edges = np.linspace(least, most, _RANGES + 1)
    up_to = [0.0, *(_chance_up_to(losses, edge) for edge in edges), 1.0]
    return pd.DataFrame(
        {"low": [-np.inf, *edges], "high": [*edges, np.inf], "chance": np.diff(up_to).clip(0)}
    )


def _chance_up_to(losses: Losses, loss: float) -> float:
    is_scenario = losses.variance == 0
    distance = (loss - losses.mean[~is_scenario]) / np.sqrt(losses.variance[~is_scenario])
    of_scenarios = losses.probability[is_scenario & (losses.mean <= loss)].sum()
    return float(of_scenarios + losses.probability[~is_scenario] @ ndtr(distance))
