"""The live what-if's tables of assets and of outcomes.

In a formula, `{row}` is its own row. Everything else is found through the workbook's names.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.risk import Incident
from factormodel.reports.content import Column, Format, Formula, Table, label
from factormodel.reports.sheets.live_packing import Packing
from factormodel.risk.live import Linear, Workings

PICKS = 5
GENERAL = Format("General", ".6g")
_DATA = {
    "Start_weights": "Weight at the start",
    "Crypto_beta": "Crypto beta",
    "With_book": "Covariance with the book",
    "With_active": "Covariance with the active book",
    "Covariance_starts": "Place in the covariances",
    "Loss_steps": "Step of the losses",
    "Covariance_steps": "Step of the covariances",
    "Packed_losses": "Losses, packed",
    "Packed_covariances": "Covariances, packed",
}
"""Columns B to J of both tables of assets."""


def data_table(
    title: str,
    headings: dict[str, str],
    rows: Sequence[Sequence[Any]],
    note: str = "",
    own_sheet: str = "",
) -> Table:
    """Each column is a named range, under its key in `headings`, unless that starts with a dash."""
    columns = [
        label(at, text) if at == 0 and isinstance(rows[0][0], str) else Column(at, text, GENERAL)
        for at, text in enumerate(headings.values())
    ]
    ranges = {
        name: (0, at, len(rows) - 1, at) for at, name in enumerate(headings) if name[0] != "-"
    }
    return Table(
        title,
        pd.DataFrame(rows),
        columns,
        note,
        ranges=ranges,
        own_sheet=own_sheet,
        printed=not own_sheet,
    )


def after_trades(figure: Linear, losses: Packing) -> Formula:
    (start,) = losses.add(figure.by_name[:, None])
    text = f"{figure.start:.15G}+SUMPRODUCT({losses.read(start)}*Scaled_trades)"
    return Formula(text, figure.start)


def outcomes_table(work: Workings, losses: Packing) -> Table:
    outcomes, rows, ranges = work.outcomes, list[list[Any]](), {}
    for name, part in (
        ("Calm", outcomes.calm),
        ("Other", outcomes.other),
        ("Struck", outcomes.struck),
    ):
        changes = [
            f"SUMPRODUCT({losses.read(at)}*Scaled_trades)" for at in losses.add(part.by_name)
        ]
        if name == "Struck":
            terms = zip(changes, losses.add(part.at_stake), part.shock, strict=True)
            changes = [f"{text}+{_resized(losses.read(at), shock)}" for text, at, shock in terms]
        first = len(rows)
        for chance, loss, change in zip(
            part.chance.tolist(), part.loss.tolist(), changes, strict=True
        ):
            # Unpacking is the slow part, and a workbook that is only opened needs none.
            rows.append([chance, loss, Formula(f"B{{row}}+IF(Any_change=0,0,{change})", loss)])
        if not changes:
            rows.append([0.0, 0.0, 0.0])
        ranges[f"{name}_chances"] = (first, 0, len(rows) - 1, 0)
        ranges[f"{name}_losses"] = (first, 2, len(rows) - 1, 2)
    frame = pd.DataFrame(rows, columns=["Chance", "Loss at the start", "Loss"])
    if not outcomes.is_complete:
        frame["Sampling variance"] = pd.Series(outcomes.calm.sampling_variance)
        ranges["Calm_noise"] = (0, 3, len(outcomes.calm.loss) - 1, 3)
    return Table(
        "Outcomes: without events, then with other events, then with the market-wide one",
        frame,
        [Column(heading, heading, GENERAL) for heading in frame],
        ranges=ranges,
        own_sheet="Live outcomes",
        printed=False,
    )


def _resized(stakes: str, shock: float) -> str:
    """The formula for what a new size of the market-wide event adds to an outcome's loss."""
    tradable = f"SUMPRODUCT({stakes}*(Extra_fall+({shock:.6f})*Extra_spread))"
    return f"{tradable}+Fixed_fall+({shock:.6f})*Fixed_spread"


def asset_tables(work: Workings, losses: Packing, event: Incident) -> list[Table]:
    """What is traded, and the coins to pick from. Nothing can be added to `losses` afterwards."""
    covariances, assets, own = Packing("Packed_covariances", 9), work.assets, work.lines.held + 1
    starts = covariances.add(work.covariance)
    (loss_texts, loss_steps), (texts, steps) = losses.packed(), covariances.packed()
    figures = (assets[key] for key in ("weight", "beta", "with_book", "with_active"))
    columns = (assets.index, *figures, starts, loss_steps, steps, loss_texts, texts)
    data = [list(row) for row in zip(*columns, strict=True)]

    rows = [
        [*row, *_effects(f"INDEX(Your_weights,{place})-B{{row}}", row, event, covariances)]
        for place, row in enumerate(data[:own], 1)
    ]
    nothing = ["", 0, 0, 0, 0, starts[0], 0, 0, "0" * losses.length, "0" * covariances.length]
    for pick in range(1, PICKS + 1):
        looked_up = _looked_up(pick, nothing) if data[own:] else nothing
        trade = f"INDEX(Picked_weights,{pick})+0"
        rows.append([*looked_up, *_effects(trade, nothing, event, covariances)])
    effects = {
        "Trades": "Trade",
        "Scaled_trades": "Trade times step",
        "Covariance_change": "Change in covariance with the book",
        "Lost": "Lost in the market-wide event",
        "Extra_fall": "Of that, from a changed loss, times step",
        "Extra_spread": "From a changed deviation, times step",
        "Book_weights": "Weight",
    }
    headings = {"Asset_names": "Asset"} | _DATA | effects
    note = (
        f"A packed loss has {losses.digits} digits and a covariance {covariances.digits}. Take off "
        f"{losses.zero} or {covariances.zero}, and multiply by the step."
    )
    tables = [data_table("What is traded", headings, rows, note, "Live assets")]
    if data[own:]:
        headings = {"Unheld": "Coin"} | {f"Unheld_{name}": text for name, text in _DATA.items()}
        tables.append(data_table("Coins to pick", headings, data[own:], own_sheet="Live coins"))
    return tables


def _looked_up(pick: int, nothing: list[Any]) -> list[Formula]:
    """The picked coin's row, or else one that has no effect."""
    place = f"MATCH(INDEX(Picked_coins,{pick}),Unheld,0)"
    cells = []
    for name, value in zip(["Unheld", *(f"Unheld_{each}" for each in _DATA)], nothing, strict=True):
        otherwise = f'REPT("0",{len(value)})' if isinstance(value, str) else value
        cells.append(Formula(f"IF(ISNUMBER({place}),INDEX({name},{place}),{otherwise})", value))
    return cells


def _effects(trade: str, row: list[Any], event: Incident, covariances: Packing) -> list[Formula]:
    weight, beta = "Q{row}", "C{row}"
    change = f"H{{row}}*SUMPRODUCT({covariances.read('Covariance_starts', 'J{row}')}*Trades)"
    lost = row[1] * float(np.minimum(row[2] * event.loss, 1.0))
    return [
        Formula(trade, 0.0),
        Formula("K{row}*G{row}", 0.0),
        Formula(change, 0.0),
        Formula(f"{weight}*MIN({beta}*Event_loss,1)", lost),
        Formula(f"(N{{row}}-{weight}*MIN({beta}*Start_loss,1))*G{{row}}", 0.0),
        Formula(f"{weight}*{beta}*(Event_spread-Start_spread)*G{{row}}", 0.0),
        Formula("B{row}+K{row}", row[1]),
    ]
