"""Today's book through the past years, for the first page: two charts and two sentences."""

import pandas as pd

from factormodel.reports.book_results import BookResults
from factormodel.reports.content import DATE, SHARE, Block, Chart, Column, Table, Text
from factormodel.support.notes import NotComputed, NoteKind, of_kind

_HEIGHT = 160
_FEWEST_POINTS = 8
"""Two months of weeks. Fewer are no trend."""

_ROUNDING = 1e-9
_NEAR = pd.Timedelta(days=7)


def blocks(results: BookResults) -> list[Block]:
    trend = results.trend
    if len(trend) < _FEWEST_POINTS:
        return _recorded(results)
    columns = [
        Column("date", "Date", DATE),
        Column("volatility", "Volatility, annual"),
        Column("crypto_share", "Crypto's share of it", SHARE),
    ]
    table = Table("Today's book, week by week", trend, columns, own_sheet="Trend", printed=False)
    titles = {"volatility": "Volatility of today's book, annual"}
    if trend["crypto_share"].abs().max() > _ROUNDING:
        titles["crypto_share"] = "Crypto's share of that volatility"
    charts = [
        Chart("line", title, table, "date", [key], "", "", height=_HEIGHT)
        for key, title in titles.items()
    ]
    return [*charts, Text(_note(results), "note"), table]


def _note(results: BookResults) -> str:
    words = "Today's weights under each past week's model, for the next day and without events."
    if results.review.book.positions.is_contract.any():
        words += " Contracts keep their moneyness and life, and their basis is left out."
    notes = () if isinstance(results.backtest, NotComputed) else results.backtest.notes
    return " ".join([words, *of_kind(notes, NoteKind.HOLDINGS_LEFT_OUT)])


def _recorded(results: BookResults) -> list[Block]:
    """Without a backtest, the figures that earlier runs recorded are the only trend."""
    if len(results.history) < 2:
        return []
    columns = [Column("as_of", "Date", DATE), Column("var", "VaR"), Column("es", "ES")]
    table = Table("As recorded", results.history, columns, own_sheet="Trend", printed=False)
    title = "VaR and ES with events, as each run recorded them"
    return [Chart("line", title, table, "as_of", ["var", "es"], "", "", height=_HEIGHT), table]


def change(results: BookResults) -> str:
    """The month's change and its source, for a first run; empty if the trend does not show it."""
    trend = results.trend.dropna()
    if len(trend) < _FEWEST_POINTS:
        return ""
    now = trend.iloc[-1]
    gaps = (trend["date"] - (now["date"] - pd.DateOffset(months=1))).abs()
    if gaps.min() > _NEAR:
        return ""
    then = trend.loc[gaps.idxmin()]
    step = now["volatility"] - then["volatility"]
    of_crypto = now["volatility"] * now["crypto_share"] - then["volatility"] * then["crypto_share"]
    words = (
        f"Change: with today's weights, market volatility went from {then['volatility']:.2%} on "
        f"{then['date']:%Y-%m-%d} to {now['volatility']:.2%} on {now['date']:%Y-%m-%d}"
    )
    if round(now["crypto_share"], 9) in (0, 1):
        return f"{words}."
    return (
        f"{words}: {100 * of_crypto:+.2f} points from crypto, and "
        f"{100 * (step - of_crypto):+.2f} from the rest."
    )


def standing(results: BookResults) -> str:
    """Where the latest volatility stands among the earlier ones; empty without a trend."""
    trend = results.trend
    if len(trend) < _FEWEST_POINTS or not trend["volatility"].any():
        return ""
    *earlier, latest = trend["volatility"]
    lower = (pd.Series(earlier) < latest).mean()
    side, share = ("higher", lower) if lower >= 0.5 else ("lower", 1 - lower)
    weeks = "any week" if share == 1 else f"{min(share, 0.99):.0%} of weeks"
    return (
        f"This book's volatility is {side} than it would have been in {weeks} since "
        f"{trend['date'].iloc[0]:%B %Y}."
    )
