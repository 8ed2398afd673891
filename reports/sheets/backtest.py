"""Whether past forecasts held."""

import pandas as pd

from factormodel.backtests.result import RECENT_DAYS, Backtest
from factormodel.reports.content import (
    DATE,
    FINE_NUMBER,
    NUMBER,
    PERCENT,
    SHARE,
    WHOLE,
    Block,
    Chart,
    Column,
    Format,
    Sheet,
    Table,
    Text,
    days,
    label,
    level,
)

GUIDE = (
    "Each forecast was made from the data before its day, for market risk without events. Today's "
    "weights carried back test the model; a book 'as held' tests what the fund really had."
)
_TESTS = {
    "binomial": "Binomial",
    "kupiec": "Kupiec",
    "independence": "Christoffersen: independence",
    "conditional_coverage": "Christoffersen: conditional coverage",
    "ljung_box": "Ljung-Box of breaches",
    "dynamic_quantile": "Dynamic quantile",
    "acerbi_szekely": "Acerbi-Szekely (ES)",
    "mcneil_frey": "McNeil-Frey (ES)",
}
_OVERLAPPING_TESTS = _TESTS | {"binomial": "Number of breaches"}
_SCORE = Format("0.00000", ".5f")
_ONE_DECIMAL = Format("0.0", ".1f")


def verdicts(result: Backtest) -> list[str]:
    if result.summary.empty:
        return ["Not testable: there is too little history for any forecast."]
    several = result.forecasts["portfolio"].nunique() > 1
    return [
        f"{row['verdict'].capitalize()} at {level(row['confidence'])}"
        f"{' for ' + str(row['portfolio']) if several else ''}: {row['explanation']}"
        for row in result.summary.reset_index().to_dict("records")
    ]


def backtest_sheet(result: Backtest, guide: str = GUIDE) -> Sheet:
    summary, rivals = result.summary.reset_index(), "method" in result.forecasts
    blocks: list[Block] = [] if rivals else [Text(words) for words in verdicts(result)]
    blocks += [Text(note, "warning") for note in result.notes]
    if summary.empty:
        return Sheet("Backtest", guide, blocks)
    dates = result.forecasts["date"]
    guide += (
        f" From {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}, {days(result.horizon)} ahead."
    )
    keys = [label("portfolio", "Book")]
    if rivals:
        keys.append(label("method", "Method"))
    keys.append(Column("confidence", "Confidence", SHARE))
    daily = daily_table(result)
    title = f"Losses against the {level(daily.frame['confidence'].iloc[0])} VaR"
    blocks += [counts_table(summary, keys), losses_chart(title, daily)]
    if "cause" in result.breaches and len(result.breaches):
        blocks.append(breaches_table(result.breaches))
    blocks += [_comparison(result)] if len(result.comparison) else []
    blocks += [tests_table(result, keys), scores_table(summary, keys), daily]
    return Sheet("Backtest", guide, blocks)


def losses_chart(title: str, daily: Table) -> Chart:
    return Chart("line", title, daily, "date", ["var", "loss"], "", "Loss", points=["breach"])


def breaches_table(breaches: pd.DataFrame) -> Table:
    """Of `Backtest.breaches`. A column that would say the same in every row is left out."""
    varying = [label("portfolio", "Book"), Column("confidence", "Confidence", SHARE)]
    columns = [
        Column("date", "Date", DATE),
        *(column for column in varying if breaches[column.key].nunique() > 1),
        Column("loss", "Loss"),
        Column("var", "VaR"),
        label("driver", "Main driver"),
        Column("driver_loss", "It cost"),
        label("position", "Worst position"),
        Column("move", "Price move", SHARE),
        Column("position_loss", "It lost"),
    ]
    note = (
        "A driver is one of the host's factors, crypto's own moves beyond those, or what is specific "
        "to the holdings. Others may have gained, so it can cost more than the whole loss."
    )
    return Table(f"Breaches of the last {RECENT_DAYS} days", breaches, columns, note)


