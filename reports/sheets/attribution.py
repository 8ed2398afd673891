"""What happened: a period's return on one page, and all of its parts for the appendix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factormodel.questions.happened.result import (
    Attribution,
    ExposuresUsed,
    Group,
    HoldingsUsed,
    Split,
)
from factormodel.reports.content import (
    NUMBER,
    PERCENT,
    SHARE,
    Block,
    Chart,
    Column,
    Format,
    Sheet,
    Table,
    Text,
    label,
    not_computed,
)
from factormodel.support.errors import listing
from factormodel.support.notes import NotComputed

NAME, DETAIL = "What happened", "Return in detail"
_GUIDE = (
    "Returns are shares of the net asset value at the start, and add up. A forecast is one standard "
    "deviation of that part by itself over the period, so forecasts do not add up. A return beyond "
    "two deviations should come about one time in twenty."
)
_EXPECTED = (
    "For contracts, deviations count from what was expected: decay, carry and the mean gain from "
    "curvature and volatility."
)
_DEVIATIONS = Format("0.0", ".1f")
_MOST_FACTORS, _MOST_POSITIONS, _MOST_NOTES = 3, 8, 3
_LONGEST_NAME, _LONGEST_NOTE = 30, 260
_LONGEST_LABEL = 12
"""Longer names, as contracts have, would be slanted and leave the chart's columns no room."""
_SHOWS = 5e-5
"""A return below this prints as 0.00%."""

_BESIDE = [
    Column("return", "Return"),
    Column("forecast", "Forecast deviation"),
    Column("deviations", "Return in deviations", _DEVIATIONS),
]
_ACTIVE = [
    Column("active_return", "Active return"),
    Column("active_forecast", "Active forecast"),
    Column("active_deviations", "Active in deviations", _DEVIATIONS),
]
_CAUSES = {
    Group.HOST: "the host's factors",
    Group.CRYPTO: "crypto's own factors",
    Group.SPECIFIC: "moves specific to the holdings",
    Group.DERIVATIVES: "derivatives beyond their deltas",
}
_HOLDINGS = {
    HoldingsUsed.GIVEN: "The holdings are as given, bought at the start's close and never traded.",
    HoldingsUsed.RECORDED: "The holdings are those recorded at the start; later trades are not seen.",
    HoldingsUsed.ROLLED_BACK: "No holdings are recorded for the start, so the closing quantities are "
    "rolled back to its prices; trades in between are not seen.",
}


def sheets(result: Attribution | NotComputed) -> list[Sheet]:
    """The first prints on one page. The second, if there is one, has every factor and position."""
    if isinstance(result, NotComputed):
        return [not_computed(NAME, _GUIDE, result)]
    causes, positions = _causes(result), _largest_positions(result)
    blocks: list[Block] = [
        Text(_headline(result)),
        Text(_crypto(result)),
        causes,
        *_chart(positions),
        positions,
        Text(f"{_HOLDINGS[result.holdings_used]} {_exposures(result)}", "note"),
        *_first_notes(result.notes),
    ]
    title = f"What happened, {result.start:%Y-%m-%d} to {result.end:%Y-%m-%d}"
    return [Sheet(NAME, _GUIDE, blocks, title, one_page=True), _detail(result)]


def sentence(result: Attribution | NotComputed) -> str:
    """For the first page."""
    if isinstance(result, NotComputed):
        return f"Return: not computed, as {result.reason}"
    subject = {
        HoldingsUsed.GIVEN: "the book",
        HoldingsUsed.RECORDED: "the holdings of that date",
        HoldingsUsed.ROLLED_BACK: "today's holdings, rolled back,",
    }[result.holdings_used]
    words = f"Return: since {result.start:%Y-%m-%d} {subject} {_outcome(result)}"
    if result.benchmark_total is not None:
        words += f", against {_signed(result.benchmark_total)} for the benchmark"
    facts = [_largest_part(result)] if abs(result.groups["return"]).max() >= _SHOWS else []
    if _has_crypto(result):
        facts.append(
            f"holding crypto instead of cash {_added(result.crypto.at['return', 'added'])}"
        )
    if result.unpriced >= _SHOWS:
        facts.append(f"{result.unpriced:.1%} of the book lacks prices of its own")
    second = "; ".join(facts)
    return f"{words}. {second[0].upper()}{second[1:]}." if facts else f"{words}."


