"""What changed since the last model, and the book's risk over time."""

from dataclasses import replace

from factormodel.config.risk import RiskOptions
from factormodel.questions.compare import Comparison
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    DATE,
    FINE_PERCENT,
    SHARE,
    Block,
    Chart,
    Column,
    Sheet,
    Table,
    Text,
    label,
    not_computed,
    nothing_to_show,
)
from factormodel.reports.sheets.positions import crypto_weight_name, has_derivatives, measure_names
from factormodel.support.errors import listing
from factormodel.support.notes import NotComputed

CAUSES = {
    "trades": "Trades and drifting weights",
    "exposures": "Exposures",
    "volatilities": "Volatilities",
    "correlations": "Correlations and new scenarios",
    "events": "Event assumptions",
}
_GUIDE = "The change in risk, with events, split by changing one thing at a time. The parts add up."


def sheet(results: BookResults) -> Sheet:
    if isinstance(results.change, NotComputed):
        return not_computed("Change", _GUIDE, results.change)
    page = change_sheet(results.change, results.review.settings.risk)
    steps, *rest = page.blocks
    assert isinstance(steps, Table)
    # The causes alone, which the level before them would dwarf.
    causes = replace(steps, title="The causes", frame=steps.frame[1:], total=None, printed=False)
    chart = Chart("bar", "What each cause added to ES", causes, "step", ["es"], "", "", height=165)
    return replace(
        page,
        title="Why risk changed",
        blocks=[replace(steps, title="Step by step"), chart, *rest, causes],
    )


def history_sheet(results: BookResults) -> Sheet:
    if len(results.history) < 2:
        return nothing_to_show("Recorded risk", "the store has no earlier run of this book.")
    options = results.review.settings.risk
    columns = [
        Column("as_of", "Date", DATE),
        *(Column(key, name) for key, name in measure_names(options).items()),
    ]
    size = crypto_weight_name(has_derivatives(results.review.total))
    columns.append(Column("crypto_weight", size, SHARE))
    table = Table("Risk over time", results.history, columns)
    chart = Chart("line", "VaR and ES over time", table, "as_of", ["var", "es"], "", "Loss")
    guide = "As each run recorded it, with the holdings and event assumptions of its own date."
    return Sheet("Recorded risk", guide, [chart, table] if len(table.frame) > 2 else [table])


def change_sheet(result: Comparison, options: RiskOptions) -> Sheet:
    names = CAUSES | {"before": f"On {result.start:%Y-%m-%d}", "after": f"On {result.end:%Y-%m-%d}"}
    frame = result.steps.rename(names).reset_index()
    columns = [
        label("step", "Step"),
        *(Column(key, name, FINE_PERCENT) for key, name in measure_names(options).items()),
    ]
    blocks: list[Block] = [
        Table("Why risk changed", frame[:-1], columns, total=frame.iloc[-1].to_dict())
    ]
    if len(result.weights):
        columns = [label("asset", "Position"), *(Column(key, names[key]) for key in result.weights)]
        blocks.append(
            Table("The weights that moved most", result.weights.head(10).reset_index(), columns)
        )
    for verb, coins in (("entered", result.entered), ("left", result.left)):
        blocks.append(Text(f"Coins that {verb} the model: {listing(coins, 40) or 'none'}."))
    return Sheet("Change", _GUIDE, [*blocks, *(Text(note, "warning") for note in result.notes)])
