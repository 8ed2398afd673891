"""Stress before and after the trades: the usual scenarios, and a shock of one's own."""

from typing import Any

from starlette.responses import Response

from factormodel.config.loading import load_settings
from factormodel.questions.amounts import percentage
from factormodel.reports.sheets.stress import change_table
from factormodel.support.errors import InputError
from factormodel.web.address import Address, FieldError
from factormodel.web.rendering import html
from factormodel.workflows import drafts, overview

_SHOCKS = (1, 2, 3)
_OWN = "Your shock"
_MOST_SUGGESTED = 300


def form(address: Address) -> Response:
    subject, result = address.subject, drafts.answer(address.draft)
    names = [*subject.model.exposures.columns, *overview.tradable_names(subject)]
    known = [name for name in dict.fromkeys(names) if subject.model.resolver.find(name)]
    return html(
        "stress.html",
        address=address,
        shocks=_SHOCKS,
        names=known[:_MOST_SUGGESTED],
        trades=result.trial.what_if.trades,
        notes=list(dict.fromkeys(overview.book_risk(subject).notes)),
        faults=list(result.faults.values()),
        has_options=len(result.trial.after.book.positions.options) > 0,
    )


def usual(address: Address) -> Response:
    return _table(address, None)


def own(address: Address) -> Response:
    shocks: dict[str, float] = {}
    for number in _SHOCKS:
        name, size = address.text(f"shock{number}"), address.text(f"size{number}")
        if name and size:
            if name in shocks:
                raise FieldError(f"size{number}", f"{name} is moved twice. Keep one.")
            shocks[name] = _percent(size, f"size{number}", name)
            if shocks[name] < -1:
                raise FieldError(f"size{number}", f"{name}: a price cannot fall by more than 100%.")
            _checked(address, {"shocks": {name: shocks[name]}}, f"size{number}")
        elif size:
            raise FieldError(f"size{number}", "Name the asset or the factor that moves so.")
    scenario: dict[str, Any] = {}
    if shocks:
        scenario = {"shocks": shocks, "others": address.text("others", "follow")}
    if points := address.text("volatility"):
        scenario["volatility"] = _percent(points, "volatility", "Implied volatility")
    if not scenario:
        return html("stress_table.html", table=None)
    return _checked(address, scenario, "volatility" if points else "size1")


def _percent(text: str, field: str, what: str) -> float:
    try:
        return percentage(text.removesuffix("%") + "%", what)
    except InputError as error:
        raise FieldError(field, error) from None


def _checked(address: Address, scenario: dict[str, Any], field: str) -> Response:
    try:
        return _table(address, scenario)
    except InputError as error:
        raise FieldError(field, error) from None


def _table(address: Address, scenario: dict[str, Any] | None) -> Response:
    wanted = load_settings({"scenarios": {_OWN: scenario}}).scenarios if scenario else None
    result = drafts.answer(address.draft)
    losses, nav = drafts.stress_of(address.draft, wanted), result.trial.what_if.after.nav
    return html("stress_table.html", table=change_table(losses, nav, bool(result.sound.changes)))