def _signed(value: float) -> str:
    return f"{value:+.2%}" if abs(value) >= _SHOWS else "0.00%"


def _outcome(split: Split) -> str:
    words = f"{'lost' if split.total <= -_SHOWS else 'gained'} {abs(split.total):.2%}"
    if np.isnan(split.deviations):
        return words
    size = f"{abs(split.deviations):.1f} times the forecast deviation"
    if abs(split.expected) >= _SHOWS:
        side = "above" if split.deviations >= 0 else "below"
        size += f" {side} the {_signed(split.expected)} that carry and decay would give"
    return f"{words} ({size})"


def _largest_part(result: Attribution) -> str:
    returns = result.groups["return"]
    group = Group(returns.abs().idxmax())
    words = f"the largest part, {_signed(returns[group])}, came from {_CAUSES[group]}"
    is_shared = group is Group.HOST and _has_crypto(result)
    return f"{words}, which also move crypto" if is_shared else words


def _added(amount: float) -> str:
    return f"{'cost' if amount <= -_SHOWS else 'added'} {100 * abs(amount):.2f} points"


def _has_crypto(result: Attribution) -> bool:
    return bool(result.crypto["added"].abs().max() > 1e-12)


def _headline(result: Attribution) -> str:
    words = f"The book {_outcome(result)}"
    if abs(result.groups["return"]).max() >= _SHOWS:
        words += f"; {_largest_part(result)}"
    if result.active is None or result.benchmark_total is None:
        return f"{words}."
    return (
        f"{words}. The benchmark returned {_signed(result.benchmark_total)}, so the active return was "
        f"{_signed(result.active.total)}, where the forecast deviation was {result.active.forecast:.2%}."
    )


def _crypto(result: Attribution) -> str:
    if not _has_crypto(result):
        return "The book held no crypto."
    returns, risk = result.crypto.loc["return"], result.crypto.loc["volatility"]
    return (
        f"With cash in place of crypto, the return would have been {_signed(returns['cash_instead'])}: "
        f"crypto {_added(returns['added'])}. It {'raised' if risk['added'] >= 0 else 'lowered'} the "
        f"period's forecast of annual volatility from {risk['cash_instead']:.2%} to "
        f"{risk['held']:.2%}. This "
        "counts all of the coins' moves, also those that they share with the host's factors."
    )


def _exposures(result: Attribution) -> str:
    dates = [f"{day:%Y-%m-%d}" for day in result.exposure_dates]
    models = f"the model{'s' if len(dates) > 1 else ''} of {listing(dates, 3)}"
    if result.exposures_used is ExposuresUsed.KNOWN:
        return f"Exposures and forecasts are those known at the time, from {models}."
    return (
        f"Exposures and forecasts are from {models}, with hindsight: no stored model from the start "
        "could be used."
    )


def _both(result: Attribution, table: str) -> pd.DataFrame:
    """One of the book's tables, beside the active one's columns if there is a benchmark."""
    own: pd.DataFrame = getattr(result, table)
    if result.active is None:
        return own
    active: pd.DataFrame = getattr(result.active, table)
    both = own.reindex(own.index.union(active.index, sort=False))
    for shared in both.columns.intersection(["group", "asset_return", "priced"]):
        both[shared] = both[shared].fillna(active[shared])
    return both.join(active.add_prefix("active_"))


def _columns(result: Attribution) -> list[Column]:
    return [*_BESIDE, *(_ACTIVE if result.active else [])]


def _totals(result: Attribution) -> dict[str, object]:
    totals: dict[str, object] = {"name": "Total"}
    for prefix, split in (("", result), ("active_", result.active)):
        if split is not None:
            figures = (split.total, split.forecast, split.deviations)
            totals |= {prefix + c.key: each for c, each in zip(_BESIDE, figures, strict=True)}
    return totals


