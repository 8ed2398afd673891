"""How each series was modelled, and what was wrong with its prices."""

from dataclasses import replace

import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.diagnostics import ESTIMATED_DAYS
from factormodel.portfolio.book import Book
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import (
    DATE,
    FLAG,
    SHARE,
    WHOLE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    label,
    nothing_to_show,
)
from factormodel.support.errors import listing
from factormodel.support.treatments import Treatment


def held_assets(book: Book) -> set[str]:
    """With the underlyings of contracts, also where a stand-in moves those."""
    return {*book.assets, *book.positions.on_underlyings().assets}


def coverage_table(coverage: pd.DataFrame, title: str = "") -> Table:
    frame = coverage.rename_axis("name").reset_index()
    for key in ("kind", "treatment"):
        frame[key] = frame[key].str.capitalize()
    columns = [label("name", "Name"), label("kind", "Kind"), label("treatment", "Treatment")]
    columns += [Column("held", "Held", FLAG)] if "held" in frame else []
    columns += [
        Column("covered", "Covered", FLAG),
        Column("volatility", "Annual volatility", SHARE),
    ]
    columns += [Column("first", "First day", DATE), Column("last", "Last day", DATE)]
    columns += [Column("days", "Returns", WHOLE), label("reason", "How it was modelled, and why")]
    return Table(title, frame, columns)


def late_factor_lines(model: ModelData) -> list[Text]:
    """For a first page: a line if the model has estimated some factors' last days."""
    coverage = model.coverage
    if ESTIMATED_DAYS not in coverage:
        return []
    late = coverage[coverage[ESTIMATED_DAYS] > 0]
    ends = "; ".join(
        f"{listing(rows.index)} end on {last:%Y-%m-%d}" for last, rows in late.groupby("last")
    )
    words = f"Late factors: the data of {ends}. The days since are estimated from other series."
    return [Text(words, "warning")]


def model_sheet(model: ModelData) -> Sheet:
    """How many series were treated each way, and each one that was not treated as usual."""
    coverage = model.coverage
    counts = coverage.groupby(["kind", "treatment"]).size().rename("count").reset_index()
    columns = [label("kind", "Kind"), label("treatment", "Treatment")]
    title = f"The model as of {model.as_of:%Y-%m-%d}"
    blocks: list[Block] = [Table(title, counts, [*columns, Column("count", "Series", WHOLE)])]
    usual = [Treatment.COHORT, Treatment.LISTED, Treatment.FACTOR]
    unusual = coverage[~coverage["treatment"].isin(usual)]
    if len(unusual):
        columns = [label("name", "Name"), label("treatment", "Treatment"), label("reason", "Why")]
        blocks.append(Table("Special cases", unusual.rename_axis("name").reset_index(), columns))
    blocks.append(replace(coverage_table(coverage), workbook_only=True, own_sheet="Coverage"))
    return Sheet("Model", "How each series in the files was treated.", blocks)


def coverage_sheet(results: BookResults) -> Sheet:
    coverage = results.review.model.coverage
    coverage["held"] = coverage.index.isin(held_assets(results.review.book))
    coverage = coverage.sort_values(["held", "covered"], ascending=[False, True], kind="stable")
    guide = "Every series in the files: those held first, then any that the model does not cover."
    if results.review.book.positions.is_contract.any():
        guide += " A contract's underlying counts as held, and Reconciliation has its terms."
    return Sheet("Coverage", guide, [coverage_table(coverage)])


def quality_sheet(results: BookResults) -> Sheet:
    guide = (
        "What looked wrong in the prices up to the as-of date, and what was done. trust and "
        "ignore under [data] override it."
    )
    quality = results.review.model.quality
    if quality.empty:
        return nothing_to_show("Data quality", "nothing looked wrong in the prices.")
    frame = quality.assign(held=quality["name"].isin(held_assets(results.review.book)))
    columns = [
        label("name", "Series"),
        Column("held", "Held", FLAG),
        label("issue", "Issue"),
        Column("days", "Days", WHOLE),
    ]
    columns += [
        Column("first", "First", DATE),
        Column("last", "Last", DATE),
        label("action", "What was done"),
    ]
    return Sheet(
        "Data quality",
        guide,
        [Table("", frame.sort_values(["held", "last"], ascending=False), columns)],
    )
