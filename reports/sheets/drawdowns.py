"""How bad a year could be: one page for the committee."""

import math

import pandas as pd

from factormodel.questions.drawdowns import Drawdowns
from factormodel.reports.content import (
    DATE,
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
from factormodel.support.notes import NotComputed

NAME = "A bad year"

_HEADINGS = {
    "without_crypto": "Without crypto",
    "with_crypto": "With crypto",
    "with_events": "With crypto and events",
    "past_without_crypto": "Past, without crypto",
    "past_with_crypto": "Past, with crypto",
}
_HEADINGS_WITHOUT_CRYPTO = {
    "with_crypto": "As held",
    "with_events": "With events",
    "past_with_crypto": "Past years",
}
_DRAWDOWNS = {
    "median_drawdown": "Median year",
    "bad_drawdown": "One year in twenty",
    "worst_drawdown": "Worst past year",
}
_LOSSES = {
    "median_loss": "Year-end loss, median",
    "bad_loss": "Year-end loss, one in twenty",
}
_WEIGHTS = {
    "today": "Today",
    "end_low": "Year's end, low",
    "end_median": "Year's end, median",
    "end_high": "Year's end, high",
}
_CHART_HEIGHT = 135
_MOST_DECIMALS = 4
_NOTHING = 0.5e-6
"""Less than the most decimals of a percentage can show."""


def sheet(result: Drawdowns | NotComputed) -> Sheet:
    if isinstance(result, NotComputed):
        return not_computed(NAME, "The deepest fall from a peak within a year.", result)
    guide = (
        f"Today's book, held for a year without rebalancing, in {result.paths:,} simulated years of "
        "daily closes. A drawdown is the deepest fall from a peak. Losses are positive."
    )
    if result.has_crypto:
        guide += " Without crypto, cash takes its place."
    blocks: list[Block] = [Text(sentence(result))]
    if _can_lose(result):
        chances = _chance_table(result)
        blocks += [_drawdown_table(result), chances, *_chart(chances)]
        blocks += [*_weight_table(result), *_episode_table(result)]
        blocks += [Text("What is assumed", "heading"), Text(result.assumptions[0])]
        if details := " ".join(result.assumptions[1:]):
            blocks.append(Text(details, "note"))
    return Sheet(NAME, guide, blocks, "How bad a year could be", one_page=True)


def sentence(result: Drawdowns | NotComputed) -> str:
    """For the first page: the drawdowns with events, and with cash in crypto's place."""
    if isinstance(result, NotComputed):
        return f"A bad year: not computed, as {result.reason}"
    if not _can_lose(result):
        return "A bad year: the book loses nothing in any simulated year."
    total, without = (result.simulated.loc[case] for case in ("with_events", "without_crypto"))
    if total["bad_drawdown"] >= 1:
        bad = f"in {total['wiped_out']:.0%} of years the book loses everything"
    else:
        bad = f"{_text(total['bad_drawdown'])} or more in one year of twenty"
    words = (
        "A bad year: with event risk, no rebalancing and no expected return, the deepest fall from "
        f"a peak is {_text(total['median_drawdown'])} in the median year, and {bad}."
    )
    if not result.has_crypto:
        return words
    if without["bad_drawdown"] < _NOTHING:
        return f"{words} All of that comes from crypto."
    return (
        f"{words} With cash in place of crypto, the falls are "
        f"{_text(without['median_drawdown'])} and {_text(without['bad_drawdown'])}."
    )


def _can_lose(result: Drawdowns) -> bool:
    falls = result.chances[list(result.simulated.index)]
    return bool(result.simulated["bad_drawdown"].max() > _NOTHING or falls.any(axis=None))


def _percent(size: float) -> Format:
    """One decimal, or as many as show two digits of a figure of this size."""
    decimals = 1 - math.floor(math.log10(100 * abs(size))) if abs(size) > _NOTHING else 0
    decimals = min(max(decimals, 1), _MOST_DECIMALS)
    return Format(f"0.{'0' * decimals}%", f".{decimals}%")


def _text(value: float) -> str:
    return _percent(value).text(value)


def _cases(result: Drawdowns, shown: Format) -> list[Column]:
    headings = _HEADINGS if result.has_crypto else _HEADINGS_WITHOUT_CRYPTO
    return [
        Column(case, heading, shown)
        for case, heading in headings.items()
        if result.history or not case.startswith("past_")
    ]


def _drawdown_table(result: Drawdowns) -> Table:
    figures = pd.concat([result.simulated, result.past_years.rename(index="past_{}".format)]).T
    names = _DRAWDOWNS | _LOSSES
    frame = figures.loc[list(names)].dropna(how="all").rename(index=names)
    total = result.simulated.loc["with_events"]
    shown = _percent(result.simulated["median_drawdown"].iloc[1:].max())
    error, note = 2 * total["standard_error"], ""
    if error > _NOTHING:
        points = _text(error).removesuffix("%")
        note = f"The simulation's own noise in the one-in-twenty drawdown is ±{points} points."
    if result.history:
        first, last = result.history
        note += (
            f" Past years are the same book, bought on every fifth day from {first:%B %Y}, with the "
            f"returns that really came. They overlap, and rest on only "
            f"{(last - first).days / 365.25:.1f} years."
        )
    columns = [label("measure", "Drawdown"), *_cases(result, shown)]
    frame = frame.rename_axis("measure").reset_index()
    return Table("The year's deepest drawdown", frame, columns, note.strip())


def _chance_table(result: Drawdowns) -> Table:
    chances = result.chances
    if result.simulated["wiped_out"].any() and 1 not in chances.index:
        past = result.past_years["wiped_out"].rename(index="past_{}".format)
        chances = chances.copy()
        chances.loc[1.0] = pd.concat([result.simulated["wiped_out"], past])
    frame = chances.assign(down=[f"{100 * fall:g}%" for fall in chances.index])
    columns = [label("down", "Down by at least"), *_cases(result, SHARE)]
    return Table("The chance of ever being down from today's value", frame, columns)


def _chart(chances: Table) -> list[Chart]:
    cases = [column.key for column in chances.columns[1:] if column.key != "past_without_crypto"]
    if not chances.frame[cases].any(axis=None):
        return []
    title = "Share of years in which the book is ever down by so much"
    return [Chart("column", title, chances, "down", cases, "", "", height=_CHART_HEIGHT)]


def _weight_table(result: Drawdowns) -> list[Table]:
    if not result.has_crypto:
        return []
    weights = result.crypto_weight
    held = weights.loc["with_crypto"]
    farthest = "lowest" if abs(held["lowest"]) > abs(held["highest"]) else "highest"
    shown = _percent(max(abs(held["today"]), abs(held["end_high"]), abs(held["end_low"])) / 2)
    columns = [label("case", "Share of net asset value")]
    columns += [Column(key, heading, shown) for key, heading in _WEIGHTS.items()]
    columns.append(Column(farthest, f"{farthest.title()} on the way", shown))
    note = f"Low, high and {farthest} are each passed in one year of twenty."
    frame = weights.rename(index=_HEADINGS).reset_index()
    return [Table("Crypto's weight without rebalancing", frame, columns, note)]


def _episode_table(result: Drawdowns) -> list[Table]:
    episodes = result.past_drawdowns
    if episodes.empty:
        return []
    shown = _percent(episodes["drawdown"].min())
    frame = episodes.assign(
        rank=["Deepest", "Second", "Third"][: len(episodes)],
        recovery=episodes["recovery"].astype(object).where(episodes["recovery"].notna(), "Not yet"),
    )
    columns = [label("rank", "In history"), Column("drawdown", "Drawdown", shown)]
    if result.has_crypto:
        columns.append(Column("without_crypto", "Then, without crypto", shown))
    columns += [Column(key, key.title(), DATE) for key in ("peak", "trough", "recovery")]
    title = "Today's book in the past, with its weights restored each month"
    note = "The past years above are never rebalanced, so they can be deeper than these."
    return [Table(title, frame, columns, note)]
