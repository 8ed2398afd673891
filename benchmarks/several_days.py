"""Backtests long, short and hedged books over several days, with forecasts from every day."""

import time

import pandas as pd
from common import arguments, markdown, market_in

import factormodel as fm
from factormodel.backtests.result import Backtest

SMALLER_COINS = ("ADA", "BNB", "LTC", "TRX", "XLM", "XRP")
BOOKS = {
    "BTC": {"BTC": 1.0},
    "Short BTC": {"BTC": -1.0},
    "ETH": {"ETH": 1.0},
    "Short ETH": {"ETH": -1.0},
    "Smaller coins": dict.fromkeys(SMALLER_COINS, 1 / len(SMALLER_COINS)),
    "Short smaller coins": dict.fromkeys(SMALLER_COINS, -1 / len(SMALLER_COINS)),
    "ETH against BTC": {"ETH": 1.0, "BTC": -1.0},
    "BITO against BTC": {"BITO": 1.0, "BTC": -1.0},
    "GBTC against BTC": {"GBTC": 1.0, "BTC": -1.0},
    "WBTC against BTC": {"WBTC": 1.0, "BTC": -1.0},
    "SPY against QQQ": {"SPY": 1.0, "QQQ": -1.0},
    "60/40 with 3% BTC": {"SPY": 0.582, "AGG": 0.388, "BTC": 0.03},
    "Short SPY": {"SPY": -1.0},
}
LEVELS = (0.975, 0.99)


def table(result: Backtest) -> pd.DataFrame:
    summary, p_values = result.summary, result.tests["p_value"].unstack()
    columns = {
        "Periods": summary["days"],
        "Breaches": summary["breaches"],
        "Episodes": summary["episodes"],
        "Over expected": summary["breaches"] / summary["expected"],
        "p of count": p_values["binomial"],
        "p of ES": p_values["acerbi_szekely"],
        "Bias": summary["bias"],
        "Verdict": summary["verdict"],
    }
    order = [(book, level) for book in BOOKS for level in LEVELS if (book, level) in summary.index]
    found = pd.DataFrame(columns).loc[order].rename_axis(["Book", "Confidence"])
    return found.rename(lambda level: f"{100 * level:g}%", level="Confidence")


def main() -> None:
    args = arguments(
        __doc__,
        "holds crypto/, factors/ and assets/",
        horizon=10,
        start="2018-01-01",
        end="2023-12-31",
        parquet="",
    )
    market, began = market_in(args.folder), time.perf_counter()
    result = fm.backtest(market, BOOKS, args.start, args.end, LEVELS, horizon=args.horizon)
    if args.parquet:
        result.forecasts.to_parquet(args.parquet)
    dates = result.forecasts["date"]
    print(
        f"{args.horizon}-day periods that end from {dates.min():%Y-%m-%d} to "
        f"{dates.max():%Y-%m-%d}, forecast in {time.perf_counter() - began:.0f} s.\n"
    )
    print(markdown(table(result)))


if __name__ == "__main__":
    main()
