"""The monthly job's steps, apart from showing their results."""

from dataclasses import dataclass
from pathlib import Path

from factormodel.backtests.result import Backtest
from factormodel.backtests.walk import backtest
from factormodel.data.holdings import Holdings, HoldingsLike, load_holdings
from factormodel.data.loading import load_market
from factormodel.data.market import Market
from factormodel.errors import InputError
from factormodel.model import RiskModel
from factormodel.progress import Progress, silent
from factormodel.risk.book import Book, open_book
from factormodel.risk.review import Review, review
from factormodel.settings import Settings
from factormodel.store import stored_twin
from factormodel.tail_study import TailStudy, held_tails

_NEEDS_PRICES = "it needs the price history, and only a stored model was given."


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything in one book's workbook. A part that was not computed is the reason why."""

    review: Review
    inputs: dict[str, str]
    tails: TailStudy | str
    backtest: Backtest | str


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
    market: Market | None = None,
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
    reviewed = review(model, book, others[0] if others else None, settings)
    tails = held_tails(market, model, book, settings, progress) if market else _NEEDS_PRICES
    tested = _backtest(market, model, book, settings, progress) if market else _NEEDS_PRICES
    return Findings(reviewed, inputs, tails, tested)


def _backtest(
    market: Market, model: RiskModel, book: Book, settings: Settings, progress: Progress
) -> Backtest | str:
    if not settings.backtest.years:
        return "years is 0 under [backtest] in the settings."
    weights = dict(zip(book.assets, book.by_asset(book.weights), strict=True))
    known, chosen = (
        market.until(model.as_of),
        settings.model_copy(update={"model": model.settings.model}),
    )
    return backtest(
        known, {book.name: weights}, end=model.as_of, settings=chosen, progress=progress
    )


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
