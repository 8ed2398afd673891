"""How bad a year could be: one page for the committee."""

import math

import pandas as pd

from factormodel.questions.drawdowns import Drawdowns
from factormodel.reports.content import (
    DATE,
    Block,
    Chart,
    Column,
    Format,
    Sheet,
    Table,
    Text,
    label,
)

NAME = "A bad year"

_HEADINGS = {
    "without_crypto": "Without crypto",
    "with_crypto": "With crypto",
    "with_events": "With crypto and events",
    "past_without_crypto": "Past years, without crypto",
    "past_with_crypto": "Past years, with crypto",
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
    "median_loss": "Loss at the year's end, median",
    "bad_loss": "Loss at the year's end, one in twenty",
}
_WEIGHTS = {
    "today": "Today",
    "end_low": "Year's end, low",
    "end_median": "Year's end, median",
    "end_high": "Year's end, high",
}
_MOST_DECIMALS = 4
_NOTHING = 0.5e-6
"""Less than the most decimals of a percentage can show."""


def sheet(result: Drawdowns) -> Sheet:
    guide = (
        f"Today's book, held for a year without rebalancing, in {result.paths:,} simulated years of "
        "daily closes. A drawdown is the deepest fall from a peak. Losses are positive."
    )
    if result.has_crypto:
        guide += " Without crypto, cash takes its place."
    blocks: list[Block] = [Text(sentence(result))]
    if _can_lose(result):
        depths, chances = _drawdown_table(result), _chance_table(result)
        blocks += [depths, chances, *_charts(depths, chances)]
        blocks += [*_weight_table(result), *_episode_table(result)]
        blocks += [Text("What is assumed", "heading"), Text(result.assumptions[0])]
        blocks += [Text(words, "note") for words in result.assumptions[1:]]
    return Sheet(NAME, guide, blocks, "How bad a year could be", one_page=True)


def sentence(result: Drawdowns) -> str:
    if not _can_lose(result):
        return "Nothing in the book loses value in any simulated year."
    total, without = (result.simulated.loc[case] for case in ("with_events", "without_crypto"))
    words = (
        "Held for a year with no expected return, the book's deepest fall from a peak is typically "
        f"{_rough(total['median_drawdown'])}, and "
    )
    if total["bad_drawdown"] >= 1:
        words += f"in {_rough(total['wiped_out'])} of years it loses everything, with events"
    else:
        words += f"{_rough(total['bad_drawdown'])} or more in one year of twenty, with events"
    if not result.has_crypto:
        return f"{words}."
    if without["bad_drawdown"] < _NOTHING:
        return f"{words}; all of that comes from crypto."
    return (
        f"{words}; with cash in place of crypto, {_rough(without['median_drawdown'])} and "
        f"{_rough(without['bad_drawdown'])}."
    )


def _can_lose(result: Drawdowns) -> bool:
    falls = result.chances[list(result.simulated.index)]
    return bool(result.simulated["bad_drawdown"].max() > _NOTHING or falls.any(axis=None))


def _percent(size: float) -> Format:
    """Two digits of a figure of this size: a few thousand paths give no more."""
    decimals = 1 - math.floor(math.log10(100 * abs(size))) if abs(size) > _NOTHING else 0
    decimals = min(max(decimals, 0), _MOST_DECIMALS)
    return Format(f"0.{'0' * decimals}".rstrip(".") + "%", f".{decimals}%")


def _rough(value: float) -> str:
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
    error = _percent(20 * total["standard_error"]).text(2 * total["standard_error"])
    note = f"Simulation leaves the one-in-twenty drawdown uncertain by about ±{error}."
    if total["standard_error"] < _NOTHING:
        note = ""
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
    # A whole percent is as fine as the common chances are known, but would hide the rare ones.
    rare = chances[["with_crypto", "with_events"]].min(axis=1).to_numpy() < 0.05
    return Table(
        "The chance of ever being down from today's value",
        frame,
        [label("down", "Down by at least"), *_cases(result, _percent(1.0))],
        row_formats={row: _percent(0.01) for row, is_rare in enumerate(rare) if is_rare},
    )


def _charts(depths: Table, chances: Table) -> list[Chart]:
    cases = [column.key for column in depths.columns[1:] if column.key != "past_without_crypto"]
    return [
        Chart("column", "Deepest drawdown", depths, "measure", cases, "", "Of the peak", rows=2),
        Chart("column", "Chance of ever being down", chances, "down", cases, "", "Share of years"),
    ]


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
    note = f"One year in twenty is beyond each of low, high and {farthest}."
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
        columns.append(Column("without_crypto", "Same days, without crypto", shown))
    columns += [Column(key, key.title(), DATE) for key in ("peak", "trough", "recovery")]
    title = "Today's book in the past, with its weights restored each month"
    return [Table(title, frame, columns)]
