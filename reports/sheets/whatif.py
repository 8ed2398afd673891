"""A change to the book, risk across allocations, and the return that would justify it."""

from dataclasses import replace

import pandas as pd

from factormodel.questions.break_even import BreakEven
from factormodel.questions.ledger import NEGLIGIBLE
from factormodel.questions.optimize import Optimum
from factormodel.questions.sweep import Sweep
from factormodel.questions.whatif import WhatIf
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    AMOUNT,
    FINE_PERCENT,
    MONEY,
    SHARE,
    Block,
    Chart,
    Column,
    Sheet,
    Table,
    Text,
    days,
    label,
    not_computed,
)
from factormodel.reports.sheets.limits import limits_table
from factormodel.reports.sheets.positions import (
    ONE_YEAR_NAMES,
    annual,
    crypto_weight_name,
    has_derivatives,
    measure_names,
    one_year_note,
    totals,
    units,
    year_beside,
)
from factormodel.risk.result import MEASURES
from factormodel.support.notes import NotComputed
from factormodel.support.tickers import CASH

_GUIDE = "The book before and after a change, measured by the same model."
_OF_DERIVATIVES = {"gross_leverage": "Gross exposure", "vega": "Vega, for a point of volatility"}
_MOST_ROWS = 25
_MOST_RETURNS = 8
_MOST_NAMED = 6


def sheets(results: BookResults) -> list[Sheet]:
    """The committee's page, and the long tables behind it."""
    if isinstance(results.what_if, NotComputed):
        return [not_computed("What-if", _GUIDE, results.what_if)]
    swept = None if isinstance(results.sweep, NotComputed) else results.sweep
    whole = what_if_sheet(results.what_if, swept, results.break_even, basis="as held today")
    tables = [block for block in whole.blocks if isinstance(block, Table)]
    detail = [table for table in tables if table.columns[0].key != "measure"]
    blocks = [
        replace(block, height=225) if isinstance(block, Chart) else block
        for block in whole.blocks
        if block not in detail
    ]
    returns = tables[-1]
    if len(returns.frame) > _MOST_RETURNS:
        title = f"{returns.title}: the {_MOST_RETURNS} highest"
        blocks.append(replace(returns, title=title, frame=returns.frame.head(_MOST_RETURNS)))
    elif len(returns.frame):
        blocks.append(returns)
    detail = [table for table in detail if table not in blocks and len(table.frame)]
    guide = f"The what-if by position and by allocation. {units(results.what_if.after)}"
    return [replace(whole, blocks=blocks), Sheet("What-if detail", guide, detail)]


def what_if_sheet(
    result: WhatIf,
    swept: Sweep | None,
    returns: BreakEven,
    limits: pd.DataFrame | None = None,
    basis: str = "after the change",
) -> Sheet:
    same = result.after.lines.equals(result.before.lines)
    blocks = [] if same and swept is not None else _before_and_after(result)
    if result.trades.index.isin(_contracts(result)).any():
        blocks.insert(1, trades_table(result))
    if limits is not None and len(limits):
        blocks.append(limits_table(limits, "Limits after the change"))
    if swept is not None:
        table, across = _sweep_table(swept, result), f"Weight of {swept.asset}"
        shares = ["crypto_weight", "crypto_volatility_share", "crypto_es_share"]
        blocks += [
            table,
            Chart(
                "scatter", "Risk against allocation", table, "weight", ["var", "es"], across, "Loss"
            ),
        ]
        blocks += [
            Chart(
                "scatter",
                "Crypto's share against allocation",
                table,
                "weight",
                shares,
                across,
                "Share",
            )
        ]
    blocks.append(break_even_table(returns, f", {basis}"))
    return Sheet("What-if", f"{_GUIDE} {units(result.after)}", blocks)


def optimum_sheet(result: Optimum) -> Sheet:
    guide = (
        f"The trades for the goal {result.goal}, and their effect. {units(result.what_if.after)}"
    )
    blocks = [trades_table(result.what_if), *_before_and_after(result.what_if)]
    return Sheet("Optimisation", guide, blocks)


def _contracts(result: WhatIf) -> list[str]:
    positions = result.after.book.positions
    return positions.names[positions.is_contract].tolist()


def trades_table(result: WhatIf) -> Table:
    frame, nav = result.trades.reset_index(), result.after.nav
    columns = [label("asset", "Asset"), Column("trade", "Trade", FINE_PERCENT)]
    columns += [
        Column("before", "Weight before", FINE_PERCENT),
        Column("after", "Weight after", FINE_PERCENT),
    ]
    note = "Cash settles the difference."
    if nav:
        frame["money"] = frame["trade"] * nav
        columns.append(Column("money", "Trade, in money", MONEY))
    if frame["asset"].isin(_contracts(result)).any():
        note += " Here a contract's weight is its notional, and only its premium is paid."
        if nav:
            frame["premium"] *= nav
            columns.append(Column("contracts", "Contracts", AMOUNT))
            note += " Contracts are not rounded, and are dollars for Deribit's inverse futures."
        columns.append(Column("premium", "Premium", MONEY if nav else FINE_PERCENT))
    return Table("Trades", frame, columns, note)


