"""The commands that work from price history rather than from a stored model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.cli import options as flag
from factormodel.cli.output import deliver, say
from factormodel.support.errors import InputError


def tails(
    coins: Annotated[
        list[str] | None, Argument(help="One coin in depth, or several jointly. Default: all.")
    ] = None,
    crypto: flag.Crypto = None,
    factors: flag.Factors = None,
    assets: flag.Assets = None,
    holdings: Annotated[Path | None, Option(help="Also measure MES against this book.")] = None,
    as_of: flag.AsOf = None,
    confidence: flag.Confidence = None,
    horizon: Annotated[int | None, Option(help="Days of the simulation. Default: 10.")] = None,
    paths: Annotated[int | None, Option(help="Of the simulation. Default: 100000.")] = None,
    plot: Annotated[Path | None, Option(metavar="DIR", help="Write PNG plots there.")] = None,
    out: flag.Out = None,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """How bad each coin can get, and how sure we are."""
    from factormodel.config.loading import override
    from factormodel.reports import plots
    from factormodel.reports.sheets.tails import study_sheet
    from factormodel.studies import tails as tail_study
    from factormodel.workflows import examine as job

    settings = flag.read_settings(config, as_of, crypto=crypto, factors=factors, assets=assets)
    settings = override(settings, "tails", confidence=confidence, horizon=horizon, paths=paths)
    settings = flag.with_workers(settings, jobs, scheduler)
    flag.check_out(out)
    if plot:
        plots.require_matplotlib()
    market = job.read_market(settings, say)
    study = tail_study.tails(market, coins, settings.inputs.as_of, holdings=holdings, progress=say)
    for path in plots.write_plots(study, plot) if plot else []:
        say(f"Wrote {path}")
    deliver(study, lambda: [study_sheet(study)], json, out)


def backtest(
    holdings: Annotated[
        list[Path] | None, Argument(help="Books. Default: as in the settings.")
    ] = None,
    crypto: flag.Crypto = None,
    factors: flag.Factors = None,
    assets: flag.Assets = None,
    coin: Annotated[
        list[str] | None, Option(help="Test the per-coin methods instead; repeat for more.")
    ] = None,
    forecasts: Annotated[
        Path | None, Option(help="Test your own file of date, var, es, loss instead.")
    ] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="Default: three years ago.")] = None,
    end: Annotated[
        str | None, Option(metavar="DATE", help="Default: the last day with prices.")
    ] = None,
    confidence: Annotated[
        list[float] | None, Option(help="Repeat for more. Default: 0.975 and 0.99.")
    ] = None,
    horizon: Annotated[int, Option(help="Days in each period; they do not overlap.")] = 1,
    method: flag.Method = None,
    out: flag.Out = None,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Walk the model through the past, and test its VaR and ES."""
    import factormodel as fm
    from factormodel.reports.sheets.backtest import GUIDE, backtest_sheet
    from factormodel.workflows import examine as job

    settings = flag.read_settings(config, None, crypto=crypto, factors=factors, assets=assets)
    settings = flag.with_risk_flags(settings, None, None, method, False)
    settings = flag.with_workers(settings, jobs, scheduler)
    flag.check_out(out)
    if sum(map(bool, (holdings, coin, forecasts))) > 1 or (
        (coin or forecasts) and (horizon != 1 or method)
    ):
        raise InputError(
            "Give books, or --coin, or --forecasts. --horizon and --method are for books."
        )
    last, guide = end or settings.inputs.as_of, "Each forecast against the loss that followed it."
    if forecasts:
        if start or end or len(confidence or []) > 1:
            raise InputError(
                "A file of forecasts is tested whole, at one --confidence or by its column."
            )
        result = fm.backtest_forecasts(
            forecasts, confidence[0] if confidence else None, settings=settings
        )
    elif coin:
        market = job.read_market(settings, say)
        result = fm.backtest_coins(market, coin, start, last, confidence or None, progress=say)
    else:
        files = holdings or [
            flag.required(settings.inputs.holdings, "holdings", "Name a holdings file")
        ]
        found = [
            book
            for file in files
            for book in fm.load_books(
                file, nav=flag.for_holdings(settings, file).inputs.nav, settings=settings
            )
        ]
        names = [book.name for book in found]
        books = {book.name if names.count(book.name) == 1 else book.source: book for book in found}
        market, guide = job.read_market(settings, say), GUIDE
        result = fm.backtest(
            market, books, start, last, confidence or None, horizon=horizon, progress=say
        )
    deliver(result, lambda: [backtest_sheet(result, guide)], json, out)
