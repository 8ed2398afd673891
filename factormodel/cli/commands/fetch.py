"""`factormodel fetch`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, say
from factormodel.support.errors import InputError, listing


def fetch(
    coin: Annotated[list[str] | None, Option(help="A coin whose daily bars to download.")] = None,
    french: Annotated[
        list[str] | None, Option(help="A file of Kenneth French's, like F-F_Momentum_Factor_daily.")
    ] = None,
    fred: Annotated[list[str] | None, Option(help="A series of FRED's, like DGS10.")] = None,
    dvol: Annotated[
        list[str] | None, Option(help="The coin of a Deribit volatility index: BTC or ETH.")
    ] = None,
    exchange: Annotated[
        str | None, Option(help="The exchange, as ccxt names it. Default: binance.")
    ] = None,
    quote: Annotated[
        str | None, Option(help="The coins' quote currency: USDT (default), USDC or USD.")
    ] = None,
    crypto: Annotated[Path | None, Option(help="The folder for coins.")] = None,
    factors: Annotated[Path | None, Option(help="The folder for factors.")] = None,
    implied: Annotated[Path | None, Option(help="The folder for volatility indices.")] = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Download coins' daily bars, factors and volatility indices into the folders that run reads."""
    from factormodel.cli import parsing
    from factormodel.config.layering import override
    from factormodel.reports.sheets.sources import fetch_sheet
    from factormodel.workflows import downloads

    settings = parsing.settings_from(config, crypto=crypto, factors=factors, implied=implied)
    settings = override(settings, "fetch", exchange=exchange, quote=quote)
    if coin or french or fred or dvol:
        settings = override(
            settings,
            "fetch",
            coins=coin or [],
            french=french or [],
            fred=fred or [],
            dvol=dvol or [],
        )
    table = downloads.fetch(settings, say)
    deliver({"files": table}, lambda: [fetch_sheet(table)], json, out)
    failed = table[table["error"] != ""].groupby("error", sort=False)["name"]
    if failures := [f"{listing(names)}: {error}" for error, names in failed]:
        raise InputError(f"{' '.join(failures)} Those files are unchanged.")
