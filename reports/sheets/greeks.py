"""The tables of greeks: by underlying, and by line."""

import pandas as pd

from factormodel.reports.content import (
    AMOUNT,
    DATE,
    FINE_PERCENT,
    MONEY,
    SHARE,
    Column,
    Format,
    Table,
    label,
)
from factormodel.reports.sheets.positions import totals
from factormodel.risk.result import Risk

_SMALL_SHARE = Format("0.0000%", ".4%")
_TERMS = ["venue", "expiry", "quantity", "underlying_price", "implied_volatility"]
_TERMS += ["volatility_source", "notional", "value"]
_GREEKS = ["delta", "exposure", "cash_gamma", "vega", "theta", "carry"]
_BRIEF = ["implied_volatility", "exposure", "cash_gamma", "vega", "theta"]


def _columns(risk: Risk, keys: list[str]) -> list[Column]:
    """Without a net asset value there is no money, and nothing can be counted."""
    large, small = (MONEY, MONEY) if risk.nav else (FINE_PERCENT, _SMALL_SHARE)
    known = [
        label("venue", "Venue"),
        Column("expiry", "Expiry", DATE),
        Column("underlying_price", "Underlying price", AMOUNT),
        Column("implied_volatility", "Implied volatility", SHARE),
        label("volatility_source", "Source of volatility"),
        Column("notional", "Notional", large),
        Column("value", "Market value", large),
        Column("exposure", "Exposure at delta", large),
        Column("indirect", "Through funds and stocks", large),
        Column("cash_gamma", "Gamma, 1% rise", small),
        Column("vega", "Vega, one point", small),
        Column("theta", "Theta, a day", small),
        Column("carry", "Carry, cost a year", small),
    ]
    if risk.nav:
        known += [Column("quantity", "Quantity", AMOUNT), Column("delta", "Delta, units", AMOUNT)]
    by_key = {column.key: column for column in known}
    return [by_key[key] for key in keys if key in by_key]


def underlyings_table(risk: Risk, sums: pd.DataFrame, brief: bool) -> Table:
    keys = ["delta", "exposure", "indirect", *_GREEKS[2:]]
    if not sums["indirect"].any():
        keys.remove("indirect")
    elif brief:
        keys.remove("delta")
    note = (
        f"In {'money' if risk.nav else 'percent of net asset value'}, with the lines that hold the "
        "underlying itself. Gamma is the exposure that a 1% rise adds, and vega the gain from one "
        "point of implied volatility."
    )
    if "indirect" in keys:
        note += " Funds and stocks that follow a coin are beside its exposure, at their betas."
    if sums["carry"].any():
        note += (
            " Carry is a dated future's basis as it closes, or a perpetual's assumed funding; below "
            "zero it is earned."
        )
    if sums["carry"].isna().any():
        note += " Carry is blank where a dated future lacks its Price or its Index Price."
    columns = [label("underlying", "Underlying"), *_columns(risk, keys)]
    return Table("Greeks by underlying", sums.reset_index(), columns, note, filters=False)


def terms_table(risk: Risk, lines: pd.DataFrame, most: int) -> Table:
    note = (
        "A notional is the amount of the underlying that a contract is on, and is negative if the "
        "contract was sold. Only the market value is part of the net asset value. A future is "
        "shown at its own price, if its line gives one."
    )
    columns = [label("asset", "Contract"), *_columns(risk, _TERMS)]
    title = _titled("Terms", lines, most)
    return Table(title, lines.head(most).reset_index(), columns, note, filters=False)


def lines_table(risk: Risk, lines: pd.DataFrame, most: int, brief: bool) -> Table:
    """The total is of all the lines, also those that are not shown."""
    columns = [label("asset", "Contract"), *_columns(risk, _BRIEF if brief else _GREEKS)]
    total = _total(lines) | {"asset": "Total" if len(lines) <= most else f"All {len(lines):,}"}
    frame = lines.head(most).reset_index()
    return Table(_titled("Greeks by line", lines, most), frame, columns, "", total, filters=False)


def all_lines_table(risk: Risk, lines: pd.DataFrame) -> Table:
    columns = [label("asset", "Contract"), label("underlying", "Underlying")]
    columns += _columns(risk, [*_TERMS, *_GREEKS])
    frame, total = lines.reset_index(), _total(lines)
    return Table("", frame, columns, total=total, workbook_only=True, own_sheet="All contracts")


def _total(lines: pd.DataFrame) -> dict[str, object]:
    summed = totals(lines, "asset", "value", "exposure", "cash_gamma", "vega", "theta")
    return summed | {"carry": lines["carry"].sum(skipna=False)}


def _titled(title: str, lines: pd.DataFrame, most: int) -> str:
    return (
        title if len(lines) <= most else f"{title}: the {most} largest notionals of {len(lines):,}"
    )