def _before_and_after(result: WhatIf) -> list[Block]:
    positions = result.positions.reset_index()
    sizes = (positions["after"] - positions["before"]).abs()
    sizes = sizes[sizes > NEGLIGIBLE]
    moved = positions[positions.index.isin(sizes.nlargest(_MOST_NAMED).index)]
    words = "; ".join(
        f"{row.asset} from {row.before:.2%} to {row.after:.2%}" for row in moved.itertuples()
    )
    if len(sizes) > len(moved):
        words += f"; and {len(sizes) - len(moved):,} more, by less"
    has_options = len(result.after.book.positions.options) > 0
    return [
        Text(f"The change{', at delta' * has_options}: {words or 'no weight moves'}."),
        *(Text(note, "warning") for note in result.notes if note not in result.before.notes),
        measures_table(result),
        contributions_table(result),
    ]


def measures_table(result: WhatIf, with_year: bool = True) -> Table:
    """With contracts, the next year's figures take a simulation of their own."""
    frame = _measures(result, with_year).reset_index()
    columns = [
        label("measure", "Measure"),
        *(Column(key, key.capitalize()) for key in ("before", "after", "change")),
    ]
    if result.after.nav:
        frame["money"] = (frame["change"] * result.after.nav).where(frame.index < len(MEASURES))
        columns.append(Column("money", "Change, in money", MONEY))
    vega = frame.index[frame["measure"] == _OF_DERIVATIVES["vega"]]
    if len(vega):
        frame.loc[vega, ["before", "after", "change"]] *= result.after.nav or 1.0
    formats = dict.fromkeys(vega, MONEY if result.after.nav else FINE_PERCENT)
    note = one_year_note(result.after) if with_year else ""
    return Table("Before and after", frame, columns, note, row_formats=formats)


def contributions_table(result: WhatIf, most_rows: int = _MOST_ROWS) -> Table:
    positions = result.positions.reset_index()
    columns = [
        label("asset", "Position"),
        Column("before", "Weight before"),
        Column("after", "Weight after"),
    ]
    columns += [
        Column(key, f"Change in {name}", FINE_PERCENT)
        for key, name in zip(MEASURES, ("volatility", "VaR", "ES"), strict=True)
    ]
    total = totals(positions, "asset", *positions.columns[1:])
    if len(positions) > most_rows:
        shown, others = positions[: most_rows - 1], positions[most_rows - 1 :]
        rest = totals(others, "asset", *positions.columns[1:]) | {"asset": "All others"}
        positions = pd.concat([shown, pd.DataFrame([rest])])
    has_options = len(result.after.book.positions.options) > 0
    note = "An option's weight is its notional times its delta." if has_options else ""
    return Table("Which positions' contributions changed", positions, columns, note, total)


def _crypto_measures(result: WhatIf) -> dict[str, str]:
    with_derivatives = has_derivatives(result.before) or has_derivatives(result.after)
    return {
        "crypto_weight": crypto_weight_name(with_derivatives),
        "crypto_volatility_share": "Crypto's share of volatility",
        "crypto_es_share": "Crypto's share of ES",
    }


def _measures(result: WhatIf, with_year: bool) -> pd.DataFrame:
    """The rows of `WhatIf.measures` under their titles, and then the next year's."""
    after, year = result.after, result.one_year if with_year else None
    tracking = {"tracking_error": f"Tracking error, {annual(after.horizon)}"}
    table = result.measures.rename(
        measure_names(after) | tracking | _crypto_measures(result) | _OF_DERIVATIVES
    )
    if year is None or year_beside(after) is None:
        return table
    return pd.concat([table, year.rename(ONE_YEAR_NAMES)])


def _sweep_table(swept: Sweep, result: WhatIf) -> Table:
    names = measure_names(result.after)
    columns = [
        Column("weight", f"Weight of {swept.asset}", SHARE),
        *(Column(key, names[key]) for key in MEASURES),
    ]
    columns += [
        Column(key, text, SHARE)
        for key, text in _crypto_measures(result).items()
        if key in swept.table
    ]
    note = (
        "Where cash is negative, the book borrows."
        if (swept.table["cash"] < -NEGLIGIBLE).any()
        else ""
    )
    return Table(
        "Across allocations",
        swept.table.reset_index(),
        [*columns, Column("cash", "Cash", SHARE)],
        note,
        filters=False,
    )


def break_even_table(returns: BreakEven, basis: str = "") -> Table:
    frame = (
        returns.table.drop(CASH, errors="ignore")
        .sort_values("with_events", ascending=False)
        .reset_index()
    )
    columns = [
        label("asset", "Position"),
        Column("weight", "Weight or notional" if returns.has_options else "Weight"),
        Column("marginal_volatility", "Marginal volatility"),
    ]
    columns += [
        Column("without_events", "Return needed, without events"),
        Column("expected_event_loss", "Expected event loss"),
    ]
    columns += [Column("with_events", "Return needed, with events")]
    span = "" if returns.horizon == 1 else f" over the next {days(returns.horizon)}"
    note = (
        "The annual return above cash at which a position just pays for its risk: "
        f"{returns.return_per_risk:.3g} "
        f"of its marginal volatility{span}, plus its expected loss from events. A short pays if "
        "the asset returns less."
    )
    if returns.has_options:
        note += (
            " An option's weight and returns are on its notional, so a return below zero is what a "
            "hedge may cost."
        )
    return Table(f"The return that justifies the risk{basis}", frame, columns, note)
