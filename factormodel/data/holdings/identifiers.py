"""The user's table from CUSIPs, ISINs, SEDOLs and other names to tickers."""

import re
from pathlib import Path

from factormodel.config.data import Data
from factormodel.data.grid import read_grid
from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.text_rows import is_blank
from factormodel.support.errors import InputError

_AROUND_A_CUSIP = re.compile(r"(?:US|CA)([0-9A-Z]{9})\d")
_AROUND_A_SEDOL = re.compile(r"(?:GB|IE)00([0-9A-Z]{7})\d")


def key_of(identifier: str) -> str:
    """An American or British ISIN holds a CUSIP or a SEDOL, and spreadsheets drop leading zeros."""
    text = " ".join(identifier.upper().split()).strip("='\"")
    inner = _AROUND_A_CUSIP.fullmatch(text) or _AROUND_A_SEDOL.fullmatch(text)
    return (inner[1] if inner else text).lstrip("0")


def read_identifiers(source: dict[str, str] | Path, data: Data) -> dict[str, str]:
    """Tickers by `key_of`. A file has a column of tickers, and one or more of identifiers."""
    if isinstance(source, dict):
        place = "identifiers under [holdings]"
        pairs = [(place, identifier, ticker) for identifier, ticker in source.items()]
    else:
        pairs = _pairs_in(source, data)
    tickers: dict[str, str] = {}
    for place, identifier, ticker in pairs:
        if (earlier := tickers.setdefault(key_of(identifier), ticker)) != ticker:
            raise InputError(f"{place}: {identifier} is both {earlier} and {ticker}. Keep one.")
    tickers.pop("", None)
    return tickers


def _pairs_in(path: Path, data: Data) -> list[tuple[str, str, str]]:
    grid = read_grid(path, data)
    roles = [meaning_of(heading).ranks for heading in grid.rows[0]]
    of_names = [at for at, ranks in enumerate(roles) if Role.NAME in ranks]
    of_tickers = min(of_names, key=lambda at: roles[at][Role.NAME], default=None)
    others = [at for at in range(len(roles)) if at != of_tickers]
    of_keys = [at for at in others if Role.IDENTIFIER in roles[at]] or others[:1]
    if of_tickers is None or Role.IDENTIFIER in roles[of_tickers] or not of_keys:
        raise grid.error(
            0,
            "a table of identifiers needs the heading Ticker, and CUSIP, ISIN, SEDOL or Identifier.",
        )
    rows = list(range(1, len(grid.rows)))
    return [
        (f"{grid.label}, line {grid.lines[row]}", identifier, ticker)
        for column in of_keys
        for row, identifier, ticker in zip(
            rows, grid.column(column, rows), grid.column(of_tickers, rows), strict=True
        )
        if not (is_blank(identifier) or is_blank(ticker))
    ]
