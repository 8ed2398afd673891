"""`factormodel stress`."""

from typing import Annotated, Any

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, warn
from factormodel.support.errors import InputError


def stress(
    holdings: flag.HoldingsArgument = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="Replay history from this close.")
    ] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="End the replay at this close.")] = None,
    shock: Annotated[
        list[str] | None, Option(metavar="NAME=-40%", help="Move an asset or a factor.")
    ] = None,
    still: Annotated[bool, Option("--still", help="Hold all else still in a shock.")] = False,
    volatility: Annotated[
        list[str] | None,
        Option(metavar="[NAME=]20%", help="Add points to implied volatility, beside any move."),
    ] = None,
    basis: Annotated[
        str | None,
        Option(metavar="10%", help="Move futures' annual basis this far against the book."),
    ] = None,
    custodian: Annotated[str | None, Option(help="This custodian fails.")] = None,
    stablecoin: Annotated[str | None, Option(help="This stablecoin breaks.")] = None,
    loss: Annotated[
        str | None,
        Option(metavar="60%", help="The share lost when the custodian or stablecoin fails."),
    ] = None,
    reverse: Annotated[
        str | None, Option(metavar="10%", help="Find the likeliest move that loses this much.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    book: flag.Book = None,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """The book's loss in the usual scenarios and those in the settings, or in the ones given here."""
    from factormodel.cli import parsing
    from factormodel.config.layering import with_risk_options
    from factormodel.data.dates import to_day
    from factormodel.questions.amounts import fraction, percentage
    from factormodel.questions.stress import stress as stress_test
    from factormodel.reports.sheets.stress import stress_sheet
    from factormodel.workflows.inputs import read_one_book

    model, settings = parsing.stored_model(config, as_of, holdings=holdings, store=store, nav=nav)
    settings = with_risk_options(settings, allow_uncovered=allow_uncovered)
    held = read_one_book(settings, book)
    lost = {"loss": percentage(loss, "--loss")} if loss else {}
    if (loss and not (custodian or stablecoin)) or (still and not shock):
        raise InputError("--loss goes with --custodian or --stablecoin, and --still with --shock.")
    if bool(start) != bool(end):
        raise InputError("A replay needs two dates. Pass both --start and --end.")

    wanted: dict[str, dict[str, Any]] = {}
    if start and end:
        wanted["Replay"] = {
            "start": to_day(start, "--start").date(),
            "end": to_day(end, "--end").date(),
        }
    if shock:
        sizes = parsing.percentages(shock, "--shock")
        wanted["Shock"] = {"shocks": sizes, "others": "still" if still else "follow"}
    if volatility:
        points = {"volatility": _points(volatility)}
        wanted = {name: move | points for name, move in wanted.items()} or {"Volatility": points}
    if basis:
        wanted["Basis"] = {"basis": percentage(basis, "--basis")}
    if custodian:
        wanted[f"{custodian} fails"] = {"custodian": custodian, **lost}
    if stablecoin:
        wanted[f"{stablecoin} breaks"] = {"stablecoin": stablecoin, **lost}
    if reverse:
        wanted["Reverse stress"] = {"reverse": fraction(reverse, held.nav, "--reverse")}
    result = stress_test(model, held, wanted or None, settings=settings)
    warn([*model.notes, *result.notes])
    deliver(result, lambda: [stress_sheet(result)], json, out)


def _points(words: list[str]) -> float | dict[str, float]:
    from factormodel.cli.parsing import percentages
    from factormodel.questions.amounts import percentage

    if all("=" in word for word in words):
        return percentages(words, "--volatility")
    if len(words) > 1:
        raise InputError(
            "--volatility takes one figure for every option, such as 20%, or one for each "
            "underlying, such as BTC=20%."
        )
    return percentage(words[0], "--volatility")
