"""The demo: a simulated market and books, taken through the whole monthly job."""

from pathlib import Path

import pandas as pd

from factormodel.config.loading import FILE_NAME, load_settings
from factormodel.config.settings import Settings
from factormodel.config.template import template
from factormodel.risk_model import estimate
from factormodel.storage.book_history import record
from factormodel.support.errors import InputError
from factormodel.support.files import replacing
from factormodel.support.progress import Progress, silent
from factormodel.workflows.inputs import read_market, read_one_book
from factormodel.workflows.monthly import MonthlyRun, run
from factormodel.workflows.report import write_report
from factormodel.workflows.simulated_hedges import hedged_book
from factormodel.workflows.simulated_market import market_files

_HEDGED = Path("hedged.csv")
"""The book with derivatives. Its workbook has the same stem."""

_BOOKS = {
    "holdings.csv": """Asset,Market Value,Custodian
STOCKS,190000000,Bank
GLOBAL,80000000,Bank
BONDS,120000000,Bank
LOANS,35000000,Bank
PROPERTY,30000000,Bank
MINER,2000000,Bank
BTC,8000000,Cold storage
BTC,2000000,Exchange
ETH,4000000,Cold storage
WBTC,500000,Exchange
SIMNEW,500000,Exchange
USDC,3000000,Exchange
Cash,25000000,Bank
""",
    "pension.csv": "Asset,Weight\nSTOCKS,0.40\nGLOBAL,0.17\nBONDS,0.30\nLOANS,0.08\nCash,0.05\n",
    "policy.csv": "Asset,Weight\nSTOCKS,0.6\nBONDS,0.4\n",
}
_SETTINGS = {
    "inputs.crypto": "crypto",
    "inputs.factors": "factors",
    "inputs.assets": "assets",
    "inputs.implied": "implied",
    "inputs.holdings": "holdings.csv",
    "inputs.benchmark": "policy.csv",
    "inputs.out": "report.xlsx",
    "data.simulated": True,
    "events.custodians": {"Exchange": {"probability": 0.0001, "loss": 0.6}},
    "backtest.years": 1,
    "report.title": "Crypto risk report (simulated data)",
}
_LIMITS = """
[[limits]]
measure = "es"
max = 0.04

[[limits]]
measure = "weight"
group = "crypto"
max = 0.1
"""


def write_demo(folder: Path) -> Path:
    """Write the files, and return the path of their settings. A user's own file is never replaced."""
    files = {folder / name: text.encode() for name, text in _demo_files().items()}
    for path, content in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise InputError(
                f"{path} exists and is not the demo's. Name a new folder for the demo."
            )
    for path, content in files.items():
        with replacing(path) as draft:
            draft.write_bytes(content)
    return folder / FILE_NAME


def run_demo(folder: Path, progress: Progress) -> MonthlyRun:
    """The run of the main book. The hedged one gets only a workbook, and no record in the store."""
    settings = load_settings(write_demo(folder))
    progress(f"Wrote a simulated market, books and settings to {folder}")
    _store_earlier_months(settings, progress)
    result = run(settings, replace=True, no_cache=True, progress=progress)
    hedged = folder / _HEDGED
    workbook = write_report(result.model, hedged, hedged.with_suffix(".xlsx"), settings=settings)
    progress(f"Wrote {workbook}, for a simulated book with a basis trade and a collar")
    return result


def _store_earlier_months(settings: Settings, progress: Progress) -> None:
    """Store what the runs of the months before would have, so that the workbook shows a change."""
    market, store = read_market(settings, silent, silent), settings.inputs.store
    book = read_one_book(settings)
    progress("Storing the three months before")
    for day in ("2023-09-29", "2023-10-31", "2023-11-30"):
        model = estimate(market, day)
        model.save(store, replace=True)
        is_listed_yet = pd.notna(model.resolver.find_all(book.positions.assets))
        held = book.with_positions(book.positions.take(is_listed_yet))
        record(store, held, model.risk(held), overwrite=True)


def _demo_files() -> dict[str, str]:
    settings = template(_SETTINGS) + _LIMITS
    readme = "Every file here is simulated. Copy their layout; do not rely on their figures.\n"
    market = market_files(with_implied=True)
    books = _BOOKS | {_HEDGED.name: hedged_book(market)}
    return market | books | {FILE_NAME: settings, "README.txt": readme}