def counts_table(summary: pd.DataFrame, keys: list[Column]) -> Table:
    columns = [*keys, Column("days", "Periods", WHOLE), Column("breaches", "Breaches", WHOLE)]
    columns += [Column("expected", "Expected", _ONE_DECIMAL), Column("breach_rate", "Breach rate")]
    judgement = [label("traffic_light", "Basel zone"), label("verdict", "Verdict")]
    if not _overlaps(summary):
        return Table("Breaches", summary, columns + judgement)
    columns += [Column("episodes", "Episodes", WHOLE), Column("worth", "Worth", WHOLE)]
    note = (
        "The periods overlap, so one large move breaches several: an episode. Worth is the number "
        "of separate periods that would tell as much. The zone and the verdict allow for this."
    )
    frame = summary.assign(worth=summary["effective_periods"].astype(int).clip(lower=1))
    return Table("Breaches", frame, columns + judgement, note)


def _overlaps(summary: pd.DataFrame) -> bool:
    return bool((summary["effective_periods"] < summary["days"]).any())


def tests_table(result: Backtest, keys: list[Column]) -> Table:
    rivals = "method" in result.forecasts
    names = _OVERLAPPING_TESTS if _overlaps(result.summary) else _TESTS
    frame = result.tests.rename(names, level="test").reset_index()
    rejected = frame["p_value"].map(lambda value: "rejects" if value < 0.05 else "does not reject")
    frame["result"] = rejected.where(frame["reason"] == "", "not testable")
    columns = [label("test", "Test"), *keys, Column("statistic", "Statistic", NUMBER)]
    columns += [Column("p_value", "p-value", FINE_NUMBER), label("result", "At 5%")]
    if (frame["reason"] != "").any():
        columns.append(label("reason", "Why not"))
    note = "Of so many tests of correct forecasts, about one in twenty rejects by chance."
    return Table("Tests", frame, columns, note, workbook_only=rivals and len(frame) > 48)


def scores_table(summary: pd.DataFrame, keys: list[Column]) -> Table:
    scores = [Column("quantile_score", "Quantile score", _SCORE), Column("fz0", "FZ0", FINE_NUMBER)]
    scores += [Column("asymmetric_laplace", "Asymmetric Laplace", FINE_NUMBER)]
    scores += [Column("expectile_score", "Expectile score", Format("0.00E+00", ".2e"))]
    scores += [Column("qlike", "QLIKE", FINE_NUMBER), Column("bias", "Volatility bias", NUMBER)]
    scores += [Column("bias_lower", "Band from", NUMBER), Column("bias_upper", "Band to", NUMBER)]
    note = "Lower scores are better. Bias is realised over forecast volatility; "
    note += "95% of correct forecasts fall in the band."
    return Table(
        "Scores", summary, [*keys, *(c for c in scores if summary[c.key].notna().any())], note
    )


def _comparison(result: Backtest) -> Table:
    columns = [
        label("portfolio", "Book"),
        label("method", "Method"),
        Column("confidence", "Confidence", SHARE),
    ]
    columns += [Column("quantile_score", "Quantile score", _SCORE)]
    columns += [Column("p_value", "Diebold-Mariano p-value", FINE_NUMBER)]
    columns += [Column("confidence_set", "Confidence set p-value", FINE_NUMBER)]
    note = "The best comes first. A method with a confidence set p-value above 0.1 may well be as good."
    return Table("Which method to believe", result.comparison.reset_index(), columns, note)


def daily_table(result: Backtest, confidence: float | None = None) -> Table:
    """The first book's forecasts, by default at its highest confidence."""
    rows = result.forecasts
    names = [key for key in ("portfolio", "method") if key in rows]
    rows = rows[(rows[names] == rows[names].iloc[0]).all(axis=1)]
    rows = rows[rows["confidence"] == (confidence or rows["confidence"].max())].sort_values("date")
    rows = rows.assign(breach=rows["loss"].where(rows["loss"] > rows["var"]))
    shown = NUMBER if rows["var"].median() > 1 else PERCENT
    headings = {"loss": "Loss", "var": "VaR", "es": "ES", "breach": "Breach"}
    columns = [
        Column("date", "Date", DATE),
        *(Column(key, text, shown) for key, text in headings.items()),
    ]
    return Table(
        f"Day by day: {', '.join(map(str, rows[names].iloc[0]))}",
        rows,
        columns,
        workbook_only=True,
        own_sheet="Backtest days",
    )
