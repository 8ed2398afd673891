"""The book's loss in each scenario."""

from factormodel.questions.stress import Stress
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import MONEY, SHARE, Block, Chart, Column, Sheet, Table, label

_MOST_POSITIONS = 15


def sheet(results: BookResults) -> Sheet:
    return stress_sheet(results.stress)


def stress_sheet(result: Stress) -> Sheet:
    frame, lines = result.scenarios.reset_index(), result.positions.reset_index()
    frame["money"] = frame["loss"] * (result.nav or float("nan"))
    columns = [label("scenario", "Scenario"), label("note", "What happens"), Column("loss", "Loss")]
    if result.nav:
        columns.append(Column("money", "In money", MONEY))
    table = Table("Scenarios, the worst first", frame, columns)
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
    blocks: list[Block] = [
        table,
        Chart(
            "bar",
            "Stress losses",
            table,
            "scenario",
            ["loss"],
            "Scenario",
            "Loss",
            int(frame["loss"].count()),
        ),
        Table(
            "The positions that matter most",
            lines,
            columns,
            workbook_only=len(frame) >= 4,
            own_sheet="Stress by position",
        ),
    ]
    guide = (
        f"What the book of {result.as_of:%Y-%m-%d} would lose; a negative loss is a gain. A "
        "replay uses each "
        "asset's own returns where it has them, and its exposures where it does not."
    )
    return Sheet("Stress", guide, blocks)
