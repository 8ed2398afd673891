"""Futures and options: leverage, margin, greeks, and gains over price and volatility."""

from dataclasses import replace

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    MONEY,
    PERCENT,
    SHARE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    label,
    level,
    nothing_to_show,
)
from factormodel.reports.sheets import greeks
from factormodel.reports.sheets.positions import has_derivatives
from factormodel.risk.margin import NO_VENUE, margin_warnings
from factormodel.risk.result import Risk
from factormodel.risk.sensitivities import sensitivities

_MOST_LINES = 20
_MOST_PRINTED_LINES = 10
_MOST_PRINTED_GRIDS = 3


def sheets(results: BookResults) -> list[Sheet]:
    """The committee's page, and the tables that have a row for each contract."""
    risk = results.review.total
    if not has_derivatives(risk):
        return [nothing_to_show("Derivatives", "the book holds no futures or options.")]
    lines, underlyings = sensitivities(risk)
    blocks: list[Block] = [Text(words, "alert") for words in margin_warnings(risk.margin)]
    blocks += [_leverage(risk), *_margin(risk)]
    if len(underlyings):
        blocks.append(greeks.underlyings_table(risk, underlyings, brief=False))
    detail: list[Block] = [greeks.terms_table(risk, lines, _MOST_LINES)]
    detail.append(greeks.lines_table(risk, lines, _MOST_LINES, brief=False))
    if len(lines) > _MOST_LINES:
        whole = greeks.all_lines_table(risk, lines)
        detail += [whole, Text(f"The sheet {whole.own_sheet} has every line.", "note")]
    guide = _valuation(risk, results.review.settings.derivatives.hour)
    return [
        Sheet("Derivatives", guide, [*blocks, *_grids(risk)]),
        Sheet("Contracts", guide, detail),
    ]


def for_terminal(risk: Risk, hour: float) -> list[Block]:
    """Fewer lines and columns than the sheet has, to fit 100 characters."""
    if not has_derivatives(risk):
        return []
    lines, underlyings = sensitivities(risk)
    blocks: list[Block] = [_leverage(risk), *_margin(risk)]
    if len(underlyings):
        blocks.append(greeks.underlyings_table(risk, underlyings, brief=True))
    blocks.append(greeks.lines_table(risk, lines, _MOST_PRINTED_LINES, brief=True))
    blocks += [Text(_valuation(risk, hour), "note"), greeks.all_lines_table(risk, lines)]
    return [*blocks, *_grids(risk, _MOST_PRINTED_GRIDS)]


def summary_lines(risk: Risk) -> list[Text]:
    """Leverage and vega, and the venue with the largest shortfall, or else the least share left."""
    if not has_derivatives(risk):
        return []
    leverage, margin = risk.leverage, risk.margin
    words = (
        f"Derivatives: exposure is {leverage.gross:.1%} gross and {leverage.net:.1%} net, with "
        "options at delta."
    )
    if len(risk.book.positions.options):
        vega = risk.greeks["vega"].sum()
        size = MONEY.text(abs(vega)) if risk.nav else f"{abs(vega):.3%}"
        words += (
            f" Vega: a point more of implied volatility {'loses' if vega < 0 else 'gains'} {size}."
        )
    is_short = (margin["left_after_week"] < 0).any()
    return [Text(words), Text(f"Margin: {_tightest(margin)}", "alert" if is_short else "body")]


def _tightest(margin: pd.DataFrame) -> str:
    calling = margin[margin["bad_week"] > 0]
    left, parts = calling["left_after_week"].dropna(), []
    if len(left):
        short = int((left < 0).sum())
        venue = left.idxmin() if short else (left / calling["collateral"]).idxmin()
        call, collateral = calling.loc[venue, ["bad_week", "collateral"]]
        end = f"is then {-left[venue]:.2%} SHORT" if short else f"falls to {left[venue]:.2%}"
        parts.append(
            f"a bad week calls {call:.2%} at {venue}, where collateral of {collateral:.2%} {end}."
        )
        if short > 1:
            parts.append(f"{short} venues fall short.")
        elif not short and len(left) > 1:
            parts.append("No venue would lose a larger share.")
    if NO_VENUE in calling.index:
        parts.append(
            f"{'A' if parts else 'a'} bad week calls {calling.at[NO_VENUE, 'bad_week']:.2%} on "
            "contracts with no venue, whose collateral is not known."
        )
    return " ".join(parts) or "a bad week calls none."


def _valuation(risk: Risk, hour: float) -> str:
    hours, minutes = divmod(round(60 * hour), 60)
    return (
        f"Contracts on coins are valued at {hours:02}:{minutes:02} UTC on {risk.as_of:%Y-%m-%d}, and "
        "others at their market's close of that day."
    )


def _leverage(risk: Risk) -> Table:
    shares = risk.leverage.to_dict()
    rows = [{"unit": "Of net asset value", **shares}]
    if risk.nav:
        rows.append({"unit": "In money", **{key: risk.nav * shares[key] for key in shares}})
    columns = [label("unit", "Exposure")]
    columns += [Column(key, key.capitalize(), SHARE) for key in ("gross", "net", "long", "short")]
    columns.append(Column("notional", "Sum of notionals", SHARE))
    note = "Options count at delta, and cash is left out. Notionals count in full, bought or sold."
    return Table("Leverage", pd.DataFrame(rows), columns, note, row_formats={1: MONEY})


def _margin(risk: Risk) -> list[Table]:
    if risk.margin.empty:
        return []
    headings = {
        "notional": "Sum of notionals",
        "net_value": "Contracts' net value",
        "bad_day": "Called on a bad day",
        "bad_week": "Called in a bad week",
        "collateral": "Collateral",
        "left_after_week": "Left after a bad week",
    }
    shown = MONEY if risk.nav else PERCENT
    columns = [label("venue", "Venue"), *(Column(*pair, shown) for pair in headings.items())]
    note = (
        f"A bad day or week is the {level(risk.confidence)} market VaR of a venue's derivatives; "
        "options that were all bought call nothing. Collateral is the venue's other lines. Coins "
        "among them move too, so what is left need not be the collateral less the call. Initial "
        "margin is not counted, so a venue will call for more much sooner."
    )
    frame = (risk.margin * (risk.nav or 1.0)).reset_index()
    alerts = (frame["left_after_week"] < 0).tolist()
    return [Table("Margin by venue", frame, columns, note, filters=False, alerts=alerts)]


def _grids(risk: Risk, most: int | None = None) -> list[Block]:
    grids = list(risk.grid.groupby("underlying", sort=False))
    blocks = [_grid(str(name), gains) for name, gains in grids[:most]]
    words = (
        "Gains are at once, in percent of net asset value, with every contract revalued. Funds and "
        "stocks that follow a coin move with it, and all else stays still. Grids are for the "
        "underlyings with the largest notionals"
    )
    more = f"; --json has {len(grids) - len(blocks)} more." if len(grids) > len(blocks) else "."
    return [*blocks[:-1], replace(blocks[-1], note=words + more)] if blocks else []


def _grid(underlying: str, gains: pd.DataFrame) -> Table:
    matrix = gains.pivot(index="volatility_points", columns="return", values="gain")
    steps = [f"{100 * points:+g} points" if points else "Unchanged" for points in matrix.index]
    if (matrix.nunique() == 1).all():
        matrix, steps = matrix.iloc[:1], ["Any"]
    columns = [Column(move, f"{move:+.0%}" if move else "0%", heat=True) for move in matrix]
    return Table(
        f"Gain by {underlying}'s price and implied volatility",
        matrix.assign(step=steps),
        [label("step", "Volatility"), *columns],
    )
