"""`factormodel liquidity`."""

from typing import Annotated

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, warn


def liquidity(
    holdings: flag.HoldingsArgument = None,
    participation: Annotated[
        float | None, Option(help="The share of a day's volume that can be traded. Default: 0.1.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    nav: flag.Nav = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Days to exit each position, and its ES over that time."""
    from factormodel.cli import parsing
    from factormodel.config.layering import override
    from factormodel.questions.liquidity import liquidity as days_to_exit
    from factormodel.reports.sheets.liquidity import exit_sheet
    from factormodel.workflows.inputs import read_one_book

    model, settings = parsing.stored_model(config, as_of, holdings=holdings, store=store, nav=nav)
    settings = override(settings, "risk", participation=participation)
    table = days_to_exit(model, read_one_book(settings), settings=settings)
    warn(model.notes)
    result = {
        "as_of": model.as_of,
        "participation": settings.risk.participation,
        "confidence": settings.risk.confidence,
        "positions": table,
    }
    deliver(result, lambda: [exit_sheet(table, settings.risk)], json, out)
