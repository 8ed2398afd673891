"""`factormodel backtest`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, say, warn_of
from factormodel.support.errors import InputError


def backtest(
    holdings: Annotated[
        list[Path] | None,
        Argument(help="Holdings files, of one date or of several. Default: as in the settings."),
    ] = None,
    crypto: flag.Crypto = None,
    factors: flag.Factors = None,
    assets: flag.Assets = None,
    implied: flag.Implied = None,
    coin: Annotated[
        list[str] | None, Option(help="Test the per-coin methods on this coin, instead of a book.")
    ] = None,
    forecasts: Annotated[
        Path | None, Option(help="Test your own file of date, var, es, loss instead.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first day tested. Default: three years ago.")
    ] = None,
    end: Annotated[
        str | None,
        Option(metavar="DATE", help="The last day tested. Default: the last with prices."),
    ] = None,
    confidence: Annotated[
        list[float] | None, Option(help="A confidence level to test. Default: 0.975 and 0.99.")
    ] = None,
    horizon: Annotated[
        int | None, Option(help="Days in each period, also of --forecasts. Default: 1.")
    ] = None,
    no_overlap: Annotated[
        bool, Option("--no-overlap", help="Start each period where the last one ended.")
    ] = False,
    held: Annotated[
        bool, Option("--held", help="Also test the earlier holdings that `run` recorded.")
    ] = False,
    store: flag.Store = None,
    method: flag.Method = None,
    out: flag.Out = None,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Walk the model through the past, and test its VaR and ES."""
    from factormodel.backtests.coins import backtest_coins
    from factormodel.backtests.imported import backtest_forecasts
    from factormodel.cli import parsing
    from factormodel.config.layering import with_risk_options
    from factormodel.reports.sheets.backtest import GUIDE, backtest_sheet
    from factormodel.workflows.backtesting import backtest_files
    from factormodel.workflows.inputs import read_market, with_workers

    settings = parsing.settings_from(
        config, crypto=crypto, factors=factors, assets=assets, implied=implied, store=store
    )
    settings = with_workers(with_risk_options(settings, method=method), jobs, scheduler)
    subjects = [subject for subject in (holdings, coin, forecasts) if subject]
    if len(subjects) > 1 or ((coin or forecasts) and (method or no_overlap or held)):
        raise InputError(
            "Give books, or --coin, or --forecasts. --method, --no-overlap and --held are for books."
        )
    days = 1 if horizon is None else horizon
    if coin and days != 1:
        raise InputError(
            "The per-coin methods forecast one day. For --horizon, test a book that holds the coin."
        )
    last, levels = end or settings.inputs.as_of, confidence or None
    guide = "Each forecast against the loss that followed it."
    if forecasts:
        if start or end or len(confidence or []) > 1:
            raise InputError(
                "A file of forecasts is tested whole, at one --confidence or by its column."
            )
        result = backtest_forecasts(
            forecasts, levels[0] if levels else None, horizon=horizon, settings=settings
        )
    elif coin:
        market = read_market(settings, say, warn_of)
        result = backtest_coins(market, coin, start, last, levels, progress=say)
    else:
        guide = GUIDE
        result = backtest_files(
            settings, holdings, start, last, levels, days, not no_overlap, held, say, warn_of
        )
    deliver(result, lambda: [backtest_sheet(result, guide)], json, out)
