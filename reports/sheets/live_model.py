"""The live what-if's workings: from the outcomes to volatility, VaR and ES.

Each formula has its result for the book as it is, for viewers that do not recalculate.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factormodel.numerics.weighting import Array
from factormodel.reports.content import Column, Formula, Sheet, Table, label
from factormodel.reports.sheets.live_data import (
    GENERAL,
    after_trades,
    asset_tables,
    data_table,
    outcomes_table,
)
from factormodel.reports.sheets.live_packing import Packing
from factormodel.risk.live import EVENT_LOSSES, Linear, OtherEvent, Workings
from factormodel.risk.review import Review

TINY = 1e-12
_HALVINGS = 44
_MOST_LISTED = 150
"""Events that are listed for volatility, the likeliest first. Each takes room in the packed texts."""
_HAIR = 1 - 1e-9
"""So that ten outcomes of 0.001 each do reach 0.01 in floating point."""

Figures = dict[str, tuple[str, Any]]
"""By the name of its cell, a figure's title and its number or formula."""


class Model(NamedTuple):
    """`start` has each named figure's value for the book as it is."""

    sheet: Sheet
    start: dict[str, float]


def model_sheet(review: Review, work: Workings) -> Model:
    losses, event = Packing("Packed_losses", 5), review.settings.events.market
    outcomes = outcomes_table(work, losses)
    events, variance = _other_events(work, losses)
    search, tails = _tails(review, work)
    figures = _settings(review, work) | _volatilities(review, work, variance) | tails
    table = Table(
        "Figures",
        pd.DataFrame(figures.values()),
        [label(0, "Figure"), Column(1, "Value", GENERAL)],
        ranges={name: (row, 1, row, 1) for row, name in enumerate(figures)},
    )
    blocks = [table, events, _conditions(work, losses), _fixed_lines(work), search, outcomes]
    blocks += asset_tables(work, losses, event)
    guide = "The workings of the live what-if. Nothing here is to be changed."
    start: dict[str, Any] = {
        name: getattr(cell, "value", cell) for name, (_, cell) in figures.items()
    }
    return Model(Sheet("Live model", guide, blocks, printed=False), start)


def _settings(review: Review, work: Workings) -> Figures:
    event = review.settings.events.market
    inputs = {"Event_loss": "Start_loss", "Event_spread": "Start_spread"}
    size = "+".join(f"ABS({now}-{start})" for now, start in inputs.items())
    others = "ABS(Confidence-Start_confidence)+ABS(Event_probability-Start_probability)"
    return {
        "Days_a_year": ("Days a year", review.model.clock.days_a_year),
        "Total_weight": ("Sum of the weights that can change", float(work.lines.weights.sum())),
        "Start_confidence": ("Confidence at the start", review.total.confidence),
        "Start_probability": ("Event's probability at the start", event.probability),
        "Start_loss": ("Event's loss at the start", event.loss),
        "Start_spread": ("Event's deviation at the start", event.loss_volatility),
        "Turnover": ("Bought and sold, with cash", Formula("SUMPRODUCT(ABS(Trades))", 0.0)),
        "Event_change": ("Change in the event's size", Formula(size, 0.0)),
        "Any_change": ("Change in any input", Formula(f"Turnover+Event_change+{others}", 0.0)),
    }


