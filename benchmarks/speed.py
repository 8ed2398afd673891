"""Speed at full scale, on simulated data. Each figure stands beside a peer's from the same run.

skfolio is the peer for estimation, and must be installed. GARCH refits and Vectors-at-Risk, which
are timed on real prices, are included when a data folder is given.
"""

import argparse
import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import tail_speed
from common import markdown, process, seconds

import factormodel as fm
from factormodel.workflows.demo import write_demo

DAYS, FACTORS = 1500, 50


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


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def estimation(coins: int) -> tuple[float, float]:
    frames = simulated(coins)
    fm.estimate(fm.load_market(frames[0].iloc[:, :9], frames[1]))
    return seconds(lambda: fm.estimate(fm.load_market(*frames)), 2), peak_megabytes()


def peer_estimation() -> float:
    from skfolio.prior import TimeSeriesFactorModel

    closes, factors = simulated(500)
    returns = [
        table.reindex(closes.index).ffill().pct_change().iloc[3:] for table in (closes, factors)
    ]
    return seconds(lambda: TimeSeriesFactorModel().fit(returns[0], factors=returns[1]))


def large_book() -> tuple[float, float, float]:
    """A what-if, the same volatility from a dense covariance, and the workbook."""
    model = fm.estimate(fm.load_market(*simulated(5000)))
    weights = pd.Series(1 / 5000, model.exposures.index[:5000])
    book = fm.load_holdings(weights)
    what_if = seconds(lambda: fm.what_if(model, book, {"BTC": "3%"}), 8)
    dense = seconds(lambda: weights @ model.covariance(weights.index) @ weights)
    with tempfile.TemporaryDirectory() as folder:
        return (
            what_if,
            dense,
            seconds(lambda: fm.write_report(model, book, Path(folder) / "r.xlsx")),
        )


def vendor_assets() -> tuple[float, float, float]:
    """Risk, the bare volatility in factor form, and the peak memory."""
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
        )
    )
    return seconds(lambda: model.risk(book)), bare, peak_megabytes()


def reading(folder: Path) -> tuple[float, float]:
    times = []
    for coins in (50, 500):
        closes = simulated(coins)[0]
        (folder / str(coins)).mkdir()
        for name, column in closes.items():
            column.rename("Close").to_csv(folder / f"{coins}/{name}.csv", index_label="Date")
        times.append(seconds(lambda coins=coins: fm.load_market(folder / str(coins)), 2))
    return times[1], times[0]


def alone(work, *arguments):
    """In a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds market/ and papers/")
    data = parser.parse_args().folder
    (small, _), (large, memory) = alone(estimation, 500), alone(estimation, 5000)
    (what_if, dense, workbook), (vendor, bare, vendor_memory) = (
        alone(large_book),
        alone(vendor_assets),
    )
    rows = {
        "Load and estimate: 500 coins, 50 factors, 1,500 days": (
            small,
            "skfolio's `TimeSeriesFactorModel`",
            alone(peer_estimation),
        ),
        f"The same with 5,000 coins ({memory:,.0f} MB)": (large, "500 coins", small),
        "A what-if on 5,000 positions": (what_if, "One volatility from a dense covariance", dense),
        "The workbook of 5,000 positions": (workbook, "The same", dense),
        f"Risk of 50,000 vendor assets ({vendor_memory:,.0f} MB)": (
            vendor,
            "One volatility in factor form",
            bare,
        ),
    }
    with tempfile.TemporaryDirectory() as name:
        folder, (many, few) = Path(name), reading(Path(name))
        rows["Reading 500 price files"] = (many, "50 files", few)
        write_demo(folder)
        process(["-m", "factormodel", "update"], folder)
        for words, peer in (
            (["--help"], "import typer"),
            (["risk"], "import pandas, pyarrow.parquet, scipy.special"),
        ):
            ours, theirs = (
                min(process(line, folder)[0] for _ in range(5))
                for line in (["-m", "factormodel", *words], ["-c", peer])
            )
            rows[f"`factormodel {words[0]}`"] = (ours, f"`{peer}`", theirs)
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["Seconds", "Peer", "Peer's seconds"]
    ).rename_axis("Work")
    print(
        markdown(
            table.assign(**{"Ours over the peer's": table["Seconds"] / table["Peer's seconds"]})
        )
    )
    if data:
        tail_speed.report(data.resolve())


if __name__ == "__main__":
    main()
