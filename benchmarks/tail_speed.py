"""Speed of the tail estimates: daily GARCH refits beside arch, Vectors-at-Risk, and every coin."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from common import arguments, markdown, process, seconds

import factormodel as fm

WINDOW = 1000


def with_arch(returns: pd.Series) -> np.ndarray:
    forecasts, parameters = [], None
    for day in range(WINDOW, len(returns)):
        model = arch_model(returns.to_numpy()[day - WINDOW : day], mean="Zero", rescale=False)
        fit = model.fit(disp="off", starting_values=parameters, show_warning=False)
        omega, alpha, beta = parameters = fit.params.to_numpy()
        forecasts.append(
            omega + alpha * fit.resid[-1] ** 2 + beta * fit.conditional_volatility[-1] ** 2
        )
        parameters = parameters * [1, *[min(1, 0.999999 / (alpha + beta))] * 2]
    return np.sqrt(forecasts)


def refits(closes: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for coin in ("BTC", "ETH", "LTC"):
        returns = 100 * np.log(closes[coin].dropna()).diff().dropna()
        ours = seconds(lambda returns=returns: fm.rolling_garch(returns, WINDOW), repeats=3)
        start = time.perf_counter()
        theirs = with_arch(returns)
        rows[coin] = {
            "Microseconds a fit": 1e6 * ours / len(theirs),
            "Times as fast as arch": (time.perf_counter() - start) / ours,
            "Within 1% of arch, %": 100
            * (abs(fm.rolling_garch(returns, WINDOW) / theirs - 1) < 0.01).mean(),
        }
    return pd.DataFrame(rows).T.rename_axis("Daily GARCH refits")


def report(data: Path) -> None:
    print(markdown(refits(fm.load_market(data / "market/crypto").coins), 0))
    losses = -np.log(fm.load_market(data / "papers/yahoo").coins).diff()["2021-07-02":"2022-09-13"]
    print(f"The paper's Vectors-at-Risk: {seconds(lambda: fm.vector_at_risk(losses), 2):.1f} s.")
    with tempfile.TemporaryDirectory() as folder:
        taken, _ = process(
            ["-m", "factormodel", "tails", "--crypto", data / "market/crypto"], folder
        )
    print(f"`factormodel tails` on every coin: {taken:.0f} s.")


if __name__ == "__main__":
    report(arguments(__doc__, "holds market/ and papers/").folder)
