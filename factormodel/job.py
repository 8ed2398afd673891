"""The monthly job's steps, apart from showing their results."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from factormodel.data.holdings import Holdings, HoldingsLike, load_holdings
from factormodel.data.loading import load_market
from factormodel.data.market import Market
from factormodel.errors import InputError
from factormodel.model import RiskModel
from factormodel.risk.book import open_book
from factormodel.risk.review import Review, review
from factormodel.settings import Settings
from factormodel.store import stored_twin

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """Progress that nobody is watching."""


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything in one book's workbook."""

    review: Review
    inputs: dict[str, str]


def read_market(settings: Settings, progress: Progress = silent) -> Market:
    inputs = settings.inputs
    if inputs.crypto is None:
        raise InputError(
            "No coin prices are named. Pass --crypto PATH, or set crypto under [inputs] in "
            "factormodel.toml. `factormodel demo` shows a working set of files."
        )
    progress("Reading prices")
    return load_market(inputs.crypto, inputs.factors, inputs.assets, settings=settings)


def examine(
    model: RiskModel,
    holdings: HoldingsLike,
    benchmark: HoldingsLike | None,
    settings: Settings,
    progress: Progress = silent,
) -> Findings:
    given: list[Holdings] = [
        load_holdings(source, settings=settings)
        for source in (holdings, benchmark)
        if source is not None
    ]
    book, *others = (open_book(model, each, settings) for each in given)
    progress(f"Measuring {book.name}")
    inputs = {**model.inputs, **{each.source: each.digest for each in given if each.digest}}
    return Findings(review(model, book, others[0] if others else None, settings), inputs)


def keep(model: RiskModel, store: Path, replace: bool) -> str:
    """Store the model, unless the same estimates are there, and say which it was."""
    if not replace and (twin := stored_twin(model, store)):
        kept = f"{store} already holds the model of {model.as_of:%Y-%m-%d}"
        if (twin.settings.events, twin.settings.risk) == (
            model.settings.events,
            model.settings.risk,
        ):
            return kept
        return f"{kept}, with other risk or event settings; --replace would store these"
    return f"Stored the model in {model.save(store, replace=replace)}"
