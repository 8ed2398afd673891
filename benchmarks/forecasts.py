"""Forecast quality on any market folder: against the usual methods, and ingredient by ingredient."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from common import arguments, markdown, market_in
from scipy import stats

import factormodel as fm
from factormodel.backtests.scores import qlike
from factormodel.estimation.timeline import align

WITHOUT = {
    "the range": {"range_weight": 0},
    "the coins' short half-life": {"coin_short_weight": 0},
    "the coins' long half-life": {"coin_short_weight": 1},
    "the host's short half-life": {"host_short_weight": 0},
    "the host's asymmetry": {"host_asymmetry": False},
    "shrinking specific risk": {"specific_shrinkage": 0},
    "the LASSO mapping": {"max_mapped_factors": 0},
    "components after the first": {"max_components": 1},
}
LEVELS = (0.975, 0.99)


def smoothed(past: pd.DataFrame, *half_lives: float) -> np.ndarray:
    ages = np.arange(len(past), 0, -1)
    weights = sum(0.5 ** (ages / life) / (0.5 ** (ages / life)).sum() for life in half_lives)
    return np.einsum("t,ti,tj->ij", weights / len(half_lives), past, past, optimize=True)


RIVALS: dict[str, Callable[[pd.DataFrame], np.ndarray]] = {
    "Sample covariance, one year": lambda past: past.tail(252).cov().to_numpy(),
    "EWMA, decay 0.94": lambda past: smoothed(past, 11.2),
    "EWMA, half-life 63": lambda past: smoothed(past, 63),
    "EWMA, half-lives 10 and 180": lambda past: smoothed(past, 10, 180),
}


def portfolios(model: fm.RiskModel, usable: pd.Index) -> dict[str, pd.DataFrame]:
    """Families of books, a row each, from what the model covered at the time."""
    kinds = model.coverage["treatment"].reindex(usable)
    coins, plain, linked = (usable[kinds == kind] for kind in ("cohort", "listed", "crypto-linked"))
    lead, random = (
        coins[coins == "BTC"].append(coins)[0],
        np.random.default_rng(model.as_of.toordinal()),
    )
    draws = [random.choice(coins, min(6, len(coins)), replace=False) for _ in range(25)]
    core = pd.Series(1 / max(len(plain), 1), plain)
    rows = {
        "One coin": [{coin: 1.0} for coin in coins],
        "Six coins": [dict.fromkeys(names, 1 / len(names)) for names in draws],
        "Coin against coin": [{names[0]: 1.0, names[-1]: -1.0} for names in draws],
        "Stocks, funds and Bitcoin": [{**(1 - w) * core, lead: w} for w in (0.01, 0.03, 0.1, 0.25)],
        "Crypto-linked": [{name: 1.0, lead: hedge} for name in linked for hedge in (0.0, -1.0)],
    }
    return {
        name: pd.DataFrame(books, columns=usable).fillna(0.0)
        for name, books in rows.items()
        if books
    }


def volatility(market: fm.Market, returns: pd.DataFrame, start: str, end: str) -> None:
    records, months = [], returns.loc[start:end].groupby(pd.Grouper(freq="MS"))
    for month, coming in months:
        past = returns.loc[: coming.index[0]].iloc[:-1].tail(750)
        usable = returns.columns[past.tail(252).notna().all() & coming.notna().all()]
        model = fm.estimate(market, past.index[-1])
        usable = usable.intersection(model.exposures.index)
        variants = {"factormodel": model} | {
            f"without {name}": fm.estimate(market, model.as_of, settings={"model": change})
            for name, change in WITHOUT.items()
        }
        matrices = {
            name: each.covariance(usable).to_numpy() / 252 for name, each in variants.items()
        }
        matrices |= {name: rival(past[usable].dropna()) for name, rival in RIVALS.items()}
        for family, books in portfolios(model, usable).items():
            realised = ((coming[usable] @ books.T) ** 2).mean().to_numpy()
            for name, matrix in matrices.items():
                forecast = ((books.to_numpy() @ matrix) * books.to_numpy()).sum(axis=1)
                score, bias = qlike(realised, forecast).mean(), (realised / forecast).mean()
                records.append((month, family, name, score, bias))
    table = pd.DataFrame(records, columns=["month", "family", "model", "qlike", "bias"])

    def relative(rows: pd.DataFrame) -> pd.DataFrame:
        means = rows.pivot_table("qlike", "model", "family", sort=False)
        return means / means.loc["factormodel"]

    result, late = relative(table), table["month"] > table["month"].median()
    for name, rows in (("All", table), ("First half", table[~late]), ("Second half", table[late])):
        result[name] = np.exp(np.log(relative(rows)).mean(axis=1))
    ours = table[table["model"] == "factormodel"]
    result = result.drop("factormodel")
    result.loc["factormodel's bias"] = np.sqrt(ours.groupby("family")["bias"].mean())
    print(markdown(result.rename_axis("QLIKE over factormodel's"), 2))
    worst = ours.groupby("month")[["qlike", "bias"]].mean().nlargest(3, "qlike")
    print(
        "Worst months (bias):",
        ", ".join(f"{m:%Y-%m} ({b**0.5:.1f})" for m, b in worst["bias"].items()),
        "\n",
    )


def rival_tails(loss: pd.Series, days: pd.DatetimeIndex) -> list[tuple]:
    """The usual methods, fitted to the book's own past. The filtered ones know of weekends."""
    monday = pd.Series(
        np.diff(loss.index, prepend=loss.index[:1]) > np.timedelta64(1, "D"), loss.index
    )
    before = loss.index < days[0]
    size = monday.map((loss[before] ** 2).groupby(monday).mean() ** 0.5)
    even = loss / size
    scales = {
        "Historical, 500 days": pd.Series(1.0, loss.index),
        "EWMA-filtered": size * (even**2).ewm(alpha=0.06, min_periods=20).mean().shift() ** 0.5,
    }
    window = min(500, int(before.sum()))
    garch = fm.rolling_garch(even, window, asymmetric=True, innovations="student-t")
    early = fm.fit_garch(even.head(window), asymmetric=True, innovations="student-t").volatility
    scales["GJR-t-filtered"] = size * pd.concat([early, garch])
    plain = (loss**2).ewm(alpha=0.06).mean().shift() ** 0.5
    rows = []
    for level in LEVELS:
        z = stats.norm.ppf(level)
        rows += [
            ("Normal EWMA", d, level, z * plain[d], stats.norm.pdf(z) / (1 - level) * plain[d])
            for d in days
        ]
        for name, scale in scales.items():
            shocks, kept = (loss / scale).dropna(), 500 if "Historical" in name else 1000
            for day, row in zip(days, shocks.index.get_indexer(days), strict=True):
                sample = shocks.to_numpy()[max(row - kept, 0) : row]
                edge = np.quantile(sample, level)
                rows.append(
                    (
                        name,
                        day,
                        level,
                        scale[day] * edge,
                        scale[day] * sample[sample >= edge].mean(),
                    )
                )
    return rows


