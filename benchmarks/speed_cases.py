"""The work that `speed.py` times, on simulated data. It uses only what commit 4d26b88 has too."""

import resource
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import seconds

import factormodel as fm

DAYS, FACTORS = 1500, 50
ESTIMATION = "Load and estimate: 500 coins, 50 factors, 1,500 days"
DENSE = "One volatility from a dense covariance"


def simulated(coins: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    random, dates = np.random.default_rng(0), pd.date_range(end="2023-12-29", periods=DAYS)
    host = random.normal(0, 0.01, (DAYS, FACTORS)) * (dates.day_of_week < 5)[:, None]
    market = 0.02 * random.standard_t(5, DAYS) + host[:, 0]
    returns = np.outer(market, random.uniform(0.7, 1.3, coins)) + random.normal(
        0, 0.03, (DAYS, coins)
    )
    closes = pd.DataFrame(
        50 * np.exp(returns.cumsum(axis=0)), dates, ["BTC", *(f"C{n}" for n in range(1, coins))]
    )
    return closes, pd.DataFrame(100 * np.exp(host.cumsum(axis=0)), dates).add_prefix("F")[
        dates.day_of_week < 5
    ]


class Timing(NamedTuple):
    seconds: float
    peer: str
    peers_seconds: float
    megabytes: float = float("nan")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def estimation() -> dict[str, Timing]:
    """Its first peer is timed apart, by `skfolio_seconds`, as it takes a minute."""
    times = []
    for coins in (9, 500, 5000):
        frames = simulated(coins)
        times.append(seconds(lambda frames=frames: fm.estimate(fm.load_market(*frames)), 3))
    peer = "skfolio's `TimeSeriesFactorModel`"
    return {
        ESTIMATION: Timing(times[1], peer, np.nan),
        "The same with 5,000 coins": Timing(times[2], "500 coins", times[1], peak_megabytes()),
    }


def skfolio_seconds() -> float:
    from skfolio.prior import TimeSeriesFactorModel

    closes, factors = simulated(500)
    returns = [
        table.reindex(closes.index).ffill().pct_change().iloc[3:] for table in (closes, factors)
    ]
    return seconds(lambda: TimeSeriesFactorModel().fit(returns[0], factors=returns[1]))


def large_book() -> dict[str, Timing]:
    model = fm.estimate(fm.load_market(*simulated(5000)))
    weights = pd.Series(1 / 5000, model.exposures.index[:5000])
    book = fm.load_holdings(weights)
    what_if = seconds(lambda: fm.what_if(model, book, {"BTC": "3%"}), 20)
    dense = seconds(lambda: weights @ model.covariance(weights.index) @ weights, 3)
    with tempfile.TemporaryDirectory() as folder:
        workbook = seconds(lambda: fm.write_report(model, book, Path(folder) / "r.xlsx"), 3)
    return {
        "A what-if on 5,000 positions": Timing(what_if, DENSE, dense),
        "The workbook of 5,000 positions": Timing(workbook, DENSE, dense),
    }


def vendor_assets() -> dict[str, Timing]:
    (closes, factors), random = simulated(50), np.random.default_rng(1)
    names = [f"S{n}" for n in range(50_000)]
    exposures = pd.DataFrame(
        random.normal(0, 0.2, (len(names), FACTORS)).round(4), names, factors.columns
    )
    covariance, risks = 252 * factors.pct_change().cov(), pd.Series(0.3, names)
    host = fm.load_host_model(covariance, exposures, risks, units="fraction", frequency="annual")
    model = fm.estimate(fm.load_market(closes, factors, host=host))
    weights = pd.Series(0.97 / len(names), names)
    book = fm.load_holdings({**weights, "BTC": 0.03})
    bare = seconds(
        lambda: (
            (weights @ exposures) @ covariance @ (weights @ exposures)
            + ((weights * risks) ** 2).sum()
        ),
        5,
    )
    risk = seconds(lambda: model.risk(book), 5)
    timing = Timing(risk, "One volatility in factor form", bare, peak_megabytes())
    return {"Risk of 50,000 vendor assets": timing}


def reading() -> dict[str, Timing]:
    times = []
    for coins in (50, 500):
        with tempfile.TemporaryDirectory() as folder:
            for name, column in simulated(coins)[0].items():
                column.rename("Close").to_csv(f"{folder}/{name}.csv", index_label="Date")
            times.append(seconds(partial(fm.load_market, folder), 3))
    return {"Reading 500 price files": Timing(times[1], "50 files", times[0])}


def coins_and_stocks() -> tuple["fm.RiskModel", dict[str, float]]:
    """A model of 50 coins and 450 stocks, and the market values of a book that holds them all."""
    (coins, factors), random = simulated(50), np.random.default_rng(2)
    moves = factors.pct_change().fillna(0.0)
    exposures = random.normal(0, 0.1, (FACTORS, 450))
    exposures[0] += 1
    returns = moves @ exposures + random.normal(0, 0.015, (len(moves), 450))
    stocks = (100 * (1 + returns).cumprod()).add_prefix("S")
    values = {**dict.fromkeys(coins, 1e6), **dict.fromkeys(stocks, 2e6), "Cash": 5e7}
    return fm.estimate(fm.load_market(coins, factors, stocks)), values


def mixed_book() -> dict[str, Timing]:
    """Each question is the first to a model just loaded, as on the command line."""
    model, values = coins_and_stocks()
    weights = pd.Series(values) / sum(values.values())
    coins, everything = list(weights.index[:50]), list(weights.index[:-1])
    questions: dict[str, Callable[[fm.RiskModel], object]] = {
        "A one-year VaR of 500 lines": lambda model: model.risk(weights, horizon=252),
        "The optimiser on them: most Bitcoin within an ES": partial(
            fm.optimize, holdings=weights, budget={"es": 1.5 * model.risk(weights).es}
        ),
        "The mix of their 50 coins with the least ES": partial(
            fm.optimize, holdings=weights, goal="min-es", assets=coins
        ),
        "The mix of all 500 with the least variance": partial(
            fm.optimize, holdings=weights, goal="min-variance", assets=everything
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        model.save(folder)

        def first(question: Callable[[fm.RiskModel], object]) -> float:
            times: list[float] = []
            while len(times) < 5 and sum(times) < 5:  # A slow question is asked only once.
                times.append(seconds(partial(question, fm.load_model(folder))))
            return min(times)

        day = first(lambda model: model.risk(weights))
        return {
            name: Timing(first(question), "Their one-day VaR", day)
            for name, question in questions.items()
        }
