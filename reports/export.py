"""The joint model, and trade lists, as files that other programs and `whatif` read."""

import io
import os
from pathlib import Path

import pandas as pd

from factormodel.model.data import ModelData
from factormodel.support.errors import InputError
from factormodel.support.files import write_together


def model_tables(model: ModelData) -> dict[str, pd.DataFrame]:
    return {
        "exposures": model.exposures.rename_axis("asset"),
        "factor_covariance": model.factor_covariance.rename_axis("factor"),
        "specific_risk": model.specific_risk.rename_axis("asset").to_frame("specific_risk"),
    }


def export(model: ModelData, folder: str | os.PathLike[str], format: str = "csv") -> list[Path]:
    """Write exposures, factor covariance and specific risk into a `folder`, a file for each.

    The `format` is "csv", "parquet" or "xlsx".
    They are annual fractions, and specific risk is a volatility, so that the covariance of assets is
    exposures @ factor_covariance @ exposures.T + diag(specific_risk ** 2).
    """
    if format not in ("csv", "parquet", "xlsx"):
        raise InputError(f"{format!r} is not a format. Use csv, parquet or xlsx.")
    tables = {
        Path(folder) / f"{name}.{format}": table for name, table in model_tables(model).items()
    }
    write_together({path: _content(table, path) for path, table in tables.items()})
    return list(tables)


def write_trades(trades: pd.DataFrame, path: Path) -> Path:
    """The optimiser's trades, as a file that `whatif --trades` reads."""
    return write_table(trades["trade"].map(lambda trade: f"{100 * trade:.6f}%").to_frame(), path)


def trades_file(trades: pd.Series) -> bytes:
    """The same file's content, with enough digits that a position which is sold out leaves no dust."""
    table = trades.map(lambda trade: f"{100 * trade:.12f}".rstrip("0").rstrip(".") + "%")
    return _content(table.rename_axis("Asset").to_frame("Trade"), Path("trades.csv"))


def write_table(table: pd.DataFrame, path: Path) -> Path:
    write_together({path: _content(table, path)})
    return path


def _content(table: pd.DataFrame, path: Path) -> bytes:
    """A name that a spreadsheet would run as a formula is written as text."""
    buffer = io.BytesIO()
    if path.suffix == ".parquet":
        table.to_parquet(buffer)
    elif path.suffix == ".xlsx":
        options = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
        table.to_excel(buffer, sheet_name="Table", engine="xlsxwriter", engine_kwargs=options)
    else:
        table.rename(index=as_text, columns=as_text).to_csv(buffer, lineterminator="\n")
    return buffer.getvalue()


def as_text(name: str) -> str:
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