def value_at_risk(market: fm.Market, returns: pd.DataFrame, start: str, end: str) -> None:
    past = returns.loc[:start].iloc[:-1]
    usable = returns.columns[pd.concat([past.tail(300), returns.loc[start:end]]).notna().all()]
    model = fm.estimate(market, past.index[-1])
    books = {
        f"{family} {number}": row[row != 0]
        for family, table in portfolios(model, usable.intersection(model.exposures.index)).items()
        for number, row in table.iloc[[0, -1]].iterrows()
    }
    began = time.perf_counter()
    ours = fm.backtest(market, books, start, end, LEVELS).forecasts
    print(f"The backtest of {len(books)} books took {time.perf_counter() - began:.0f} s.\n")
    tables = [ours.drop(columns=["volatility", "origin"]).assign(method="factormodel")]
    for name, weights in books.items():
        loss = -(returns[weights.index].dropna() @ weights)
        rows = pd.DataFrame(
            rival_tails(loss, loss.loc[start:end].index),
            columns=["method", "date", "confidence", "var", "es"],
        )
        tables.append(rows.assign(portfolio=name, loss=rows["date"].map(loss)))
    result = fm.backtest_forecasts(pd.concat(tables, ignore_index=True))
    summary = result.summary.reset_index()
    summary["family"] = summary["portfolio"].str.rsplit(n=1).str[0]
    scores = summary.pivot_table("fz0", "method", "family", sort=False)
    table = scores - scores.loc["factormodel"]
    table["All"] = table.mean(axis=1)
    totals = summary.groupby("method")[["breaches", "expected"]].sum()
    table["Breaches over expected"] = totals["breaches"] / totals["expected"]
    passed = (result.tests.xs("kupiec", level="test")["p_value"] > 0.05).groupby("method")
    table["Kupiec passed"] = passed.sum().astype(str) + " of " + passed.size().astype(str)
    print(markdown(table.rename_axis("FZ0 above factormodel's"), 2))


def main() -> None:
    args = arguments(
        __doc__, "holds crypto/, factors/ and assets/", start="2020-01-01", end="2023-12-31"
    )
    market = market_in(args.folder)
    returns = align(market.until(args.end)).history
    volatility(market, returns, args.start, args.end)
    value_at_risk(market, returns, args.start, args.end)


if __name__ == "__main__":
    main()