def _volatilities(review: Review, work: Workings, of_other_events: float) -> Figures:
    market, event, assets = review.market, review.settings.events.market, work.assets

    def moved(start: float, covariance: str) -> Formula:
        change = f"SUMPRODUCT(Trades,2*{covariance}+Covariance_change)"
        return Formula(f"SQRT(MAX({start:.17G}^2+{change},0))", start)

    last = len(EVENT_LOSSES) - 1
    below = f"MIN(INT(Event_loss*{last}),{last - 1})"
    low, high = (f"INDEX(Fixed_losses,{below}+{step})" for step in (1, 2))
    fixed = float(np.interp(event.loss, EVENT_LOSSES, work.fixed.losses))
    mean = fixed + assets["weight"] @ np.minimum(assets["beta"] * event.loss, 1.0)
    slope, chance = work.fixed.slope, event.probability
    spread = event.loss_volatility * (slope + assets["weight"] @ assets["beta"])
    daily = chance * ((1 - chance) * mean**2 + spread**2) + of_other_events
    return {
        "Book_volatility": ("Volatility without events", moved(market.volatility, "With_book")),
        "Active_volatility": ("Tracking error", moved(market.tracking_error or 0.0, "With_active")),
        "Fixed_loss": (
            "Lost in the event by the lines that are fixed",
            Formula(f"{low}+(Event_loss*{last}-{below})*({high}-{low})", fixed),
        ),
        "Fixed_fall": ("Of that, from a changed loss", Formula(f"Fixed_loss-({fixed:.17G})", 0.0)),
        "Fixed_spread": (
            "The same from a changed deviation",
            Formula(f"(Event_spread-Start_spread)*({slope:.17G})", 0.0),
        ),
        "Event_mean": ("The book's mean loss in the event", Formula("Fixed_loss+SUM(Lost)", mean)),
        "Event_deviation": (
            "The deviation of that",
            Formula(f"Event_spread*({slope:.17G}+SUMPRODUCT(Book_weights,Crypto_beta))", spread),
        ),
        "Total_volatility": (
            "Volatility with events",
            Formula(
                "SQRT(Book_volatility^2+Days_a_year*(SUM(Other_variances)+Event_probability*"
                "((1-Event_probability)*Event_mean^2+Event_deviation^2)))",
                float(np.sqrt(market.volatility**2 + review.model.clock.days_a_year * daily)),
            ),
        ),
    }


def _other_events(work: Workings, losses: Packing) -> tuple[Table, float]:
    """And what they add to a day's variance."""
    nothing = Linear("None", 0.0, np.zeros(len(work.assets)))
    events = sorted(work.other_events, key=lambda each: -each.probability)[:_MOST_LISTED]
    rows: list[list[Any]] = []
    for chance, loss, spread in events or [OtherEvent(0.0, nothing, nothing)]:
        variance = chance * ((1 - chance) * loss.start**2 + spread.start**2)
        added = Formula("B{row}*((1-B{row})*C{row}^2+D{row}^2)", variance)
        moved = (after_trades(each, losses) for each in (loss, spread))
        rows.append([loss.title, chance, *moved, added])
    headings = {"-name": "Event", "-chance": "Probability a day", "-loss": "Loss"}
    headings |= {"-spread": "Deviation", "Other_variances": "Variance a day"}
    return data_table("Other events", headings, rows), sum(row[-1].value for row in rows)


def _conditions(work: Workings, losses: Packing) -> Table:
    rows = [[each.title, after_trades(each, losses)] for each in work.conditions]
    headings = {"Condition_names": "Condition", "Conditions": "Holds unless negative"}
    return data_table("Conditions of the custodians' events", headings, rows or [["None", 0.0]])


def _fixed_lines(work: Workings) -> Table:
    rows = np.column_stack([EVENT_LOSSES, work.fixed.losses]).tolist()
    headings = {"-event": "Loss on coins", "Fixed_losses": "Loss of the fixed lines"}
    return data_table("The fixed lines in the market-wide event", headings, rows)


class _Mixture(NamedTuple):
    """Groups of outcomes. `shares` has the formula for each group's chance, by its ranges' prefix."""

    shares: dict[str, str]
    chances: Array
    losses: Array

    def mean(self, term: str) -> str:
        """The formula for the mean of a term in `{0}`, the losses."""
        return "+".join(
            f"{share}*SUMPRODUCT({name}_chances*{term.format(f'{name}_losses')})"
            for name, share in self.shares.items()
        )


