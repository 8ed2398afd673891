"""`factormodel tails`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.cli import flags as flag
from factormodel.cli.output import deliver, say, warn_of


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
    paths: Annotated[int | None, Option(help="Paths of the simulation. Default: 100000.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="DIR", help="Write PNG plots into this folder.")
    ] = None,
    out: flag.Out = None,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """How bad each coin can get, and how sure we are."""
    from factormodel.cli import parsing
    from factormodel.config.layering import override
    from factormodel.reports import plots
    from factormodel.reports.sheets.tails import study_sheet
    from factormodel.studies.tails import tails as study_tails
    from factormodel.workflows.inputs import read_market, with_workers

    settings = parsing.settings_from(config, as_of, crypto=crypto, factors=factors, assets=assets)
    settings = override(settings, "tails", confidence=confidence, horizon=horizon, paths=paths)
    settings = with_workers(settings, jobs, scheduler)
    if plot:
        plots.require_matplotlib()
    market = read_market(settings, say, warn_of)
    study = study_tails(market, coins, settings.inputs.as_of, holdings=holdings, progress=say)
    if plot:
        for path in plots.write_plots(study, plot):
            say(f"Wrote {path}")
    deliver(study, lambda: [study_sheet(study)], json, out)
