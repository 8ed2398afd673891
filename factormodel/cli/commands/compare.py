"""`factormodel compare`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, warn


def compare(
    holdings: flag.HoldingsArgument = None,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="The earlier model's date. Default: the one stored before."),
    ] = None,
    previous: Annotated[
        Path | None, Option(help="The holdings on the earlier date. Default: as `run` recorded.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Why the book's risk changed between two stored models."""
    from factormodel.cli import parsing
    from factormodel.reports.sheets.change import change_sheet
    from factormodel.workflows.change import compare_with_stored
    from factormodel.workflows.inputs import read_one_book

    model, settings = parsing.stored_model(config, as_of, holdings=holdings, store=store)
    result = compare_with_stored(
        model, read_one_book(settings), settings, settings.inputs.store, since, previous
    )
    warn(model.notes)
    deliver(result, lambda: [change_sheet(result, settings.risk)], json, out)
