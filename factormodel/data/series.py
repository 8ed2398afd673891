"""Dated series as read from one source, before they are joined into a market."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from factormodel.errors import InputError
from factormodel.settings import FileOptions

Role = Literal["crypto", "factors", "assets"]

_FRENCH_MISSING = (-99.99, -999.0)


@dataclass(frozen=True)
class Panel:
    """One source's series, a column each, on ascending dates that are unique.

    `values` holds closes or decimal returns, as `kind` says. `extras` may hold `high`, `low`,
    `volume` (in money) and `market_cap` in the same shape.
    """

    label: str
    kind: str
    values: pd.DataFrame
    extras: dict[str, pd.DataFrame] = field(default_factory=dict)
    digest: str = ""


def by_day(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Rows on ascending calendar days. A repeated row is harmless; a contradiction is not."""
    table = table.set_axis(table.index.normalize().rename("date")).sort_index(kind="stable")
    if not table.index.has_duplicates:
        return table
    days = table.groupby(level=0)
    clashes = (days.max() > days.min()).any(axis=1)
    if clashes.any():
        raise InputError(
            f"{label} has different values for {clashes.idxmax():%Y-%m-%d}. Keep one row a day."
        )
    return days.last()


def wide_panel(
    table: pd.DataFrame, label: str, options: FileOptions, cure: str, digest: str
) -> Panel:
    """A table with a column for each series, all prices or all returns.

    `cure` is a sentence with `{}` for the setting that decides what the values leave open.
    """
    kind = options.kind or ("return" if options.units else _kind(table, label, cure))
    if kind == "return":
        table = table.mask(table.isin(_FRENCH_MISSING))
        if (options.units or _units(table, label, cure)) == "percent":
            table = table / 100
    return Panel(label, kind, table, digest=digest)


def _kind(table: pd.DataFrame, label: str, cure: str) -> str:
    negative = (table < 0).sum() / table.count().clip(lower=1)
    if negative.max() < 0.02:
        return "price"
    # Prices wander; returns forget the day before.
    wanders = table.diff().abs().mean() < 0.3 * (table - table.mean()).abs().mean()
    priced = (negative == 0) & wanders & (table.abs().median() > 1)
    if negative.max() > 0.2 and not priced.any() and not (wanders & (negative > 0.2)).any():
        return "return"
    raise InputError(
        f"{label}: the values may be prices or returns ({negative.idxmax()} is negative on "
        f"{negative.max():.0%} of its days). Keep prices and returns in separate files, or to "
        f"""decide, {cure.format('kind = "price" or "return"')}."""
    )


def _units(returns: pd.DataFrame, label: str, cure: str) -> str:
    """A daily return is typically well under 0.1 as a fraction, and over 0.15 in percent."""
    sizes = returns.abs().where(returns != 0).median().dropna()
    typical = float(sizes.median()) if len(sizes) else 0.0
    small, large = sizes[sizes < 0.012], sizes[sizes > 0.15]
    if len(small) and len(large):
        raise InputError(
            f"{label}: {large.idxmax()} looks like percent and {small.idxmin()} like fractions. Make "
            f"""the columns alike or, if they are, {cure.format('units = "percent" or "fraction"')}."""
        )
    if returns.min().min() < -1 or typical > 0.15:
        return "percent"
    if typical < 0.05:
        return "fraction"
    raise InputError(
        f"{label}: returns of about {typical:.2g} may be in percent or fractions. To decide, "
        f"""{cure.format('units = "percent" or "fraction"')}."""
    )
