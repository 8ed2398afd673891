"""The first page's opening: a few plain sentences, made from the figures."""

import pandas as pd

from factormodel.questions.limits import breaches
from factormodel.questions.stress import Stress
from factormodel.questions.stress_moves import StressKind
from factormodel.reports.book_results import BookResults
from factormodel.reports.content import SHARE, Block, Text, days, level
from factormodel.reports.sheets import attribution, drawdowns, hindsight, trend
from factormodel.reports.sheets.change import CAUSES
from factormodel.reports.sheets.coverage import late_factor_lines
from factormodel.reports.sheets.derivatives import summary_lines
from factormodel.reports.sheets.positions import has_derivatives
from factormodel.risk.review import Review
from factormodel.support.notes import NotComputed, NoteKind, of_kind

_MOST_BREACHES = 3


def opening(results: BookResults) -> list[Block]:
    """In the order of a committee's questions."""
    review = results.review
    return [
        *map(Text, _level(review)),
        *summary_lines(review.total),
        Text(" ".join(filter(None, [_since(results), trend.standing(results)]))),
        Text(attribution.sentence(results.attribution)),
        Text(_limits(results.limits), "alert" if results.limits["breached"].any() else "body"),
        Text(_worst(results)),
        Text(drawdowns.sentence(results.drawdowns)),
        Text(hindsight.sentence(results)),
        *late_factor_lines(review.model),
    ]


def _level(review: Review) -> list[str]:
    risk, market = review.total, review.market
    period = "a typical day" if risk.horizon == 1 else days(risk.horizon)
    result = [
        f"Over {period} there is a {level(1 - risk.confidence)} chance of losing {risk.var:.2%} or "
        f"more, and such a loss averages {risk.es:.2%}. These figures include event risk; the "
        f"market alone gives {market.var:.2%} and {market.es:.2%}."
    ]
    share, added = risk.crypto.loc["total"], review.added["added"]
    is_hedged = has_derivatives(risk) and review.book.crypto_parts.any()
    if not (review.book.traits["is_coin"].any() or share["weight"] or is_hedged):
        return [*result, "The book holds no crypto."]
    if risk.volatility > 0:
        size = f"with the stocks and funds that follow it, is {share['weight']:.1%} of capital"
        if has_derivatives(risk):
            size = (
                "with the contracts, stocks and funds that follow it, is a net exposure of "
                f"{SHARE.text(share['weight'])}"
            )
        result.append(
            f"Crypto, {size} "
            f"and {share['volatility']:.1%} of volatility. Compared with holding cash instead, it "
            f"{_change(added['volatility'])} volatility and {_change(added['es'])} ES."
        )
    return result


def _change(amount: float) -> str:
    points = f"{100 * abs(amount):.2f} points"
    return f"adds {points} to" if amount >= 0 else f"takes {points} off"


def _since(results: BookResults) -> str:
    change = results.change
    if isinstance(change, NotComputed):
        return trend.change(results) or f"Change: not computed, as {change.reason}"
    steps = change.steps["es"]
    cause = steps[list(CAUSES)].abs().idxmax()
    before, after = steps["before"], steps["after"]
    words = f"Change: ES was {before:.2%} on {change.start:%Y-%m-%d} and is {after:.2%} now."
    if round(100 * steps[cause], 2):
        words += (
            f" The largest cause is {CAUSES[cause].lower()}, at {100 * steps[cause]:+.2f} points."
        )
    if of_kind(change.notes, NoteKind.METHOD_CHANGED):
        words += " The method changed between the two models, which is part of that."
    return " ".join([words, *of_kind(change.notes, NoteKind.EARLIER_HOLDINGS_UNKNOWN)])


def _worst(results: BookResults) -> str:
    stress = results.stress
    scenarios = stress.scenarios.dropna(subset="loss")
    if not scenarios["loss"].max() > 0:
        return "Stress: the book loses nothing in any scenario."
    worst = scenarios.index[0]
    worst_market = scenarios.index[scenarios["kind"] != StressKind.FAILURE][0]
    words = f"Stress: the worst scenario is {_scenario(stress, worst)}."
    if worst_market != worst:
        words += f" The worst market move is {_scenario(stress, worst_market)}."
    return words


def _scenario(stress: Stress, name: str) -> str:
    words = f"'{name}'"
    if name in stress.periods:
        start, end = stress.periods[name]
        words += f" ({start:%Y-%m-%d} to {end:%Y-%m-%d})"
    return f"{words}, losing {stress.scenarios.at[name, 'loss']:.2%}"


def _limits(limits: pd.DataFrame) -> str:
    if limits.empty:
        return "Limits: none is set."
    if found := breaches(limits):
        shown, hidden = found[:_MOST_BREACHES], found[_MOST_BREACHES:]
        if hidden:
            shown.append(f"The sheet Limits has {len(hidden)} more.")
        return f"Limits: {len(found)} of {len(limits)} BREACHED. {' '.join(shown)}"
    unmatched = int((~limits["matched"]).sum())
    words = f"none is breached, but {unmatched} matched nothing" if unmatched else "all are kept"
    tightest = limits.sort_values("use").dropna(subset="use").tail(1)
    return f"Limits: {words}." + "".join(
        f" The fullest is '{row.limit}', {row.use:.0%} used." for row in tightest.itertuples()
    )
