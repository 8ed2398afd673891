"""What each kind of independent task costs on one core, and with two local processes."""

import tempfile
from pathlib import Path

import pandas as pd
from common import arguments, markdown, market_in, seconds

import factormodel as fm


def main() -> None:
    args = arguments(__doc__, "holds market/ and holdings/", start="2022-01-01")
    market, book = market_in(args.folder / "market"), args.folder / "holdings" / "endowment.csv"
    model, coins = (
        fm.estimate(market),
        fm.tails(market).estimates.index.get_level_values(0).nunique(),
    )
    months = len(pd.period_range(args.start, model.as_of, freq="M"))
    works = {
        "One coin's tails, with the bootstrap": (
            coins,
            lambda settings: fm.tails(market, settings=settings),
        ),
        "One month of a backtest": (
            months,
            lambda settings: fm.backtest(market, {"book": book}, args.start, settings=settings),
        ),
    }
    rows = {}
    for name, (count, work) in works.items():
        one, two = (
            seconds(lambda work=work, jobs=jobs: work({"parallel": {"jobs": jobs}}))
            for jobs in (1, 2)
        )
        rows[name] = (count, one / count, two / one)
    with tempfile.TemporaryDirectory() as folder:
        path, settings = Path(folder) / "report.xlsx", {"backtest": {"years": 0}}
        whole = seconds(
            lambda: fm.write_report(model, book, path, market=market, settings=settings)
        )
    rows["One book's figures, coin tails and workbook"] = (1, whole, float("nan"))
    columns = ["Tasks timed", "Seconds each", "Time with two jobs over one"]
    print(markdown(pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Task"), 2))


if __name__ == "__main__":
    main()
