"""The what-if: its form, its answer, the sweep and the optimiser."""

import json
from collections.abc import Sequence

import pandas as pd
from starlette.responses import Response

from factormodel.questions.amounts import percentage
from factormodel.questions.budgets import BUDGETS
from factormodel.questions.ledger import NEGLIGIBLE
from factormodel.questions.limits import breaches
from factormodel.questions.optimize import Goal
from factormodel.questions.search import hedges, search
from factormodel.reports.content import PERCENT
from factormodel.reports.sheets import positions
from factormodel.reports.sheets.limits import limits_table
from factormodel.reports.sheets.whatif import contributions_table, measures_table, trades_table
from factormodel.risk.result import MEASURES
from factormodel.support.errors import InputError
from factormodel.support.tickers import CASH
from factormodel.web import charts
from factormodel.web.address import Address, FieldError, name_in
from factormodel.web.commands import what_if_command
from factormodel.web.rendering import html, shortened
from factormodel.workflows import drafts, overview

_LISTED = 12
"""Positions in the form at first. A search finds the others."""

_MOST_PAYERS = 30
_MOST_TRADES_SHOWN = 15


def form(address: Address) -> Response:
    subject = address.subject
    risks = overview.book_risk(subject).shown.positions["es"].drop(CASH, errors="ignore")
    largest = risks.abs().sort_values(ascending=False, kind="stable").index[:_LISTED].tolist()
    lead = subject.model.resolver.find("BTC") or next(iter(largest), "")
    traded = map(name_in, address.changes)
    names = [name for name in dict.fromkeys([*traded, lead, *largest]) if name]
    budgets = dict(reversed(BUDGETS.items()))
    if subject.benchmark is None:
        del budgets["tracking_error"]
    return html(
        "whatif.html",
        address=address,
        rows=_rows(address, names),
        unlisted=len(risks.index.difference(names)),
        funding=_funding_choices(address),
        asset=address.text("asset", lead),
        budgets=budgets,
        instruments=[each.name for each in hedges(subject.model)],
    )


def _funding_choices(address: Address) -> dict[str, str]:
    """The largest long assets can pay, and so can whatever the address names."""
    positions, held = overview.opened(address.subject).book.positions, _held(address)
    assets = held.drop([CASH, *positions.names[positions.is_contract]], errors="ignore")
    choices = {"cash": "Cash", "pro-rata": "All other positions, pro rata"}
    for name in [*assets[assets > 0].nlargest(_MOST_PAYERS).index, address.text("fund", "cash")]:
        choices.setdefault(name, f"Selling {name}")
    return choices


def _held(address: Address) -> pd.Series:
    """Each position's weight, or a contract's notional: what a new weight replaces."""
    book = overview.opened(address.subject).book
    return pd.Series(book.by_name(book.weights), book.names)


def _rows(address: Address, names: Sequence[str]) -> list[dict[str, object]]:
    held, nav, rows = _held(address), overview.opened(address.subject).book.nav, []
    for name in names:
        weight = held.get(name)
        if weight is None:
            try:
                weight = drafts.weights_of(drafts.Draft(address.subject), [name])[name][0]
            except InputError:  # The answer says why, beside the field.
                weight = float("nan")
        rows.append({"name": name, "weight": weight, "value": weight * nav if nav else None})
    return rows


def row(address: Address) -> Response:
    return html("rows.html", address=address, rows=_rows(address, [address.text("name")]))


def found(address: Address) -> Response:
    subject, text = address.subject, address.text("search")
    matches = search(text, overview.tradable_names(subject), subject.model, subject.settings)
    refusal = subject.model.resolver.why_unknown(text) if text and not matches else ""
    return html("found.html", matches=matches, refusal=refusal)


