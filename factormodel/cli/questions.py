"""The commands that ask a stored model about a book."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.cli import options as flag
from factormodel.cli.output import deliver, enforce, print_json, say, warn
from factormodel.support.errors import InputError


def risk(
    holdings: flag.HoldingsArgument = None,
    benchmark: flag.Benchmark = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    method: flag.Method = None,
    no_events: flag.NoEvents = False,
    calendar_days: Annotated[
        int | None, Option(help="Calendar days that the horizon spans: 3 for Friday to Monday.")
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Also sum by factor, or by this column.")
    ] = None,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """A book's volatility, VaR and ES, where they come from, and its limits."""
    from factormodel.portfolio.book import open_book
    from factormodel.questions.limits import check_limits
    from factormodel.questions.whatif import implied_returns
    from factormodel.reports.sheets import books, risk
    from factormodel.risk.engine import both_ways

    model, settings = flag.open_stored(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    settings = flag.with_risk_flags(settings, confidence, horizon, method, allow_uncovered)
    flag.check_out(out)
    results, shown, limits, sheets = [], [], {}, []
    for book in flag.books(settings):
        market, total = both_ways(model, book, settings, settings.inputs.benchmark, calendar_days)
        shown.append(market if no_events else total)
        limits[book.name] = check_limits(model, book, settings.inputs.benchmark, settings=settings)
        returns = implied_returns(model, open_book(model, book, settings), settings)
        notes = [*model.notes, *shown[-1].notes, *filter(None, limits[book.name]["note"])]
        sheets.append(
            risk.sheet(
                model, market, None if no_events else total, by or [], limits[book.name], returns
            )
        )
        results.append(
            shown[-1].to_dict()
            | {"limits": limits[book.name], "break_even": returns, "notes": notes}
        )
        results[-1] |= {} if no_events else {"without_events": market}
    if by and len(results) > 1 and not json:
        raise InputError("--by is for one book. With many, --json has every book's groups.")
    warn(note for result in results for note in result["notes"])
    if len(results) == 1:
        deliver(results[0], lambda: sheets, json, out)
    else:
        deliver({"books": results}, lambda: [books.sheet(shown, list(limits.values()))], json, out)
    enforce(limits)


def stress(
    holdings: flag.HoldingsArgument = None,
    start: Annotated[str | None, Option(metavar="DATE", help="Replay from this close...")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="...to this one.")] = None,
    shock: Annotated[
        list[str] | None, Option(metavar="NAME=-40%", help="Move an asset or a factor.")
    ] = None,
    still: Annotated[bool, Option("--still", help="Hold all else still in a shock.")] = False,
    custodian: Annotated[str | None, Option(help="This custodian fails.")] = None,
    stablecoin: Annotated[str | None, Option(help="This stablecoin breaks.")] = None,
    loss: Annotated[str | None, Option(metavar="60%", help="What that failure loses.")] = None,
    reverse: Annotated[
        str | None, Option(metavar="10%", help="The likeliest move that loses this.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """The book's loss in the usual scenarios and those in the settings, or in the ones given here."""
    import factormodel as fm
    from factormodel.data.dates import to_day
    from factormodel.questions.changes import fraction, percentage
    from factormodel.reports.sheets.stress import stress_sheet

    model, settings = flag.open_stored(config, as_of, holdings=holdings, store=store, nav=nav)
    settings = flag.with_risk_flags(settings, None, None, None, allow_uncovered)
    book, wanted = flag.book(settings), dict[str, dict]()
    lost = {"loss": percentage(loss, "--loss")} if loss else {}
    if (loss and not (custodian or stablecoin)) or (still and not shock):
        raise InputError("--loss goes with --custodian or --stablecoin, and --still with --shock.")
    if start and end:
        wanted["Replay"] = {
            "start": to_day(start, "--start").date(),
            "end": to_day(end, "--end").date(),
        }
    elif start or end:
        raise InputError("A replay needs two dates. Pass both --start and --end.")
    if shock:
        sizes = {
            name: percentage(size, name) for name, size in flag.pairs(shock, "--shock").items()
        }
        wanted["Shock"] = {"shocks": sizes, "others": "still" if still else "follow"}
    if custodian:
        wanted[f"{custodian} fails"] = {"custodian": custodian, **lost}
    if stablecoin:
        wanted[f"{stablecoin} breaks"] = {"stablecoin": stablecoin, **lost}
    if reverse:
        wanted["Reverse stress"] = {"reverse": fraction(reverse, book.nav, "--reverse")}
    result = fm.stress(model, book, wanted or None, settings=settings)
    warn([*model.notes, *result.notes])
    deliver(result, lambda: [stress_sheet(result)], json, out)


def liquidity(
    holdings: flag.HoldingsArgument = None,
    participation: Annotated[
        float | None, Option(help="Share of a day's volume. Default: 0.1.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    nav: flag.Nav = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Days to exit each position, and its ES over that time."""
    import factormodel as fm
    from factormodel.config.loading import override
    from factormodel.reports.sheets.liquidity import exit_sheet

    model, settings = flag.open_stored(config, as_of, holdings=holdings, store=store, nav=nav)
    settings = override(settings, "risk", participation=participation)
    table = fm.liquidity(model, flag.book(settings), settings=settings)
    warn(model.notes)
    terms = {
        "as_of": model.as_of,
        "participation": settings.risk.participation,
        "confidence": settings.risk.confidence,
    }
    deliver(terms | {"positions": table}, lambda: [exit_sheet(table, settings.risk)], json, out)


def compare(
    holdings: flag.HoldingsArgument = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="Default: the stored model before.")
    ] = None,
    previous: Annotated[
        Path | None, Option(help="The holdings then. Default: as `run` recorded.")
    ] = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Why the book's risk changed between two stored models."""
    import factormodel as fm
    from factormodel.reports.sheets.change import change_sheet
    from factormodel.storage.book_history import recorded_holdings
    from factormodel.storage.store import load_previous

    model, settings = flag.open_stored(config, as_of, holdings=holdings, store=store)
    book, folder = flag.book(settings), settings.inputs.store
    earlier = fm.load_model(folder, since) if since else load_previous(folder, model.as_of)
    before = previous or recorded_holdings(folder, book.name, earlier.as_of)
    result = fm.compare(earlier, model, book, before, settings=settings)
    warn(model.notes)
    deliver(result, lambda: [change_sheet(result, settings.risk)], json, out)


def export(
    folder: Annotated[Path, Argument(help="Where to write the three tables.")] = Path("export"),
    format: Annotated[str, Option(help="csv, parquet or xlsx.")] = "csv",
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.xlsx", help="Write one workbook instead.")
    ] = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Write the joint model for an optimiser: exposures, factor covariance and specific risk."""
    from factormodel.reports import export as exporting

    model, _ = flag.open_stored(config, as_of, store=store)
    warn(model.notes)
    if out:
        from factormodel.reports.sheets.factors import model_sheets
        from factormodel.reports.workbook import write_sheets

        paths = [write_sheets(model_sheets(exporting.model_tables(model)), out)]
    else:
        paths = exporting.export(model, folder, format)
    say(f"Wrote {', '.join(map(str, paths))}, in annual fractions")
    if json:
        print_json(
            {"as_of": model.as_of, "files": list(map(str, paths)), "units": "annual fractions"}
        )
