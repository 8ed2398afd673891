"""The same tests for forecasts that users made elsewhere."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from factormodel.backtests.overlap import Overlap, typical_length
from factormodel.backtests.result import Backtest
from factormodel.config.layering import override
from factormodel.config.loading import SettingsLike, load_settings
from factormodel.data.dates import parse_stamps
from factormodel.data.grid import Grid, find_header, frame_grid, read_grid
from factormodel.data.numbers import decimal_mark, parse_column
from factormodel.support.errors import InputError, check_confidence

_HEADINGS = {
    "date": ("date", "day"),
    "origin": ("origin",),
    "var": ("var", "valueatrisk"),
    "es": ("es", "expectedshortfall", "cvar"),
    "loss": ("loss", "realisedloss", "realizedloss"),
    "gain": ("return", "pnl", "pl", "profit"),
    "confidence": ("confidence", "level"),
    "volatility": ("volatility",),
    "expectile_level": ("expectilelevel",),
    "portfolio": ("portfolio", "book", "coin", "asset"),
    "method": ("method", "model"),
}
_LEAST_VAR_OVER_LOSS, _MOST_VAR_OVER_LOSS = 0.15, 60
"""A VaR is a few typical losses. Twenty times more or less than three is a mix-up of units."""
_MOST_DAYS_A_DAY = 1.5
"""Calendar days in a trading day, with holidays: how far two counts of one period may differ."""
_OVERLAP_CORRELATION, _ROWS_TO_TELL = 0.4, 100
"""Of each loss with the next. Two-day losses from every day have 0.5, and separate ones about 0."""


def backtest_forecasts(
    source: pd.DataFrame | str | os.PathLike[str],
    confidence: float | None = None,
    *,
    horizon: int | None = None,
    settings: SettingsLike = None,
) -> Backtest:
    """Test your own forecasts, from a file or a table.

    The `source` has the columns date, var, and loss (or return, or pnl), all in the same units.
    It may also have es, volatility, confidence, portfolio and method. Each row's forecasts are for
    its own date. `confidence` is needed if there is no such column.

    For forecasts over several days, give their `horizon` or an origin column, with the day at whose
    close each period began. The tests then allow for periods that overlap. The horizon counts
    weekdays, or every day if some date is on a weekend.
    """
    chosen = override(load_settings(settings), "risk", horizon=horizon)
    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source, "forecasts", "date", chosen.data)
    else:
        grid = read_grid(Path(source), chosen.data)
    found = find_header(
        grid, _HEADINGS, lambda f: {"date", "var"} <= set(f) and bool({"loss", "gain"} & set(f))
    )
    if found is None or found[0] + 1 == len(grid.rows):
        raise InputError(
            f"{grid.label}: no forecasts were found. It needs the columns date, var and loss."
        )
    header, fields = found
    rows = list(range(header + 1, len(grid.rows)))
    cells = {name: grid.column(position, rows) for name, position in fields.items()}
    table = pd.DataFrame({"date": parse_stamps(grid, rows, cells.pop("date")).normalize()})
    table["portfolio"] = cells.pop("portfolio", Path(grid.file_name).stem)
    if "method" in cells:
        table["method"] = cells.pop("method")
    notes = []
    if "origin" in cells:
        try:
            table["origin"] = _origins(grid, rows, cells.pop("origin"), table["date"])
        except InputError as error:
            notes.append(f"The origin column is not used. {error}")
    decimal = decimal_mark(grid, cells.values())
    for name, column in cells.items():
        table[name] = parse_column(grid, rows, column, name, decimal).values
    if "loss" not in table:
        table["loss"] = -table.pop("gain")
    if "confidence" not in table:
        if confidence is None:
            raise InputError(
                f"{grid.label} does not say its confidence. Add that column, or pass --confidence."
            )
        table["confidence"] = check_confidence(confidence)
    table["es"] = table.get("es", np.nan)
    _check(grid, rows, table)
    blank = int(table[["var", "loss"]].isna().any(axis=1).sum())
    if blank:
        notes.append(f"{grid.label}: {blank} rows without a VaR or a loss are left out.")
    days = _horizon(grid, table, None if horizon is None else chosen.risk.horizon)
    if horizon is None and days > 1:
        notes.append(f"Going by the origin column, the periods are of about {days} days.")
    if _seems_to_overlap(table, days):
        notes.append(
            f"{grid.label}: each loss is much like the last, as if the periods overlapped. If they "
            "do, these tests are not valid: give the periods' length in days with --horizon."
        )
    return Backtest(table, days, tuple(notes), chosen.risk.seed)


def _origins(grid: Grid, rows: list[int], cells: list[str], dates: pd.Series) -> pd.DatetimeIndex:
    origins = parse_stamps(grid, rows, cells).normalize()
    if (is_late := origins > dates.to_numpy()).any():
        raise grid.error(
            rows[int(is_late.argmax())], "the origin is after the date, which is the period's end."
        )
    return origins


def _horizon(grid: Grid, table: pd.DataFrame, given: int | None) -> int:
    if "origin" not in table:
        return given or 1
    found = typical_length(table)
    if given and max(given / found, found / given) > _MOST_DAYS_A_DAY:
        raise InputError(
            f"{grid.label}: the horizon is {given}, but the days from origin to date are about "
            f"{found}. Correct the horizon, or drop the origin column."
        )
    return given or found


def _seems_to_overlap(table: pd.DataFrame, horizon: int) -> bool:
    """Whether some series that is taken not to overlap has losses that say otherwise."""
    keys = [key for key in ("portfolio", "method", "confidence") if key in table]
    for _, rows in table.dropna(subset="loss").sort_values("date").groupby(keys):
        if len(rows) < _ROWS_TO_TELL or Overlap.of(rows, horizon):
            continue
        ranks = rows["loss"].rank().to_numpy() - (len(rows) + 1) / 2
        if ranks[1:] @ ranks[:-1] > _OVERLAP_CORRELATION * (ranks @ ranks):
            return True
    return False


def _check(grid: Grid, rows: list[int], table: pd.DataFrame) -> None:
    keys = [key for key in ("date", "portfolio", "method", "confidence") if key in table]
    problems = {
        "the confidence must lie between 0.5 and 1. Write 0.99.": ~table["confidence"].between(
            0.5, 1, "neither"
        ),
        "VaR is negative. Give VaR and ES as positive losses.": (table["var"] < 0)
        & (table["var"].median() < 0),
        "ES is below VaR. Check the columns.": table["es"] < table["var"] * (1 - 1e-9),
        "this date has a forecast already. Tell them apart with a method column.": table.duplicated(
            keys
        ),
    }
    for problem, wrong in problems.items():
        if wrong.any():
            raise grid.error(rows[int(wrong.to_numpy().argmax())], problem)
    size = table["var"].median() / (table["loss"].abs().mean() or np.nan)
    if size > _MOST_VAR_OVER_LOSS or size < _LEAST_VAR_OVER_LOSS:
        raise InputError(
            f"{grid.label}: VaR is {size:.3g} times a typical loss. Give both in the same units."
        )