def answer(address: Address) -> Response:
    try:
        result = drafts.answer(address.draft)
    except drafts.FundingError as error:
        raise FieldError("fund", error) from None
    trial, what_if = result.trial, result.trial.what_if
    fields = {change: field for field, change in address.changes.items()}
    after = pd.Series(
        what_if.after.book.by_name(what_if.after.book.weights), what_if.after.book.names
    )
    weights = {name: float(after[name]) for name in what_if.trades.index}
    if others := [name for each in result.sound.changes if (name := str(each.lines)) not in after]:
        weights |= {name: new for name, (_, new) in drafts.weights_of(result.sound, others).items()}
    marks = {
        "after": {name: PERCENT.text(weight) for name, weight in weights.items()},
        "weights": weights,
        "faults": {fields[change]: fault for change, fault in result.faults.items()},
    }
    measures = measures_table(what_if, with_year=False)
    notes = dict.fromkeys(trial.notes)
    of_the_book = {*trial.after.model.notes, *what_if.before.notes}
    return html(
        "answer.html",
        marks=json.dumps(marks),
        faults=list(result.faults.values()),
        figures=measures.frame.head(len(MEASURES)).to_dict("records"),
        units=positions.units(what_if.after),
        breaches=breaches(trial.limits),
        notes=[note for note in notes if note not in of_the_book],
        standing=[note for note in notes if note in of_the_book],
        keys=MEASURES,
        measures=measures,
        contributions=contributions_table(what_if, _MOST_TRADES_SHOWN),
        trades=shortened(trades_table(what_if), _MOST_TRADES_SHOWN),
        is_changed=bool((what_if.trades["trade"].abs() > NEGLIGIBLE).any()),
        limits=limits_table(trial.limits, "Limits after the trades") if len(trial.limits) else None,
        command=what_if_command(address, result.sound),
        was_sent=address.book.was_sent,
    )


def sweep(address: Address) -> Response:
    asset = _assets(address, "asset")[0]
    try:
        result = drafts.sweep_of(address.draft, asset)
        held = drafts.weights_of(drafts.answer(address.draft).sound, [asset])[asset]
    except InputError as error:
        raise FieldError("asset", error) from None
    return html(
        "sweep.html",
        asset=asset,
        chart=charts.sweep_chart(result),
        weights=result.table.index,
        before=held[0],
        weight=held[1],
        notes=result.notes,
    )


def size(address: Address) -> Response:
    measure = address.text("measure", "risk_share")
    try:
        if not address.text("budget"):
            raise InputError("Give the most that you would accept, such as 10%.")
        most = percentage(address.text("budget").removesuffix("%") + "%", "The budget")
        return _optimised(address, "largest", _assets(address, "asset"), {measure: most})
    except InputError as error:
        raise FieldError("budget", error) from None


def hedge(address: Address) -> Response:
    goal: Goal = "hedge-es" if address.text("least") == "es" else "hedge"
    try:
        return _optimised(address, goal, _assets(address, "hedges"), None)
    except InputError as error:
        raise FieldError("hedges", error) from None


def _assets(address: Address, field: str) -> list[str]:
    """Under the model's names, where it has them, so that each has one row in the form."""
    if not (written := address.names(field)):
        raise FieldError(field, "Name an asset or a contract, such as BTC.")
    known, find = overview.tradable_names(address.subject), address.subject.model.resolver.find
    return [name if name in known else find(name) or name for name in written]


def _optimised(
    address: Address, goal: Goal, assets: list[str], budget: dict[str, float] | None
) -> Response:
    """The fields to clear and to fill, for the page to load."""
    weights, notes = drafts.optimum_weights(address.draft, goal, assets, budget)
    kept = drafts.without(address.draft, assets).changes
    fields = {field: "" for field, change in address.changes.items() if change not in kept}
    for name, weight in weights.items():
        fields[f"set.{name}"] = f"{100 * weight + 0.0:.6f}".rstrip("0").rstrip(".")
    return html("optimum.html", fields=json.dumps(fields), weights=weights, notes=notes)
