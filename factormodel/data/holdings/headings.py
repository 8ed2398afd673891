"""Finding the row of headings in a holdings file, and what each column means."""

from pathlib import Path

from factormodel.config.data import Data
from factormodel.data.grid import Grid, data_files, find_header, heading_key, read_grid
from factormodel.support.errors import InputError

_HEADINGS = {
    "asset": (
        *("ticker", "symbol", "asset", "security", "instrument", "holding", "coin", "id"),
        *("assetid", "securityid", "position", "name"),
    ),
    "value": (
        *("marketvalue", "marketvalueusd", "value", "valueusd", "mv", "mktvalue", "mktval"),
        *("marketvalueeur", "valueeur", "marketvaluejpy", "marketvaluegbp", "amountusd"),
    ),
    "quantity": ("quantity", "qty", "units", "shares", "sharesheld", "coins"),
    "notional": ("notionalvalue",),
    "weight": ("weight", "weights", "allocation", "portfolioweight", "ofnav", "ofnetassets"),
}


def find_holdings_header(grid: Grid) -> tuple[int, dict[str, int]]:
    if found := find_header(
        grid,
        _HEADINGS,
        lambda fields: "asset" in fields and bool({"value", "weight", "quantity"} & set(fields)),
    ):
        return found
    raise InputError(
        f"{grid.label}: no holdings were found. It needs a row of headings with Asset or Ticker, "
        "and Weight or Market Value, or else Quantity."
    )


def looks_like_holdings(path: Path, data: Data) -> bool:
    try:
        grid = read_grid(data_files(path)[0], data, "holdings")
        header, _ = find_holdings_header(grid)
    except InputError:
        return False
    return not {"date", "time", "timestamp"} & set(map(heading_key, grid.rows[header]))
