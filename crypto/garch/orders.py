"""Choosing among ARMA means and GARCH orders by information criteria (Teruzzi's Table 2)."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from factormodel.crypto.garch.fitting import Form, Sample
from factormodel.crypto.series import as_series

Order = tuple[int, int, int, int]

ORDERS: tuple[Order, ...] = (
    *((0, 0, 1, 1), (1, 0, 1, 1), (1, 1, 1, 1)),
    *((0, 0, 2, 1), (0, 0, 1, 2), (1, 1, 2, 1), (1, 2, 2, 1)),
)


def compare_orders(returns: Any, orders: Sequence[Order] = ORDERS) -> pd.DataFrame:
    """AIC and BIC for each observation, of Student-t models of daily `returns`.

    Each of the `orders` is (AR, MA, ARCH, GARCH).
    All are scored on the same days, and lower is better. A mean with MA terms is fitted first, by
    statsmodels, and its variance then by arch; so its likelihood is a lower bound.
    """
    sample = Sample.of(as_series(returns, "The returns").to_numpy(), Form())
    skipped, rows = max(order[0] for order in orders), {}
    # Importing and fitting both change the process's warning filters; `converged` tells the rest.
    with warnings.catch_warnings(record=True), np.errstate(all="ignore"):
        from arch import arch_model
        from statsmodels.tsa.arima.model import ARIMA

        warnings.simplefilter("ignore")
        for ar, ma, p, q in orders:
            values, lags, extra, converged = sample.now, ar, 0, True
            if ma:
                mean = ARIMA(values, order=(ar, 0, ma), trend="n").fit()
                values, lags, extra = mean.resid, 0, ar + ma
                converged = mean.mle_retvals["converged"]
            model = arch_model(
                values, mean="ar", lags=lags, p=p, q=q, dist="t", hold_back=skipped, rescale=False
            )
            fitted = model.fit(disp="off", show_warning=False)
            converged = converged and fitted.convergence_flag == 0
            days, count = fitted.nobs, fitted.num_params + extra
            deviance = (
                2 * (np.log(sample.scale) - fitted.loglikelihood / days) if converged else np.nan
            )
            rows[f"ARMA({ar},{ma})-GARCH({p},{q})"] = {
                "aic": deviance + 2 * count / days,
                "bic": deviance + np.log(days) * count / days,
                "converged": bool(converged),
            }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("model")
