"""The committee's page on where the risk comes from: the largest positions, groups and factors."""

from dataclasses import replace

import pandas as pd

from factormodel.data.grid import heading_key
from factormodel.portfolio.groups import ASSET_CLASS
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import SHARE, Block, Chart, Column, Sheet, Table, label
from factormodel.reports.sheets.factors import factor_table
from factormodel.reports.sheets.positions import (
    AT_DELTA,
    group_table,
    has_derivatives,
    ranked,
    totals,
    units,
    weights_are,
    with_shares,
)
from factormodel.risk.result import Risk

_MOST_POSITIONS = 10
_MOST_GROUPS = 6
_MOST_FACTORS = 6

_RISK = [
    Column("volatility", "Contribution to volatility"),
    Column("volatility_share", "Share of volatility", SHARE),
    Column("es", "Contribution to ES"),
    Column("es_share", "Share of ES", SHARE),
]


def sheet(results: BookResults) -> Sheet:
    risk = results.review.total
    weight = Column("weight", "Weight")
    positions = _largest(
        "By position", ranked(risk), label("asset", "Position"), weight, _MOST_POSITIONS
    )
    groups = group_table(risk, _asset_classes(risk)).frame.sort_values(
        "es", key=abs, ascending=False
    )
    classes = _largest(
        "By asset class", groups, label("group", "Asset class"), weight, _MOST_GROUPS
    )
    factors = _factors(risk, factor_table(risk, results.review.model))
    title = "Share of volatility, by factor"
    by_factor = Chart("bar", title, factors, "factor", ["volatility_share"], "", "")
    blocks: list[Block] = [by_factor, positions, factors]
    if len(groups) > 1:
        title = f"{weights_are(risk)} against risk"
        by_class = Chart("bar", title, classes, "group", ["weight", "es_share"], "", "")
        blocks = [by_class, by_factor, positions, classes, factors]
    guide = (
        "Contributions add up to the book's risk, and a hedge's is negative. The sheets Positions, "
        f"Groups and Factors have every row. {units(risk)}"
    )
    if has_derivatives(risk):
        guide += f" {AT_DELTA}"
    return Sheet("Risk sources", guide, blocks, "Where the risk comes from")


def _asset_classes(risk: Risk) -> str:
    """The holdings' own column, if it labels every line: the model cannot tell a bond from a stock."""
    for name in risk.labels:
        if heading_key(str(name)) == "assetclass" and name != ASSET_CLASS:
            labels = risk.lines[name]
            return name if (labels.notna() & (labels != "")).all() else ASSET_CLASS
    return ASSET_CLASS


def _factors(risk: Risk, every: Table) -> Table:
    name, exposure = every.columns[:2]
    table = _largest("By factor", with_shares(every.frame, risk), name, exposure, _MOST_FACTORS)
    note = "The crypto factors are net of what they share with the host's."
    return replace(table, note=f"{note} {every.note}".rstrip())


def _largest(title: str, frame: pd.DataFrame, name: Column, size: Column, most: int) -> Table:
    """The first rows, and one for all the others, so that the table still adds up."""
    summed = ["weight", *(column.key for column in _RISK)]
    total = totals(frame, name.key, *summed)
    if len(frame) > most + 1:
        rest = totals(frame[most:], name.key, *summed) | {name.key: f"{len(frame) - most:,} others"}
        frame = pd.concat([frame[:most], pd.DataFrame([rest])])
    return Table(title, frame, [name, size, *_RISK], total=total)
