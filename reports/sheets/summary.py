"""The first page, and the same figures for the terminal."""

import pandas as pd

from factormodel.findings import Findings
from factormodel.reports.content import (
    MONEY,
    PERCENT,
    SHARE,
    Block,
    Column,
    Sheet,
    Table,
    Text,
    days,
    label,
    level,
)
from factormodel.reports.sheets.positions import largest_table, measure_names
from factormodel.risk.methods import METHODS
from factormodel.risk.result import Risk
from factormodel.risk.review import Review, Weekend


def sheet(findings: Findings) -> Sheet:
    review = findings.review
    blocks = _body(review)
    if review.notes:
        blocks += [Text("Warnings", "heading"), *(Text(note, "warning") for note in review.notes)]
    return Sheet("Summary", subtitle(review.total), blocks, review.settings.report.title, True)


def for_terminal(findings: Findings) -> list[Block]:
    review = findings.review
    return [Text(subtitle(review.total), "note"), *_body(review)]


def _body(review: Review) -> list[Block]:
    return [
        *map(Text, sentences(review)),
        headline(review.market, review.total, review.weekend),
        crypto_table(review.total),
        largest_table(review.total, 5),
    ]


def subtitle(risk: Risk) -> str:
    value = f" of {risk.nav:,.0f}" if risk.nav else ""
    method = next(recipe.title for name, recipe in METHODS.items() if name == risk.method)
    span = f" They span {days(risk.calendar_days)} of the calendar." if risk.calendar_days else ""
    return (
        f"{risk.name}, as of {risk.as_of:%Y-%m-%d}. Percentages are of the net asset value{value}; "
        f"losses are positive. Method for VaR and ES: {method}.{span}"
    )


def sentences(review: Review) -> list[str]:
    risk, market = review.total, review.market
    period = "a typical day" if risk.horizon == 1 else days(risk.horizon)
    result = [
        f"Over {period} there is a {level(1 - risk.confidence)} chance of losing {risk.var:.2%} or "
        f"more, and such a loss averages {risk.es:.2%}. These figures include event risk; the "
        f"market alone gives {market.var:.2%} and {market.es:.2%}."
    ]
    share, added = risk.crypto.loc["total"], review.added["added"]
    if not (review.book.traits["is_coin"].any() or share["weight"]):
        return [*result, "The book holds no crypto."]
    if risk.volatility > 0:
        result.append(
            f"Crypto, with the stocks and funds that follow it, is {share['weight']:.1%} of capital "
            f"and {share['volatility']:.1%} of volatility. Compared with holding cash instead, it "
            f"{_change(added['volatility'])} volatility and {_change(added['es'])} ES."
        )
    return result


def _change(amount: float) -> str:
    points = f"{100 * abs(amount):.2f} points"
    return f"adds {points} to" if amount >= 0 else f"takes {points} off"


def headline(market: Risk, total: Risk | None, weekend: Weekend | None = None) -> Table:
    """The figures without events and, unless `total` is None, with them."""
    sides = {"market": market} | ({"total": total} if total else {})
    rows = [
        {"measure": title, **{side: getattr(risk, key) for side, risk in sides.items()}}
        for key, title in measure_names(market).items()
    ]
    for key, title in (("var", "VaR"), ("es", "ES")):
        if weekend:
            heading = f"{title}, {level(market.confidence)}, over a weekend"
            rows.append({"measure": heading, **{side: weekend[side][key] for side in sides}})
    if market._tracking:
        heading = f"Tracking error against {market._tracking.benchmark}, annual"
        rows.append({"measure": heading, "market": market.tracking_error})
    frame = pd.DataFrame(rows)
    columns = [label("measure", "Measure")]
    columns += [Column(side, basis(risk).capitalize()) for side, risk in sides.items()]
    for side, risk in sides.items():
        if risk.nav:
            frame[f"{side}_money"] = frame[side] * risk.nav
            columns.append(Column(f"{side}_money", f"In money, {basis(risk)}", MONEY))
    return Table("Risk", frame, columns)


def basis(risk: Risk) -> str:
    return "with events" if risk.events else "without events"


def crypto_table(risk: Risk) -> Table:
    names = {"coins": "Coins and stablecoins", "linked": "Crypto-linked stocks and funds"}
    frame = risk.crypto.drop("total").rename(index=names).reset_index()
    columns = [label("group", "Holding"), Column("weight", "Share of capital", SHARE)]
    for key, title in (("volatility", "volatility"), ("var", "VaR"), ("es", "ES")):
        columns.append(Column(key, f"Share of {title}", SHARE))
    total = {"group": "All crypto", **risk.crypto.loc["total"]}
    return Table(f"Crypto's share of capital and of risk, {basis(risk)}", frame, columns, "", total)


def added_table(review: Review) -> Table:
    frame = review.added.rename(index=measure_names(review.total)).reset_index()
    columns = [label("measure", "Measure"), Column("held", "As held", PERCENT)]
    columns += [Column("cash_instead", "With cash instead"), Column("added", "Added by crypto")]
    return Table("What crypto adds, with events", frame, columns)
