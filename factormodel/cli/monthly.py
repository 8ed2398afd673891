"""The commands that estimate a model: run and update."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from factormodel.cli import options as flag
from factormodel.cli.output import deliver, enforce, print_json, say, warn

if TYPE_CHECKING:
    from factormodel.config.settings import Settings


def run(
    crypto: flag.Crypto = None,
    factors: flag.Factors = None,
    assets: flag.Assets = None,
    holdings: flag.HoldingsOption = None,
    benchmark: flag.Benchmark = None,
    nav: flag.Nav = None,
    as_of: flag.AsOf = None,
    store: flag.Store = None,
    out: flag.Out = None,
    confidence: flag.Confidence = None,
    horizon: flag.Horizon = None,
    method: flag.Method = None,
    allow_uncovered: flag.Uncovered = False,
    replace: flag.Replace = False,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """The monthly job: estimate and store the model, and write the workbook."""
    files = {"crypto": crypto, "factors": factors, "assets": assets, "store": store, "out": out}
    settings = flag.read_settings(
        config, as_of, holdings=holdings, benchmark=benchmark, nav=nav, **files
    )
    asked = flag.with_risk_flags(settings, confidence, horizon, method, allow_uncovered)
    run_job(settings, flag.with_workers(asked, jobs, scheduler), replace, json)


def run_job(settings: "Settings", asked: "Settings", replace: bool, json: bool) -> None:
    """`settings` are stored with the model; `asked` also has the flags of this one run.

    All that can refuse the input runs before the store or the workbook is touched.
    """
    from factormodel.portfolio.holdings import load_holdings
    from factormodel.reports import committee, terminal
    from factormodel.reports.sheets import books, summary
    from factormodel.risk_model import estimate
    from factormodel.storage import book_history
    from factormodel.storage.store import stored_twin
    from factormodel.support.files import (
        check_folder,
        checked_workbook_path,
        replacing,
        write_durably,
    )
    from factormodel.workflows import examine as job

    inputs = settings.inputs
    out = checked_workbook_path(inputs.out or Path("report.xlsx"))
    check_folder(inputs.store, inputs.store)
    committee.read_logo(settings.report.logo)
    holdings = flag.books(settings, "Pass --holdings FILE")
    paths = committee.workbook_paths(out, [book.name for book in holdings])
    benchmark = load_holdings(inputs.benchmark, settings=settings) if inputs.benchmark else None
    market = job.read_market(settings, say)
    say(f"Estimating the model from {market}")
    model = estimate(market, inputs.as_of)
    if not replace:
        stored_twin(model, inputs.store)
        # A damaged record must stop the job now, before the model is stored.
        for book in holdings:
            book_history.recorded_holdings(inputs.store, book.name, model.as_of)
    results = job.examine(model, holdings, benchmark, asked, market, inputs.store, say)
    with ExitStack() as drafts:
        for path, content in zip(paths, committee.workbooks(results), strict=True):
            write_durably(drafts.enter_context(replacing(path)), content)
        say(job.keep(model, inputs.store, replace))
        for each in results:
            warn(book_history.record(inputs.store, each.holdings, each.review.total, replace))
    say(f"Wrote {', '.join(map(str, paths))}")
    warn(note for each in results for note in each.notes)
    if json:
        result = results[0].to_dict() if len(results) == 1 else {"books": results}
        print_json(result | {"workbook": str(out)})
    elif len(results) == 1:
        terminal.show(summary.for_terminal(results[0]))
    else:
        terminal.show_sheets([books.results_sheet(results)])
    enforce({each.holdings.name: each.limits for each in results})


def update(
    crypto: flag.Crypto = None,
    factors: flag.Factors = None,
    assets: flag.Assets = None,
    as_of: flag.AsOf = None,
    store: flag.Store = None,
    replace: flag.Replace = False,
    out: flag.Out = None,
    config: flag.Config = None,
    json: flag.Json = False,
) -> None:
    """Estimate and store the model, without a workbook."""
    from factormodel.reports.sheets import coverage
    from factormodel.risk_model import estimate
    from factormodel.support.files import check_folder
    from factormodel.workflows import examine as job

    files = {"crypto": crypto, "factors": factors, "assets": assets, "store": store}
    settings = flag.read_settings(config, as_of, **files)
    check_folder(settings.inputs.store, settings.inputs.store)
    flag.check_out(out)
    market = job.read_market(settings, say)
    say(f"Estimating the model from {market}")
    model = estimate(market, settings.inputs.as_of)
    say(job.keep(model, settings.inputs.store, replace))
    warn(model.notes)
    result = {"as_of": model.as_of, "factors": list(model.exposures.columns), "notes": model.notes}
    result |= {"coverage": model.coverage.rename_axis("name"), "quality": model.quality}
    deliver(result, lambda: [coverage.model_sheet(model)], json, out)
