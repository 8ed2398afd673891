"""The committee's workbook for one book, from a model that is already estimated."""

import os
from pathlib import Path

from factormodel.config.loading import SettingsLike
from factormodel.data.market import Market
from factormodel.model.data import ModelData
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.portfolio.loading import load_holdings
from factormodel.questions.settings import under_settings
from factormodel.reports.committee import committee_workbook
from factormodel.support.files import checked_workbook_path, replacing, write_durably
from factormodel.support.garbage import collecting_seldom
from factormodel.workflows.examine import examine


def write_report(
    model: ModelData,
    holdings: HoldingsLike,
    path: str | os.PathLike[str],
    *,
    benchmark: HoldingsLike | None = None,
    market: Market | None = None,
    settings: SettingsLike = None,
) -> Path:
    """Write the workbook of `factormodel run` for one book, to `path`.

    The sheets that need price history are filled in only if the `market` is given.
    """
    target = checked_workbook_path(path)
    model, chosen = under_settings(model, settings)
    book = load_holdings(holdings, settings=chosen)
    against = None if benchmark is None else load_holdings(benchmark, settings=chosen)
    with collecting_seldom():
        content = committee_workbook(examine(model, [book], against, chosen, market)[0])
    with replacing(target) as draft:
        write_durably(draft, content)
    return target
