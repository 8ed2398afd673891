"""A what-if that the reader can change, in ordinary formulas, starting from the Summary's figures.

In a formula, `{row}` is its own row. Everything else is found through the workbook's names.
"""

from typing import Any

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    FINE_PERCENT,
    PERCENT,
    PROBABILITY,
    SHARE,
    Block,
    Column,
    Formula,
    Input,
    Sheet,
    Table,
    Text,
    days,
    label,
)
from factormodel.reports.sheets.live_checks import Check, checks
from factormodel.reports.sheets.live_data import PICKS
from factormodel.reports.sheets.live_model import TINY, model_sheet
from factormodel.risk.live import Workings, work_out
from factormodel.risk.live_lines import MOST_HELD
from factormodel.risk.review import Review

_LINES_ON_A_PAGE = 40
_WITHHELD = '"n/a"'
_UNCHANGED = f"Any_change<{TINY:G}"
_AT_THE_START = "Nothing is changed yet, so these are the figures of the Summary."
"""The longest of the statuses, since the column is made as wide as this one."""
_FOLLOWING = "The figures follow your changes."
_CONTRACTS = (
    "Futures and options cannot be traded here. They stay as they are held, and are revalued as in "
    "the Summary; the weights below leave them out. To trade a contract, use factormodel whatif."
)
_TOO_MANY = (
    f"Only the {MOST_HELD} assets that are largest by weight or by risk can be changed here. The "
    "rest are fixed, and count in full. To trade them, use factormodel whatif."
)


def sheets(results: BookResults) -> list[Sheet]:
    return live_sheets(results.review)


def live_sheets(review: Review) -> list[Sheet]:
    work = work_out(review)
    model, doubts = model_sheet(review, work), checks(review, work)
    blocks: list[Block] = [_results(review, model.start, doubts), _status(doubts)]
    if review.book.positions.is_derivative.any():
        blocks.append(Text(_CONTRACTS, "warning"))
    if (work.lines.is_fixed & ~work.lines.book.positions.is_derivative).any():
        blocks.append(Text(_TOO_MANY, "warning"))
    blocks += [_assumptions(review), _picks(work), _positions(review, work)]
    guide = (
        "Change the yellow cells, and the figures follow. Cash pays for every change. A figure that "
        "the sheet cannot follow shows as n/a. Confirm one near a limit with factormodel whatif."
    )
    fits = work.lines.held <= _LINES_ON_A_PAGE
    return [Sheet("Live what-if", guide, blocks, one_page=fits), model.sheet]


def _results(review: Review, start: dict[str, float], doubts: list[Check]) -> Table:
    market, total = review.market, review.total

    def cell(name: str, summary: float, *spoilers: str) -> Formula:
        """What the outcomes miss of the Summary's figure is added back, and shrinks with the risk."""
        gap, own = summary - start[name], max(abs(start[name]), TINY)
        fails = ",".join(each.fails for each in doubts if each.spoils in ("all", *spoilers))
        now = f"IF(OR({fails}),{_WITHHELD},{name}+({gap:.17G})*MIN(ABS({name})/{own:.17G},1))"
        return Formula(f"IF({_UNCHANGED},{summary:.17G},{now})", summary)

    pairs = {
        "Volatility, annual": [
            cell("Book_volatility", market.volatility),
            cell("Total_volatility", total.volatility, "events"),
        ],
        f"VaR, {days(total.horizon)}": [
            cell("Market_VaR", market.var, "tails"),
            cell("Total_VaR", total.var, "tails", "events"),
        ],
        f"ES, {days(total.horizon)}": [
            cell("Market_ES", market.es, "tails"),
            cell("Total_ES", total.es, "tails", "events"),
        ],
    }
    rows: list[list[Any]] = [
        [name, *pair, *(each.value for each in pair)] for name, pair in pairs.items()
    ]
    if (error := market.tracking_error) is not None:
        rows.append(["Tracking error, annual", cell("Active_volatility", error), None, error, None])
    headings = ["Without events", "With events", "At the start, without", "At the start, with"]
    columns = [label(0, "Measure"), *(Column(key, text) for key, text in enumerate(headings, 1))]
    ranges = {"Live_results": (0, 1, len(rows) - 1, 2)}
    return Table("Your book's risk", pd.DataFrame(rows), columns, ranges=ranges)


def _status(doubts: list[Check]) -> Table:
    text = f'"{_FOLLOWING}"'
    for check in reversed(doubts):
        text = f'IF({check.fails},"n/a: {check.words}",{text})'
    cell = Formula(f'IF({_UNCHANGED},"{_AT_THE_START}",{text})', _AT_THE_START)
    columns = [label(0, "Status")]
    return Table(
        "Can the sheet follow?",
        pd.DataFrame([[cell]]),
        columns,
        ranges={"Live_check": (0, 0, 0, 0)},
    )


