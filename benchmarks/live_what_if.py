"""The live what-if, recalculated by LibreOffice after ordinary trades, against `fm.what_if`."""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, markdown

import factormodel as fm
from factormodel.config.layering import lay_over
from factormodel.portfolio.book import open_books
from factormodel.reports.sheets.live import live_sheets
from factormodel.reports.workbook import plain_workbook
from factormodel.risk.review import review

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from office import inputs_for, named, opened, recalculated, typed

UNFORMATTED_CSV = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false"
MEASURES = ["volatility", "var", "es"]


def trades_of(held: pd.Series, coins: pd.Index, stock: str, bond: str) -> dict[str, dict]:
    """The weights that each trade sets."""

    def added(**points: float) -> dict[str, float]:
        return {name: held.get(name, 0.0) + each / 100 for name, each in points.items()}

    largest = held.abs().idxmax()
    trades = {
        "BTC +3": added(BTC=3),
        "BTC +10": added(BTC=10),
        "ETH +10": added(ETH=10),
        "BTC -5, as a hedge": added(BTC=-5),
        "Halve the largest": {largest: held[largest] / 2},
        "Sell the coins": dict.fromkeys(held.index.intersection(coins), 0.0),
    }
    if {stock, bond} <= set(held.index):
        trades["Stocks to bonds"] = added(**{stock: -10, bond: 10})
        trades["Bonds to stocks"] = added(**{stock: 10, bond: -10})
    return {name: weights for name, weights in trades.items() if weights}


def shown(path: Path) -> np.ndarray:
    """Volatility, VaR and ES (rows) without and with events. What is withheld is NaN."""
    rows = list(csv.reader(path.read_text().splitlines()))
    top = [row[0] for row in rows].index("Measure") + 1
    cells = [[text.replace("n/a", "nan") for text in row[1:3]] for row in rows[top : top + 3]]
    figures = [
        [float(text.rstrip("%")) / (100 if "%" in text else 1) for text in row] for row in cells
    ]
    return np.array(figures)


def errors(model: fm.RiskModel, holdings: Path, risk: dict, stock: str, bond: str) -> pd.DataFrame:
    """For each trade, the sheet's figures over the engine's, less one, in percent."""
    settings = lay_over(model.settings, {"risk": risk})
    workbook = plain_workbook(live_sheets(review(*open_books(model, settings, holdings), settings)))
    book = opened(workbook)
    held = pd.Series(named(book, "Your_weights"), named(book, "Your_weights", -1))[:-1]
    trades = trades_of(held, model.assets.index[model.assets["is_coin"]], stock, bond)
    changed = [typed(workbook, inputs_for(workbook, each)) for each in trades.values()]
    with tempfile.TemporaryDirectory() as folder:
        results = list(map(shown, recalculated(changed, Path(folder), UNFORMATTED_CSV)))
    rows = {}
    for (name, weights), figures in zip(trades.items(), results, strict=True):
        answer = fm.what_if(model, holdings, weights, settings=settings)
        after, calm = answer.after, model.risk(answer.holdings, events=False, **risk)
        exact = np.array([[getattr(side, key) for side in (calm, after)] for key in MEASURES])
        rows[name] = [*(100 * (figures / exact - 1)).T.ravel(), 100 * after.es]
    columns = [*(f"{key}, no events" for key in MEASURES), *MEASURES, "the engine's es"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("trade")


def main() -> None:
    defaults = {
        "books": "",
        "horizons": "1,21",
        "method": "filtered",
        "stock": "SPY",
        "bond": "AGG",
    }
    given = arguments(
        __doc__, "a store of models; --books is holdings files, with commas", **defaults
    )
    model = fm.load_model(given.folder)
    for holdings in map(Path, given.books.split(",")):
        for horizon in map(int, given.horizons.split(",")):
            risk = {"horizon": horizon, "method": given.method}
            table = errors(model, holdings, risk, given.stock, given.bond)
            print(f"{holdings.stem}, horizon {horizon}\n\n{markdown(table, 2)}", flush=True)


if __name__ == "__main__":
    main()
