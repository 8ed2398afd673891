"""`factormodel inspect`."""

import sys
from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver
from factormodel.support.errors import InputError, printable


def inspect(
    file: Annotated[Path, Argument(help="A file of prices, returns or holdings; or a folder.")],
    role: Annotated[
        str | None,
        Option(
            "--as",
            help="Read it as crypto, factors, assets, implied or holdings. Default: a guess.",
        ),
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Print date,name,value as read.")] = False,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """How a file is understood: names, kind, units, dates, the columns used, and what was dropped.

    The names in a holdings file are matched to the stored model, if there is one.
    """
    from factormodel.cli import parsing
    from factormodel.data.holdings.books import looks_like_holdings
    from factormodel.data.prices import inspection
    from factormodel.data.prices.series import Role
    from factormodel.reports.export import as_text
    from factormodel.reports.sheets import reconciliation, sources
    from factormodel.workflows.inspect_holdings import inspect_holdings

    settings = parsing.settings_from(config, as_of, store=store)
    if role not in (None, "crypto", "factors", "assets", "implied", "holdings"):
        raise InputError(f"--as {role}: use crypto, factors, assets, implied or holdings.")
    may_guess = role is None and not csv
    if role == "holdings" or (may_guess and looks_like_holdings(file, settings)):
        read = inspect_holdings(file, settings, needs_model=bool(store or as_of))
        parts = (read.books, read.reconciliations, read.contracts, read.matched_to)
        deliver(read, lambda: [reconciliation.inspection_sheet(*parts)], json, out)
        return
    found = inspection.inspect(file, cast("Role | None", role), settings.data)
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
