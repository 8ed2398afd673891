"""The commands about input files: inspect and fetch."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from factormodel.cli import options as flag
from factormodel.cli.output import deliver, say
from factormodel.support.errors import InputError, printable


def inspect(
    file: Annotated[Path, Argument(help="A file of prices, returns or holdings; or a folder.")],
    role: Annotated[
        str | None, Option("--as", help="crypto, factors, assets or holdings. Default: a guess.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Print date,name,value as read.")] = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """How a file is understood: names, kind, units, dates, the columns used, and what was dropped."""
    from factormodel.data.prices import inspection
    from factormodel.portfolio import holdings
    from factormodel.reports.export import as_text
    from factormodel.reports.sheets import sources

    settings, given = flag.read_settings(config), dict[str, Any](role=role)
    if role not in (None, "crypto", "factors", "assets", "holdings"):
        raise InputError(f"--as {role}: use crypto, factors, assets or holdings.")
    if role == "holdings" or (
        role is None and not csv and holdings.looks_like_holdings(file, settings.data)
    ):
        books = holdings.load_books(file, settings=settings)
        deliver(
            {"books": list(map(vars, books))}, lambda: [sources.holdings_sheet(books)], json, out
        )
        return
    found = inspection.inspect(file, given["role"], settings.data)
    if csv:
        names = found.values["name"].map(lambda name: as_text(printable(name)))
        found.values.assign(name=names).to_csv(
            sys.stdout,
            index=False,
            date_format="%Y-%m-%d",
            float_format="%.15g",
            lineterminator="\n",
        )
    else:
        deliver({"series": found.series}, lambda: [sources.series_sheet(found.series)], json, out)


def fetch(
    coin: Annotated[list[str] | None, Option(help="Repeat for more.")] = None,
    french: Annotated[list[str] | None, Option(help="Such as F-F_Momentum_Factor_daily.")] = None,
    fred: Annotated[list[str] | None, Option(help="Such as DGS10.")] = None,
    exchange: Annotated[str | None, Option(help="As ccxt names it. Default: binance.")] = None,
    crypto: Annotated[Path | None, Option(help="The folder for coins.")] = None,
    factors: Annotated[Path | None, Option(help="The folder for factors.")] = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Download coins' daily bars, and French and FRED factors, into the folders that run reads."""
    from factormodel.config.loading import override
    from factormodel.reports.sheets import sources
    from factormodel.workflows import downloads as fetching

    settings = override(
        flag.read_settings(config, crypto=crypto, factors=factors), "fetch", exchange=exchange
    )
    if coin or french or fred:
        settings = override(
            settings, "fetch", coins=coin or [], french=french or [], fred=fred or []
        )
    flag.check_out(out)
    table = fetching.fetch(settings, say)
    deliver({"files": table}, lambda: [sources.fetch_sheet(table)], json, out)
    if failures := [f"{row.name}: {row.error}" for row in table.itertuples() if row.error]:
        raise InputError(f"{' '.join(failures)} Those files are unchanged.")