def _largest(table: pd.DataFrame, most: int, rest: str) -> pd.DataFrame:
    """The rows with the largest returns, best first, and then one for all the others."""
    sums = table.columns.intersection(["return", "active_return", "weight"])
    if len(table) <= most + 1:
        return table.sort_values("return", ascending=False)
    sizes = table[sums.difference(["weight"])].abs().max(axis=1)
    is_shown = table.index.isin(sizes.nlargest(most).index)
    others = table.loc[~is_shown, sums].sum().to_frame(f"{(~is_shown).sum():,} other {rest}").T
    return pd.concat([table[is_shown].sort_values("return", ascending=False), others])


def _named(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(name=[str(name) for name in table.index])


def _causes(result: Attribution) -> Table:
    factors, groups, rows = _both(result, "factors"), _both(result, "groups"), []
    factors, groups = (table[_has_a_part(table)] for table in (factors, groups))
    for group in groups.index:
        rows.append(_named(groups.loc[[group]]))
        if group != Group.SPECIFIC:
            parts = _largest(factors[factors["group"] == group], _MOST_FACTORS, "factors")
            rows.append(parts.assign(name=[f"    {_short(str(name))}" for name in parts.index]))
    columns = [label("name", "Cause"), Column("exposure", "Exposure at the start", NUMBER)]
    frame = pd.concat(rows, ignore_index=True)
    note = _EXPECTED if Group.DERIVATIVES in groups.index else ""
    columns += _columns(result)
    return Table("By cause", frame, columns, note, _totals(result), stays_whole=True)


def _has_a_part(table: pd.DataFrame) -> pd.Series:
    """Whether each row has a return or a forecast that shows, or else is the largest."""
    figures = table.columns.intersection(["return", "forecast", "active_return", "active_forecast"])
    sizes = table[figures].abs().max(axis=1)
    return sizes >= min(_SHOWS, sizes.max())


def _largest_positions(result: Attribution) -> Table:
    frame = _largest(_both(result, "positions"), _MOST_POSITIONS, "positions")
    frame = frame.assign(name=[_short(str(name)) for name in frame.index])
    columns = [label("name", "Position"), Column("weight", "Weight at the start", SHARE)]
    return Table("By position", frame, [*columns, *_columns(result)], total=_totals(result))


def _chart(positions: Table) -> list[Chart]:
    if (
        len(positions.frame) < 2
        or positions.frame["name"].map(_longest_word).max() > _LONGEST_LABEL
    ):
        return []
    series = [key for key in ("return", "active_return") if key in positions.frame]
    title = "What each position added to the return"
    return [Chart("column", title, positions, "name", series, "", "", height=150, alone=True)]


def _longest_word(name: str) -> int:
    return max(map(len, name.split()), default=0)


def _short(words: str, most: int = _LONGEST_NAME) -> str:
    return words if len(words) <= most else f"{words[: most - 3]}..."


def _first_notes(notes: Sequence[str]) -> list[Text]:
    shown = [Text(_short(note, _LONGEST_NOTE), "note") for note in notes[:_MOST_NOTES]]
    if hidden := len(notes) - len(shown):
        shown.append(Text(f"The sheet {DETAIL} has {hidden} more of these notes.", "note"))
    return shown


def _detail(result: Attribution) -> Sheet:
    totals, figures = _totals(result), _columns(result)
    positions = _named(_both(result, "positions").sort_values("return", ascending=False))
    of_factors = [label("name", "Factor"), Column("exposure", "Exposure at the start", NUMBER)]
    of_positions = [label("name", "Position"), Column("weight", "Weight at the start")]
    parts = [Column(Group(each).name.lower(), str(each), PERCENT) for each in result.groups.index]
    own = positions[positions["return"].notna()]
    by_part = [
        label("name", "Position"),
        Column("asset_return", "Its asset's return"),
        *parts,
        label("priced", "Return from"),
    ]
    part_totals = {"name": "Total"} | {part.key: own[part.key].sum() for part in parts}
    blocks: list[Block] = [
        *(Text(note, "warning") for note in result.notes),
        Table(
            "Every factor", _named(_both(result, "factors")), [*of_factors, *figures], total=totals
        ),
        Table("Every position", positions, [*of_positions, *figures], total=totals),
        Table("Each position's return by cause", own, by_part, total=part_totals),
    ]
    guide = f"Detail for the sheet {NAME}. Crypto factors are net of what they share with the host."
    return Sheet(DETAIL, guide, blocks)
