"""`factormodel attribution`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, warn


def attribution(
    holdings: flag.HoldingsArgument = None,
    start: Annotated[
        str | None,
        Option(metavar="DATE", help="Held from this close. Default: a month before the end."),
    ] = None,
    end: Annotated[
        str | None, Option(metavar="DATE", help="Held to this close. Default: the model's date.")
    ] = None,
    benchmark: Annotated[
        Path | None, Option(help="Holdings to measure active return against.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """A period's return by position and by factor, beside the risk that was forecast."""
    from factormodel.cli import parsing
    from factormodel.config.layering import with_risk_options
    from factormodel.questions.happened.attribution import attribution as split_return
    from factormodel.reports.sheets.attribution import sheets
    from factormodel.workflows.inputs import read_one_book

    model, settings = parsing.stored_model(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    settings = with_risk_options(settings, None, None, None, allow_uncovered)
    book, inputs = read_one_book(settings), settings.inputs
    result = split_return(
        model, book, start, end, inputs.store, benchmark=inputs.benchmark, settings=settings
    )
    warn(result.notes)
    deliver(result, lambda: sheets(result), json, out)
