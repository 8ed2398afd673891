"""The book's loss in each scenario."""

from dataclasses import replace

import pandas as pd

from factormodel.mappings.equity import NO_EQUITY_FACTOR
from factormodel.questions.line_moves import StressKind
from factormodel.questions.stress import Stress
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    MONEY,
    NUMBER,
    SHARE,
    Block,
    Chart,
    Column,
    Sheet,
    Table,
    Text,
    label,
)
from factormodel.reports.sheets.positions import has_derivatives

_MOST_POSITIONS = 15
_MOST_BETAS = 8

_ONE_LINE = 20
_MOST_BARS = 7
"""With more, a spreadsheet leaves out every other label."""


def sheet(results: BookResults) -> Sheet:
    """Without the betas to equities, which are on the sheet Mapping."""
    note = "A future or an option is shown with the return of its underlying, and not its own."
    scenarios = results.stress.scenarios
    # A line may break after a hyphen, which would part a number from its sign.
    signed = scenarios["note"].str.replace(r"(?<=\s)-(?=\d)", "\N{MINUS SIGN}", regex=True)
    result = replace(results.stress, scenarios=scenarios.assign(note=signed))
    return _losses(result, note if has_derivatives(results.review.total) else "")


def stress_sheet(result: Stress) -> Sheet:
    page = _losses(result, "")
    if result.equity_factor and (result.scenarios["kind"] == StressKind.SHOCK).any():
        return replace(page, blocks=[*page.blocks, equity_betas_table(result, _MOST_BETAS)])
    return page


def _losses(result: Stress, positions_note: str) -> Sheet:
    frame, lines = result.scenarios.reset_index(), result.positions.reset_index()
    frame["money"] = frame["loss"] * (result.nav or float("nan"))
    columns = [label("scenario", "Scenario"), label("note", "What happens"), Column("loss", "Loss")]
    if result.nav:
        columns.append(Column("money", "In money", MONEY))
    if frame["loss_at_low"].notna().any():
        columns.append(Column("loss_at_low", "Loss at the low"))
    table = Table("Scenarios, the worst first", frame, columns, _about_lows(result))
    lines = lines[lines["loss"] != 0].sort_values("loss", key=abs, ascending=False, kind="stable")
    lines = lines.groupby("scenario").head(_MOST_POSITIONS if len(frame) < 4 else 5)
    order = {name: place for place, name in enumerate(frame["scenario"])}
    lines = lines.sort_values("scenario", key=lambda names: names.map(order), kind="stable")
    lines["position"] = lines["asset"] + " (" + lines["source"] + ")"
    columns = [
        label("scenario", "Scenario"),
        label("position", "Position, and the source of its return"),
    ]
    columns += [Column("loss", "Loss"), Column("return", "Asset's return", SHARE)]
    is_lower = lines["return_at_low"] < lines["return"]
    if is_lower.any():
        lines["return_at_low"] = lines["return_at_low"].where(is_lower)
        columns.append(Column("return_at_low", "At its low", SHARE))
    bars = min(int(frame["loss"].count()), _MOST_BARS)
    # A label that wraps needs two lines, or its neighbours are left out.
    height = 235 if (frame["scenario"].head(bars).str.len() > _ONE_LINE).any() else 165
    title = "The worst stress losses"
    blocks: list[Block] = [
        Chart("bar", title, table, "scenario", ["loss"], "", "", bars, height=height),
        table,
        Table(
            "The positions that matter most",
            lines,
            columns,
            positions_note,
            workbook_only=len(frame) >= 4,
            own_sheet="Stress by position",
        ),
    ]
    if not result.equity_factor and len(frame) >= 4:
        blocks.append(Text(NO_EQUITY_FACTOR, "note"))
    guide = (
        f"What the book of {result.as_of:%Y-%m-%d} would lose; a negative loss is a gain. A "
        "replay uses each "
        "asset's own returns where it has them, and its exposures where it does not."
    )
    return Sheet("Stress", guide, blocks)


def change_table(losses: pd.DataFrame, nav: float | None, is_changed: bool) -> Table:
    """Of what `stress_change` gives. A book that is not changed has one loss for each scenario."""
    frame = losses.reset_index().assign(money=lambda rows: rows["after"] * (nav or float("nan")))
    columns = [label("scenario", "Scenario"), Column("after", "Loss")]
    note = ""
    if is_changed:
        columns[1:] = [Column(key, key.capitalize()) for key in ("before", "after", "change")]
        note = "The words describe the book after the trades."
        if len(frame) > 1:
            note += " A worst run of days is each book's own. A blank scenario does not apply."
    if nav:
        columns.append(Column("money", "After, in money" if is_changed else "In money", MONEY))
    return Table("", frame, [*columns, label("note", "What happens")], note)


def equity_betas_table(result: Stress, most: int) -> Table:
    """Of the crypto market and the `most` largest holdings."""
    columns = [
        label("name", "Factor or asset"),
        Column("ordinary", "Ordinary beta", NUMBER),
        Column("downside", "Downside beta", NUMBER),
        Column("standard_error", "Its standard error", NUMBER),
        Column("in_stress", "Used in stress", NUMBER),
    ]
    note = (
        "The ordinary beta is today's covariance's. The downside beta is measured over past falls of "
        "the equity market, and is blank where the history is too short. A stress takes the crypto "
        "market's, and each asset follows by its loadings, so a coin and its funds get the same extra."
    )
    frame = result.equity_betas.head(1 + most).reset_index()
    return Table(f"How crypto follows equities ({result.equity_factor}) down", frame, columns, note)


def _about_lows(result: Stress) -> str:
    words = []
    if result.scenarios["loss_at_low"].notna().any():
        words.append(
            "The loss at the low has each stablecoin at its lowest trade of the replay, and all else "
            "at the last close."
        )
    if result.unknown_lows:
        words.append(
            "A low is unknown where the model has none for those days: give the coin's file a Low "
            "column, and update the model."
        )
    return " ".join(words)
