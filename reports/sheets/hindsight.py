"""Did we see it coming: the committee's page of the backtest, and its tests for the appendix."""

from dataclasses import replace

import pandas as pd

from factormodel.backtests.result import RECENT_DAYS, Backtest
from factormodel.backtests.verdicts import Verdict
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    SHARE,
    Block,
    Column,
    Sheet,
    Text,
    days,
    label,
    level,
    not_computed,
)
from factormodel.reports.sheets import backtest
from factormodel.support.notes import NotComputed, NoteKind, of_kind

TODAYS, AS_HELD = "Today's book", "As held"
_MOST_BREACHES = 10
_KEYS = [label("portfolio", "Book"), Column("confidence", "Confidence", SHARE)]
_DAY_SHEETS = {TODAYS: "Backtest days", AS_HELD: "Backtest days as held"}


def sheets(results: BookResults) -> list[Sheet]:
    if isinstance(results.backtest, NotComputed):
        return [not_computed("Backtest", backtest.GUIDE, results.backtest)]
    tested = _tested(results)
    if not tested:
        return [backtest.backtest_sheet(results.backtest)]
    confidence = _confidence(results)
    summary = _stacked({name: each.summary.reset_index() for name, each in tested.items()})
    breaches = _stacked({name: each.breaches for name, each in tested.items()})
    breaches = breaches.sort_values("date", ascending=False, kind="stable")
    daily = {
        name: replace(
            backtest.daily_table(each, confidence), own_sheet=_DAY_SHEETS[name], printed=False
        )
        for name, each in tested.items()
    }
    charts = [
        replace(backtest.losses_chart(f"{name}: {level(confidence)} VaR", table), height=190)
        for name, table in daily.items()
    ]
    blocks: list[Block] = [
        Text(_verdict("Today's book, carried back", results.backtest, confidence)),
        Text(_verdict("The book as held", results.held, confidence)),
        backtest.counts_table(summary, _KEYS),
        *charts,
        _recent(breaches[breaches["confidence"] == confidence], confidence),
        *daily.values(),
    ]
    guide = (
        f"Each forecast, {days(results.backtest.horizon)} ahead and without events, was made from "
        "the data before it. Today's book carried back tests the model; the book as held tests "
        "what the fund really had. The tests and caveats are on the sheet Backtest tests."
    )
    page = Sheet("Backtest", guide, blocks, "Did we see it coming?", one_page=True)
    return [page, _detail(results, summary, breaches)]


def sentence(results: BookResults) -> str:
    """For the first page."""
    if isinstance(results.backtest, NotComputed):
        return f"Backtest: not testable, as {results.backtest.reason}"
    tested = _tested(results)
    if not tested:
        return "Backtest: not testable, as the history is too short."
    confidence, counts = _confidence(results), []
    for name, each in tested.items():
        row = each.summary.xs(confidence, level="confidence").iloc[0]
        counts.append(
            f"{name.lower()}, {row['verdict']} ({row['breaches']} of {row['days']} forecasts "
            f"breached, {row['expected']:.1f} expected)"
        )
    others = [
        f"At {level(other)}, {name.lower()}: {row['verdict']}."
        for name, each in tested.items()
        for (_, other), row in each.summary.iterrows()
        if other != confidence and row["verdict"] == Verdict.FAIL
    ]
    caveats = of_kind(results.backtest.notes, NoteKind.HOLDINGS_LEFT_OUT)
    return " ".join([f"Backtest at {level(confidence)}: {'; '.join(counts)}.", *others, *caveats])


def _tested(results: BookResults) -> dict[str, Backtest]:
    """Those that made any forecasts."""
    both = {TODAYS: results.backtest, AS_HELD: results.held}
    return {
        name: each
        for name, each in both.items()
        if isinstance(each, Backtest) and len(each.forecasts)
    }


def _confidence(results: BookResults) -> float:
    """The report's own if it was tested, and otherwise the highest."""
    levels, own = results.review.settings.backtest.confidence, results.review.total.confidence
    return own if own in levels else max(levels)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    named = [table.assign(portfolio=name) for name, table in tables.items()]
    return pd.concat([table for table in named if len(table)] or named[:1], ignore_index=True)


def _verdict(subject: str, tested: Backtest | NotComputed, confidence: float) -> str:
    if isinstance(tested, NotComputed):
        return f"{subject}: not tested, as {tested.reason}"
    if tested.summary.empty:
        return f"{subject}: no forecast could be made. The sheet Backtest tests says why."
    row = tested.summary.xs(confidence, level="confidence").iloc[0]
    dates = tested.forecasts["date"]
    words = (
        f"{subject}, {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}: {row['verdict']} at "
        f"{level(confidence)}. {row['explanation']}"
    )
    if of_kind(tested.notes, NoteKind.PERIODS_LEFT_OUT):
        words += " Some periods could not be tested."
    return " ".join([words, *of_kind(tested.notes, NoteKind.HOLDINGS_LEFT_OUT)])


def _recent(breaches: pd.DataFrame, confidence: float) -> Block:
    span = f"the {level(confidence)} VaR in the last {RECENT_DAYS} days"
    if breaches.empty:
        return Text(f"No loss went beyond {span}.")
    worst = (breaches["loss"] - breaches["var"]).nlargest(_MOST_BREACHES).index
    table = backtest.breaches_table(breaches[breaches.index.isin(worst)])
    which = (
        "Losses" if len(worst) == len(breaches) else f"The {len(worst)} worst of {len(breaches)}"
    )
    books = breaches["portfolio"].unique()
    whose = f": {books[0].lower()}" if len(books) == 1 else ""
    return replace(table, title=f"{which} beyond {span}{whose}")


def _detail(results: BookResults, summary: pd.DataFrame, breaches: pd.DataFrame) -> Sheet:
    tested = _tested(results)
    tried = [each for each in (results.backtest, results.held) if isinstance(each, Backtest)]
    blocks: list[Block] = [
        Text(f"{name}. {words}")
        for name, each in tested.items()
        for words in backtest.verdicts(each)
    ]
    notes = dict.fromkeys(note for each in tried for note in each.notes)
    blocks += [Text(note, "warning") for note in notes]
    blocks += [backtest.breaches_table(breaches)] if len(breaches) else []
    blocks += [
        replace(backtest.tests_table(each, _KEYS[1:]), title=f"Tests: {name.lower()}")
        for name, each in tested.items()
    ]
    return Sheet("Backtest tests", backtest.GUIDE, [*blocks, backtest.scores_table(summary, _KEYS)])
