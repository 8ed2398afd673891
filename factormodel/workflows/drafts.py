"""A what-if while it is being written: a bad entry is set aside, and the others are measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from factormodel.config.questions import Scenario
from factormodel.portfolio.book import open_books
from factormodel.portfolio.groups import held_at
from factormodel.portfolio.holdings import Holdings
from factormodel.portfolio.venues import venues_of
from factormodel.questions.changes import Change, LineSelection
from factormodel.questions.ledger import NEGLIGIBLE, Funding, Ledger, names_needed
from factormodel.questions.optimize import Goal, optimize
from factormodel.questions.stress_change import stress_change
from factormodel.questions.sweep import Sweep, swept_around
from factormodel.support.errors import InputError
from factormodel.support.tickers import CASH
from factormodel.workflows.inputs import Subject
from factormodel.workflows.trial import Trial, try_changes

PRO_RATA = ("pro-rata",)


class FundingError(InputError):
    """Changes that are sound, but cannot be paid for as asked."""


@dataclass(frozen=True)
class Draft:
    subject: Subject
    changes: tuple[Change, ...] = ()
    funding: tuple[str, ...] = ("cash",)
    events: bool = True


@dataclass(frozen=True, eq=False)
class Answer:
    """The `trial` is that of the `sound` draft. `faults` has the message for each other change."""

    sound: Draft
    trial: Trial
    faults: dict[Change, str]


@lru_cache(4)
def answer(draft: Draft) -> Answer:
    """The last few are kept, as the stress view and the downloads ask again."""
    try:
        return Answer(draft, _tried(draft), {})
    except InputError:
        _ledger(replace(draft, changes=(), funding=("cash",)))  # The book itself may be at fault.
    faults = {change: fault for change in draft.changes if (fault := _fault(draft, change))}
    sound = replace(draft, changes=tuple(each for each in draft.changes if each not in faults))
    try:
        _ledger(sound)
    except InputError as error:
        raise FundingError(str(error)) from None
    return Answer(sound, _tried(sound), faults)


def whole_answer(draft: Draft) -> Answer:
    """For what is taken away from the page, where nobody would see that an entry was set aside."""
    found = answer(draft)
    for fault in found.faults.values():
        raise InputError(f"Correct or clear this entry first. {fault}")
    return found


def _tried(draft: Draft) -> Trial:
    return try_changes(draft.subject, list(draft.changes), draft.funding, draft.events)


def _ledger(draft: Draft, also: Sequence[LineSelection] = ()) -> Ledger:
    """The changes made and paid for, with no risk measured."""
    subject, selections = draft.subject, [*(each.lines for each in draft.changes), *also]
    names = names_needed(selections, draft.funding)
    model, book, _ = open_books(subject.model, subject.settings, subject.holdings, None, names)
    ledger = Ledger(model, book, subject.settings)
    ledger.apply(list(draft.changes), draft.funding)
    return ledger


def _fault(draft: Draft, change: Change) -> str:
    """Why the change cannot be made; empty if it can. It may be paid for pro rata only if it is cash."""
    is_cash = draft.subject.model.resolver.find(change.lines.asset) == CASH
    try:
        _ledger(replace(draft, changes=(change,), funding=draft.funding if is_cash else ("cash",)))
    except InputError as error:
        return str(error)
    return ""


def weights_of(draft: Draft, names: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each name's weight before and after the changes; a contract's is its notional."""
    selections = [LineSelection.parse(name) for name in names]
    ledger = _ledger(draft, selections)
    lines = [ledger.lines_of(selection, create=True) for selection in selections]
    before = ledger.lines.positions.exposures
    return {
        name: (float(before[each].sum()), float(ledger.weights[each].sum()))
        for name, each in zip(names, lines, strict=True)
    }


