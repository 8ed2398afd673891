"""The commands that try or propose changes to a book."""

from pathlib import Path
from typing import Annotated

from typer import Option

from factormodel.cli import options as flag
from factormodel.cli.output import deliver, enforce, say, warn
from factormodel.support.errors import InputError

Funding = Annotated[
    list[str] | None, Option(metavar="SOURCE", help="cash (default), pro-rata, or assets to sell.")
]


def _many(metavar: str, words: str, name: str | None = None) -> object:
    return Option(*filter(None, [name]), metavar=metavar, help=f"{words} Repeat for more.")


def whatif(
    holdings: flag.HoldingsArgument = None,
    targets: Annotated[
        list[str] | None, _many("BTC=5%", "Set a weight, or money like 5m.", "--set")
    ] = None,
    add: Annotated[list[str] | None, _many("BTC=1%", "Buy, or with a minus sell.")] = None,
    remove: Annotated[list[str] | None, _many("ASSET", "Sell all of it.")] = None,
    move: Annotated[
        list[str] | None, _many("BTC@FROM=TO", "Change custodian; @FROM is optional.")
    ] = None,
    trades: Annotated[Path | None, Option(help="A file of Asset and Trade or Target.")] = None,
    sweep: Annotated[
        str | None, Option(metavar="ASSET", help="Run its weight from 0 to 20%.")
    ] = None,
    fund: Funding = None,
    benchmark: flag.Benchmark = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    method: flag.Method = None,
    no_events: flag.NoEvents = False,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Risk before and after a change to the book. Limits are checked on the book after it."""
    import factormodel as fm
    from factormodel.reports.sheets.whatif import what_if_sheet

    if not (targets or add or remove or move or trades or sweep):
        raise InputError(
            "Nothing is changed. Pass --set BTC=5%, --add, --remove, --move, --trades or --sweep."
        )
    model, settings = flag.open_stored(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    settings = flag.with_risk_flags(settings, confidence, horizon, method, allow_uncovered)
    against, funding, events = settings.inputs.benchmark, _split(fund) or "cash", not no_events
    result = fm.what_if(
        model,
        flag.book(settings),
        flag.pairs(targets, "--set"),
        add=flag.pairs(add, "--add"),
        remove=remove or (),
        move=flag.pairs(move, "--move"),
        trades=trades,
        funding=funding,
        benchmark=against,
        events=events,
        settings=settings,
    )
    swept = (
        fm.sweep(model, result.holdings, sweep, funding=funding, events=events, settings=settings)
        if sweep
        else None
    )
    returns = fm.break_even(model, result.holdings, settings=settings)
    limits = fm.check_limits(model, result.holdings, against, settings=settings)
    warn([*model.notes, *result.notes, *filter(None, limits["note"])])
    extras = {"sweep": swept, "break_even": returns, "limits": limits}
    deliver(
        result.to_dict() | extras,
        lambda: [what_if_sheet(result, swept, returns, limits)],
        json,
        out,
    )
    enforce({result.after.name: limits})


def optimize(
    holdings: flag.HoldingsArgument = None,
    goal: Annotated[
        str, Option(help="largest, min-variance, min-es, risk-budget, hedge or hedge-es.")
    ] = "largest",
    asset: Annotated[list[str] | None, _many("NAME", "What may be traded.")] = None,
    budget: Annotated[
        list[str] | None, _many("es=3%", "volatility, es, tracking_error or risk_share.")
    ] = None,
    risk_budget: Annotated[
        list[str] | None, _many("BTC=60%", "Its share of the mix's risk.")
    ] = None,
    total: Annotated[
        str | None, Option(metavar="5%", help="The mix's weight. Default: as now.")
    ] = None,
    bound: Annotated[list[str] | None, _many("BTC=1%:5%", "Least and most of an asset.")] = None,
    group: Annotated[list[str] | None, _many("crypto=:10%", "Least and most of a group.")] = None,
    turnover: Annotated[str | None, Option(metavar="10%", help="Most buys plus sells.")] = None,
    fund: Funding = None,
    trades: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write the trades, for whatif.")
    ] = None,
    benchmark: flag.Benchmark = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    no_events: flag.NoEvents = False,
    nav: flag.Nav = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Size an allocation, find the best mix, or hedge. The answer is a list of trades."""
    from typing import cast

    import factormodel as fm
    from factormodel.questions.changes import fraction, percentage
    from factormodel.questions.limits import breaches
    from factormodel.questions.optimize import Goal
    from factormodel.reports.export import write_table
    from factormodel.reports.sheets.whatif import optimum_sheet

    model, settings = flag.open_stored(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    settings = flag.with_risk_flags(settings, confidence, horizon, None, False)
    flag.check_out(out)
    book = flag.book(settings)

    def ranges(words: list[str] | None, name: str) -> dict[str, tuple[float | None, float | None]]:
        found = {}
        for key, text in flag.pairs(words, name).items():
            if text.count(":") != 1:
                raise InputError(f"{name} {key}={text}: write LEAST:MOST, such as 1%:5% or :5%.")
            low, high = (fraction(end, book.nav, key) if end else None for end in text.split(":"))
            found[key] = (low, high)
        return found

    result = fm.optimize(
        model,
        book,
        cast(Goal, goal),
        _split(asset),
        budget={
            key.lower().replace("-", "_"): fraction(text, book.nav, key)
            for key, text in flag.pairs(budget, "--budget").items()
        },
        risk_budgets={
            key: percentage(text, key)
            for key, text in flag.pairs(risk_budget, "--risk-budget").items()
        },
        total=fraction(total, book.nav, "--total") if total else None,
        bounds=ranges(bound, "--bound"),
        groups=ranges(group, "--group"),
        turnover=fraction(turnover, book.nav, "--turnover") if turnover else None,
        funding=_split(fund) or "cash",
        benchmark=settings.inputs.benchmark,
        events=not no_events,
        settings=settings,
    )
    if trades:
        table = result.trades["trade"].map(lambda trade: f"{100 * trade:.6f}%").to_frame()
        say(f"Wrote {write_table(table, trades)}")
    limits = fm.check_limits(
        model, result.what_if.holdings, settings.inputs.benchmark, settings=settings
    )
    warn(
        [
            *model.notes,
            *result.what_if.notes,
            *(f"After these trades, {words}" for words in breaches(limits)),
        ]
    )
    deliver(result, lambda: [optimum_sheet(result)], json, out)


def _split(words: list[str] | None) -> list[str]:
    return [name.strip() for word in words or [] for name in word.split(",")]
