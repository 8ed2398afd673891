"""`factormodel whatif`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, enforce, warn
from factormodel.support.errors import InputError


def whatif(
    holdings: flag.HoldingsArgument = None,
    targets: Annotated[
        list[str] | None, flag.repeated("BTC=5%", "Set a weight, or money like 5m.", "--set")
    ] = None,
    add: Annotated[
        list[str] | None,
        flag.repeated("BTC=1%", "Buy, or with a minus sell. MBTH4=-10 is in contracts."),
    ] = None,
    remove: Annotated[list[str] | None, flag.repeated("ASSET", "Sell all of this asset.")] = None,
    move: Annotated[
        list[str] | None, flag.repeated("BTC@FROM=TO", "Change custodian; @FROM is optional.")
    ] = None,
    trades: Annotated[
        Path | None, Option(help="A file of trades: Asset, and Trade, Target or Quantity.")
    ] = None,
    sweep: Annotated[
        str | None,
        Option(metavar="ASSET", help="Show risk as this asset's weight runs from 0 to 20%."),
    ] = None,
    fund: flag.Funding = None,
    benchmark: flag.Benchmark = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    method: flag.Method = None,
    no_events: flag.NoEvents = False,
    book: flag.Book = None,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Risk before and after a change to the book. Limits are checked on the book after it."""
    from factormodel.cli import parsing
    from factormodel.config.layering import with_risk_options
    from factormodel.questions.changes import changes_from
    from factormodel.questions.trade_files import read_trades
    from factormodel.reports.sheets.whatif import what_if_sheet
    from factormodel.workflows.inputs import Subject, read_benchmark, read_one_book
    from factormodel.workflows.trial import try_changes

    if not (targets or add or remove or move or trades or sweep):
        raise InputError(
            "Nothing is changed. Pass --set BTC=5%, --add, --remove, --move, --trades or --sweep."
        )
    model, settings = parsing.stored_model(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    settings = with_risk_options(settings, confidence, horizon, method, allow_uncovered)
    changes = read_trades(trades, settings) if trades else []
    changes += changes_from(
        set=parsing.pairs(targets, "--set"),
        add=parsing.pairs(add, "--add"),
        remove=remove or (),
        move=parsing.pairs(move, "--move"),
    )
    funding = parsing.comma_separated(fund) or "cash"
    subject = Subject(model, settings, read_one_book(settings, book), read_benchmark(settings))
    trial = try_changes(subject, changes, funding, not no_events, sweep)
    warn(trial.notes)
    deliver(
        trial,
        lambda: [what_if_sheet(trial.what_if, trial.sweep, trial.break_even, trial.limits)],
        json,
        out,
    )
    enforce({trial.what_if.after.name: trial.limits})