def _tails(review: Review, work: Workings) -> tuple[Table, Figures]:
    calm, other, struck = groups = work.outcomes.calm, work.outcomes.other, work.outcomes.struck
    risk, no_other = review.total, work.outcomes.no_other
    chance = 1 - (1 - review.settings.events.market.probability) ** risk.horizon
    shares = {"Calm": "(1-Event_chance)*No_other", "Other": "(1-Event_chance)"}
    chances = [(1 - chance) * no_other * calm.chance, (1 - chance) * other.chance]
    every_loss = np.concatenate([each.loss for each in groups])
    mixtures = {
        "Market": _Mixture({"Calm": "1"}, calm.chance, calm.loss),
        "Total": _Mixture(
            shares | {"Struck": "Event_chance"},
            np.concatenate([*chances, chance * struck.chance]),
            every_loss,
        ),
    }
    every, reach = "Calm_losses,Other_losses,Struck_losses", float(np.abs(every_loss).max()) + TINY
    figures: Figures = {
        "Event_chance": (
            "Chance of the market-wide event over the horizon",
            Formula(f"1-(1-Event_probability)^{risk.horizon}", chance),
        ),
        "No_other": ("Chance of no other event", no_other),
        "Reach": (
            "Largest gain or loss",
            Formula(f"MAX(MAX({every}),-MIN({every}))+{TINY:G}", reach),
        ),
    }
    widths, tail = reach * 0.5 ** np.arange(_HALVINGS), 1 - risk.confidence
    columns = [[Formula("2*Reach", 2 * reach), *(Formula("A{above}/2", each) for each in widths)]]
    for letter, (side, mixture) in zip("BC", mixtures.items(), strict=True):
        columns.append(_search(mixture, letter, widths, tail))
        var = columns[-1][-1].value
        es = var + mixture.chances @ np.maximum(mixture.losses - var, 0.0) / tail
        excess = mixture.mean(f"({{0}}>{side}_VaR)*({{0}}-{side}_VaR)")
        basis = f"the outcomes {'with' if side == 'Total' else 'without'} events"
        found = Formula(f"INDEX({side}_search,{_HALVINGS + 1})", var)
        figures[f"{side}_VaR"] = (f"VaR of {basis}", found)
        figures[f"{side}_ES"] = (
            f"ES of {basis}",
            Formula(f"{side}_VaR+({excess})/(1-Confidence)", es),
        )
    if not work.outcomes.is_complete:
        figures["Noise"] = ("Relative error from sampling", _noise(work, figures, tail))
    headings = {"-step": "Step", "Market_search": "Without events", "Total_search": "With events"}
    return data_table("The search for VaR", headings, list(zip(*columns, strict=True))), figures


def _search(mixture: _Mixture, letter: str, widths: Array, tail: float) -> list[Formula]:
    """Bisection: each row takes its step up if a tail's worth of outcomes is still beyond."""
    reached = mixture.mean("({0}>=TRIAL)").replace("TRIAL", f"{letter}{{above}}+A{{row}}")
    text = f"{letter}{{above}}+IF({reached}>=(1-Confidence)*{_HAIR},A{{row}},0)"
    cells = [Formula("-Reach", -widths[0])]
    for width in widths:
        low = cells[-1].value
        rises = mixture.chances[mixture.losses >= low + width].sum() >= tail * _HAIR
        cells.append(Formula(text, low + width * rises))
    return cells


def _noise(work: Workings, figures: Figures, tail: float) -> Formula:
    """The larger of VaR's and ES's standard errors, over ES. It grows as fewer rows fill the tail.

    VaR's is the error in the tail's chance, times the tail's width.
    """
    var, es = (figures[name][1].value for name in ("Market_VaR", "Market_ES"))
    calm = work.outcomes.calm
    in_tail = calm.sampling_variance * (calm.loss > var + TINY)
    variance = max(in_tail.sum() * (es - var) ** 2, in_tail @ (calm.loss - var) ** 2)
    terms = f"Calm_noise*(Calm_losses>Market_VaR+{TINY:G})"
    of_var = f"SUMPRODUCT({terms})*(Market_ES-Market_VaR)^2"
    of_es = f"SUMPRODUCT({terms}*(Calm_losses-Market_VaR)^2)"
    text = f"SQRT(MAX({of_var},{of_es}))/(1-Confidence)/MAX(ABS(Market_ES),{TINY:G})"
    return Formula(text, float(np.sqrt(variance)) / tail / max(abs(es), TINY))