def trade_list(draft: Draft) -> pd.Series:
    """The trades, with those that pay for them, as fractions of net asset value. Cash settles them.

    An asset that is traded at one custodian is listed by custodian, as `BTC@Custodian`.
    """
    ledger = _ledger(whole_answer(draft).sound)
    names, labels = ledger.names.astype(object), ledger.lines.positions.labels
    listed, venues = names.copy(), np.array(venues_of(labels), dtype=object)
    payers = [] if draft.funding == PRO_RATA else map(LineSelection.parse, draft.funding)
    selections = [*(change.lines for change in draft.changes), *payers]
    for selection in (each for each in selections if each.custodian):
        is_that_asset = names == ledger.lines.name_of(selection)[0]
        elsewhere = is_that_asset & (listed == names) & (venues != "")
        listed[elsewhere] = names[elsewhere] + "@" + venues[elsewhere]
        there = is_that_asset & held_at(labels, selection.custodian)
        listed[there] = names[there] + f"@{selection.custodian}"
    trades = pd.Series(ledger.trades).groupby(listed, sort=False).sum()
    return trades[trades.abs() > NEGLIGIBLE].drop(CASH, errors="ignore")


def stress_of(draft: Draft, own: dict[str, Scenario] | None = None) -> pd.DataFrame:
    """The usual scenarios or one's `own`, before and after the sound changes."""
    found, subject = answer(draft), draft.subject
    model, settings = subject.model, subject.settings
    shocked = [name for each in (own or settings.scenarios).values() for name in each.names]
    before = after = open_books(model, settings, subject.holdings, names=shocked)
    if found.sound.changes:
        after = open_books(model, settings, found.trial.what_if.holdings, names=shocked)
    return stress_change(before, after, settings, own)


def sweep_of(draft: Draft, asset: str) -> Sweep:
    """On top of the draft's other changes."""
    subject = draft.subject
    holdings, funding = _rest_applied(draft, [asset])
    names = names_needed([LineSelection.parse(asset)], funding)
    model, book, _ = open_books(subject.model, subject.settings, holdings, None, names)
    return swept_around(model, book, asset, funding, draft.events, subject.settings)


def optimum_weights(
    draft: Draft, goal: Goal, assets: Sequence[str], budget: dict[str, float] | None = None
) -> tuple[dict[str, float], tuple[str, ...]]:
    """The optimiser's weights for `assets`, on top of the draft's other changes; and its notes."""
    subject = draft.subject
    holdings, funding = _rest_applied(whole_answer(draft).sound, assets)
    result = optimize(
        subject.model,
        holdings,
        goal,
        list(assets),
        budget=budget,
        funding=funding,
        benchmark=subject.benchmark,
        events=draft.events,
        settings=subject.settings,
    ).what_if
    after = Draft(replace(subject, holdings=result.holdings))
    weights = {name: weight for name, (weight, _) in weights_of(after, assets).items()}
    return weights, tuple(note for note in result.notes if note not in result.before.notes)


def without(draft: Draft, assets: Sequence[str]) -> Draft:
    """The draft with no change to those assets, however they are spelled."""

    def key(selection: LineSelection) -> tuple[str, str]:
        found = draft.subject.model.resolver.find(selection.asset)
        return (found or selection.asset).upper(), selection.custodian.upper()

    dropped = {key(LineSelection.parse(name)) for name in assets}
    kept = tuple(each for each in draft.changes if key(each.lines) not in dropped)
    return replace(draft, changes=kept)


def _rest_applied(draft: Draft, assets: Sequence[str]) -> tuple[Holdings, Funding]:
    """The book after the changes to all but `assets`, and what is to pay for a change to those.

    Pro rata, what was traded pays for nothing. So the others are named, and a second step then ends
    at the same book as one step for all would.
    """
    rest = answer(without(draft, assets)).sound
    if not rest.changes:
        return draft.subject.holdings, draft.funding
    selections = [*(each.lines for each in rest.changes), *map(LineSelection.parse, assets)]
    ledger = _ledger(rest, selections)
    if draft.funding != PRO_RATA:
        return ledger.holdings(), draft.funding
    holdings, positions = ledger.holdings(), ledger.lines.positions
    traded = {ledger.lines.name_of(selection)[0] for selection in selections}
    payers = dict.fromkeys(positions.names[~positions.is_contract])
    return holdings, [name for name in payers if name not in traded]
