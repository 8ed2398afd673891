"""`factormodel optimize`."""

from pathlib import Path
from typing import Annotated, cast

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, say, warn


def optimize(
    holdings: flag.HoldingsArgument = None,
    goal: Annotated[
        str,
        Option(help="What to find: largest, min-variance, min-es, risk-budget, hedge or hedge-es."),
    ] = "largest",
    asset: Annotated[
        list[str] | None, flag.repeated("NAME", "An asset or a contract to trade.")
    ] = None,
    budget: Annotated[
        list[str] | None,
        flag.repeated("es=3%", "A cap on volatility, es, tracking_error or risk_share."),
    ] = None,
    risk_budget: Annotated[
        list[str] | None, flag.repeated("BTC=60%", "An asset's share of the mix's risk.")
    ] = None,
    total: Annotated[
        str | None,
        Option(metavar="5%", help="The total weight of the assets traded. Default: as now."),
    ] = None,
    bound: Annotated[
        list[str] | None,
        flag.repeated("BTC=1%:5%", "An asset's least and most weight, or notional."),
    ] = None,
    group: Annotated[
        list[str] | None, flag.repeated("crypto=:10%", "A group's least and most weight.")
    ] = None,
    turnover: Annotated[
        str | None, Option(metavar="10%", help="The most that buys and sells may add up to.")
    ] = None,
    fund: flag.Funding = None,
    trades: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write the trades to a file that `whatif --trades` reads."),
    ] = None,
    benchmark: flag.Benchmark = None,
    store: flag.Store = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    no_events: flag.NoEvents = False,
    book: flag.Book = None,
    nav: flag.Nav = None,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Size an allocation, find the best mix, or hedge. The answer is a list of trades."""
    from factormodel.cli import parsing
    from factormodel.config.layering import with_risk_options
    from factormodel.questions import optimize as optimiser
    from factormodel.questions.amounts import fraction
    from factormodel.questions.limits import breaches, check_limits
    from factormodel.reports.export import write_trades
    from factormodel.reports.sheets.whatif import optimum_sheet
    from factormodel.workflows.inputs import read_one_book

    model, settings = parsing.stored_model(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    settings = with_risk_options(settings, confidence, horizon)
    held, against = read_one_book(settings, book), settings.inputs.benchmark
    budgets = {
        key.lower().replace("-", "_"): fraction(text, held.nav, key)
        for key, text in parsing.pairs(budget, "--budget").items()
    }
    result = optimiser.optimize(
        model,
        held,
        cast(optimiser.Goal, goal),
        parsing.comma_separated(asset),
        budget=budgets,
        risk_budgets=parsing.percentages(risk_budget, "--risk-budget"),
        total=fraction(total, held.nav, "--total") if total else None,
        bounds=parsing.ranges(bound, "--bound", held.nav),
        groups=parsing.ranges(group, "--group", held.nav),
        turnover=fraction(turnover, held.nav, "--turnover") if turnover else None,
        funding=parsing.comma_separated(fund) or "cash",
        benchmark=against,
        events=not no_events,
        settings=settings,
    )
    if trades:
        say(f"Wrote {write_trades(result.trades, trades)}")
    limits = check_limits(model, result.what_if.holdings, against, settings=settings)
    broken = [f"After these trades, {words}" for words in breaches(limits)]
    warn([*model.notes, *result.what_if.notes, *broken])
    deliver(result, lambda: [optimum_sheet(result)], json, out)
