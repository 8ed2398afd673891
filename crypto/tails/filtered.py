"""Stavroyiannis (2017): stylised facts, and filtered simulation from a Pearson IV GJR model."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factormodel.crypto.garch import fitting
from factormodel.crypto.garch.model import GarchFit, present
from factormodel.crypto.series import as_series
from factormodel.numerics.weighting import Array
from factormodel.support.display import ANY_SIZE, Shown, as_html
from factormodel.support.errors import InputError, UnavailableError, check_confidence

FORM = fitting.Form("ar1", True, "pearson4")
LEVELS = (0.9, 0.95, 0.975, 0.99)

_MOST_STEPS = 100_000_000


@dataclass(frozen=True, eq=False)
class SimulatedTail:
    """One series' VaR and ES over several days, by simulation, in the units of the log losses given."""

    table: pd.DataFrame
    """The `var` and `es` of the log loss over the horizon, with a row for each confidence."""
    fit: GarchFit
    """The model that was simulated."""
    horizon: int
    """The days in each path."""
    paths: int
    """How many paths were simulated."""

    def __repr__(self) -> str:
        return f"SimulatedTail({self.horizon} days, {self.paths:,} paths)"

    def _repr_html_(self) -> str:
        table = Shown("VaR and ES", self.table, ANY_SIZE)
        title = f"Log loss over {self.horizon} days"
        return as_html(title, {"Paths": self.paths}, [table], self.fit.notes)


def simulated_tail(
    losses: Any,
    horizon: int = 10,
    paths: int = 100_000,
    confidence: Sequence[float] = LEVELS,
    seed: int = 0,
) -> SimulatedTail:
    """Fit an AR(1)-GJR(1,1) with Pearson IV innovations, and run it forward on its own residuals.

    The fit is of the returns, which are minus the daily log `losses`. So many `paths` are simulated,
    and the `horizon` counts the series' own days.
    """
    if not (horizon >= 1 and paths >= 1 and horizon * paths <= _MOST_STEPS):
        raise InputError(
            f"The horizon and paths must be positive, and {_MOST_STEPS:,} steps at most."
        )
    series = as_series(losses, "The losses")
    estimate = fitting.fit(-series.to_numpy(), FORM)
    random, shocks = np.random.default_rng(seed), estimate.shocks
    blocks = [min(50_000, paths - done) for done in range(0, paths, 50_000)]
    totals = [
        estimate.simulate(random.choice(shocks, (n, horizon)), True).sum(axis=1) for n in blocks
    ]
    worst_first = -np.sort(np.concatenate(totals))
    rows = {level: sample_tail(worst_first, level) for level in np.atleast_1d(confidence).tolist()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["var", "es"]).rename_axis("confidence")
    return SimulatedTail(table, present(estimate, series.index), horizon, paths)


def sample_tail(worst_first: Array, confidence: float) -> tuple[float, float]:
    """VaR, and ES as the mean of the worst (1 - confidence) N outcomes (his equation 8)."""
    count = int((1 - check_confidence(confidence)) * len(worst_first) + 1e-9)
    if count < 2:
        raise UnavailableError(
            f"ES at {100 * confidence:g}% is unavailable: none of {len(worst_first):,} outcomes "
            "lies beyond the VaR. Lower the confidence, or use more outcomes."
        )
    return float(worst_first[count - 1]), float(worst_first[:count].mean())


def describe_returns(returns: Any, lags: int = 12) -> pd.DataFrame:
    """The moments of daily `returns`, and tests of them, as in Stavroyiannis's Table 1.

    The tests are of normality, and of ARCH effects (in F form) and autocorrelation over `lags` days.
    """
    values = as_series(returns, "The returns").to_numpy()
    if len(values) < 5 * lags or not np.ptp(values):
        raise UnavailableError(f"The tests need {5 * lags} returns or more, not all the same.")
    with warnings.catch_warnings():
        from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
        from statsmodels.stats.stattools import jarque_bera

        warnings.simplefilter("ignore", FutureWarning)
        normality, normality_p, skew, kurtosis = jarque_bera(values)
        rows = {
            "mean": (values.mean(), np.nan),
            "standard_deviation": (values.std(ddof=1), np.nan),
            "skew": (skew, np.nan),
            "kurtosis": (kurtosis, np.nan),
            "jarque_bera": (normality, normality_p),
            "arch_lm": tuple(het_arch(values - values.mean(), nlags=lags))[2:4],
            "ljung_box": tuple(acorr_ljungbox(values, [lags]).iloc[0]),
            "ljung_box_squared": tuple(acorr_ljungbox(values**2, [lags]).iloc[0]),
        }
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "p_value"]).rename_axis(
        "statistic"
    )