def _between(value: float, least: float, most: float) -> Input:
    rule = {"validate": "decimal", "criteria": "between", "minimum": least, "maximum": most}
    return Input(
        value, rule | {"error_message": f"Enter a value from {100 * least:g}% to {100 * most:g}%."}
    )


def _assumptions(review: Review) -> Table:
    event, prefix = review.settings.events.market, "Market-wide event:"
    inputs = {
        "Confidence": ("Confidence", _between(review.total.confidence, 0.51, 0.99999)),
        "Event_probability": (f"{prefix} probability a day", _between(event.probability, 0, 0.1)),
        "Event_loss": (f"{prefix} loss on coins", _between(event.loss, 0, 1)),
        "Event_spread": (
            f"{prefix} deviation of that loss",
            _between(event.loss_volatility, 0, 0.5),
        ),
    }
    return Table(
        "Assumptions",
        pd.DataFrame(inputs.values(), columns=["name", "value"]),
        [label("name", "Assumption"), Column("value", "Value")],
        row_formats={1: PROBABILITY},
        ranges={name: (row, 1, row, 1) for row, name in enumerate(inputs)},
    )


def _contribution(text: str, variance: float, volatility: float) -> list[Formula]:
    """From the formula for a part of the variance, and its value."""
    whole, divisor = max(volatility, TINY), f"MAX(Book_volatility,{TINY:G})"
    return [
        Formula(f"({text})/{divisor}", variance / whole),
        Formula(f"C{{row}}/{divisor}", variance / whole**2),
    ]


def _own_variance(place: int) -> str:
    return f"B{{row}}*(INDEX(With_book,{place})+INDEX(Covariance_change,{place}))"


def _position_columns(first: str) -> list[Column]:
    return [
        label(0, first),
        Column(1, "Weight"),
        Column(2, "Contribution to volatility", FINE_PERCENT),
        Column(3, "Share of volatility", SHARE),
    ]


def _picks(work: Workings) -> Table:
    own = work.lines.held + 1
    has_coins = len(work.assets) > own
    rule = {
        "validate": "list",
        "source": "=Unheld" if has_coins else ["(none)"],
        "error_message": "Pick a coin from the list.",
    }
    found = "ISNUMBER(MATCH(A{row},Unheld,0))" if has_coins else "FALSE"
    check = Formula(f'IF(OR(B{{row}}=0,{found}),"","Pick a coin")', "")
    rows = [
        [Input(None, rule), _between(0.0, -5, 5), *_contribution(_own_variance(place), 0, 0), check]
        for place in range(own + 1, own + 1 + PICKS)
    ]
    names = {"Picked_coins": 0, "Picked_weights": 1, "Pick_checks": 4}
    return Table(
        "Add coins that are not held",
        pd.DataFrame(rows),
        [*_position_columns("Coin"), label(4, "Check")],
        ranges={name: (0, at, PICKS - 1, at) for name, at in names.items()},
    )


def _positions(review: Review, work: Workings) -> Table:
    lines, volatility = work.lines, review.market.volatility
    held, rows = work.assets[: lines.held], list[list[Any]]()
    for place, (name, weight) in enumerate(held["weight"].items(), 1):
        variance = weight * held.at[name, "with_book"]
        entry = _between(weight, -max(5, abs(weight)), max(5, weight))
        rows.append(
            [name, entry, *_contribution(_own_variance(place), variance, volatility), weight]
        )

    cash = lines.weights[lines.held]
    spent = "SUM(Picked_weights)" + ("+SUM(Held_weights)" if lines.held else "")
    left = Formula(f"Total_weight-({spent})", cash)
    rows.append(["Cash", left, 0.0, 0.0, cash])
    ranges = {"Your_weights": (0, 1, lines.held, 1)}
    ranges |= {"Held_weights": (0, 1, lines.held - 1, 1)} if lines.held else {}

    if lines.is_fixed.any():
        weight = float(lines.book.delta_weights[lines.is_fixed].sum())
        text = "Book_volatility^2-SUMPRODUCT(Book_weights,With_book+Covariance_change)"
        variance = volatility**2 - held["weight"] @ held["with_book"]
        has_contracts = lines.book.positions.is_derivative.any()
        name = f"Fixed lines ({lines.is_fixed.sum():,}){', at delta' if has_contracts else ''}"
        rows.append([name, weight, *_contribution(text, variance, volatility), weight])
    columns = [*_position_columns("Position"), Column(4, "Weight at the start", PERCENT)]
    return Table("Positions held", pd.DataFrame(rows), columns, ranges=ranges)
