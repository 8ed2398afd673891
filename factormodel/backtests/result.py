"""Forecasts beside what happened, with every test and a verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from factormodel.backtests import scores
from factormodel.backtests.coverage import Outcome, not_testable
from factormodel.backtests.overlap import Overlap
from factormodel.backtests.verdicts import Verdict, judge
from factormodel.support.display import NUMBER, Shown, as_html
from factormodel.support.json_values import json_values
from factormodel.support.notes import NoteKind, of_kind, without_kind

RECENT_DAYS = 250
"""Breaches are listed for so many days: the year that the Basel zones count."""

_SUMMARY = [
    *("days", "breaches", "expected", "breach_rate", "traffic_light", "verdict", "explanation"),
    *("quantile_score", "fz0", "asymmetric_laplace", "expectile_score"),
    *("bias", "bias_lower", "bias_upper", "qlike", "episodes", "effective_periods"),
]


class Scope(NamedTuple):
    """What a portfolio's test leaves out. The `caveat` follows its verdicts, or is why it has none."""

    notes: tuple[str, ...] = ()
    caveat: str = ""
    is_testable: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Past forecasts of VaR and ES, beside the losses that followed, and the tests of them.

    Where periods overlap, as their `origin` and `date` or the `horizon` show, every test allows for
    it.
    """

    forecasts: pd.DataFrame
    """A row for each date, portfolio and confidence: `var` and `es` as forecast before that date, and
    the `loss` that followed. A `method` column tells rival forecasts apart.
    """
    horizon: int = 1
    """The days in each period."""
    notes: tuple[str, ...] = ()
    """Warnings and assumptions, a sentence each."""
    _seed: int = 0
    _caveat: str = ""
    _scopes: Mapping[str, Scope] = field(default_factory=dict)
    _trend: pd.DataFrame | None = None
    _explain: Callable[[pd.DataFrame], pd.DataFrame] | None = None

    @property
    def _keys(self) -> list[str]:
        return [key for key in ("portfolio", "method", "confidence") if key in self.forecasts]

    @cached_property
    def _judged(self) -> dict[Any, tuple[dict[str, Any], dict[str, Outcome]]]:
        groups = self.forecasts.dropna(subset=["var", "loss"]).groupby(self._keys, sort=False)
        return {key: self._judge(rows.sort_values("date")) for key, rows in groups}

    def _judge(self, rows: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Outcome]]:
        summary, outcomes = judge(rows, self.horizon, self._seed)
        scope = self._scopes.get(rows["portfolio"].iloc[0]) if self._scopes else None
        if scope is None or not scope.caveat:
            return summary, outcomes
        if scope.is_testable:
            return summary | {"explanation": f"{summary['explanation']} {scope.caveat}"}, outcomes
        verdict = Verdict.NOT_TESTABLE.value
        summary |= {"verdict": verdict, "traffic_light": "", "explanation": scope.caveat}
        return summary, dict.fromkeys(outcomes, not_testable("most of the risk has no history"))

    @property
    def summary(self) -> pd.DataFrame:
        """Breaches, the traffic light, a verdict, mean scores and the volatility's bias.

        Breaches whose periods overlap are one of the `episodes`. `effective_periods` is the number
        of independent periods that would tell as much as the `days` do.
        """
        rows = [
            dict(zip(self._keys, key, strict=True)) | row for key, (row, _) in self._judged.items()
        ]
        table = pd.DataFrame(rows, columns=[*self._keys, *_SUMMARY]).set_index(self._keys)
        if self._caveat:
            table["explanation"] += f" {self._caveat}"
        return table

    @property
    def tests(self) -> pd.DataFrame:
        """Each test's statistic and p-value, or the reason why it is not testable."""
        rows = [
            (*key, name, outcome.statistic, outcome.p_value, outcome.reason)
            for key, (_, outcomes) in self._judged.items()
            for name, outcome in outcomes.items()
        ]
        table = pd.DataFrame(rows, columns=[*self._keys, "test", "statistic", "p_value", "reason"])
        return table.set_index([*self._keys, "test"])

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Rival methods on the days that all have, by quantile score, the best first.

        `diebold_mariano` and its `p_value` are against the best. A method whose `confidence_set`
        p-value is above 0.1 may well be the best. Empty without rivals.
        """
        columns = [
            "portfolio",
            "confidence",
            "method",
            "quantile_score",
            "diebold_mariano",
            "p_value",
        ]
        rows = []
        if "method" in self.forecasts:
            for (portfolio, level), group in self.forecasts.groupby(
                ["portfolio", "confidence"], sort=False
            ):
                compared = _compare(group, level, self.horizon, self._seed)
                rows += [(portfolio, level, *row) for row in compared]
        return pd.DataFrame(rows, columns=[*columns, "confidence_set"]).set_index(columns[:3])

    @cached_property
    def breaches(self) -> pd.DataFrame:
        """The `forecasts` of the last 250 days whose loss was beyond the VaR, the latest first.

        For books, each has its size in forecast `deviations`, the `driver` and the `position` that
        lost most, with their losses and that position's `move`, and the `cause` as a sentence.
        """
        rows = self.forecasts
        days = rows["date"].drop_duplicates().sort_values()
        if self._explain is None:
            rows = rows[rows["date"].isin(days.tail(RECENT_DAYS))]
        rows = rows[rows["loss"] > rows["var"]].sort_values("date", ascending=False, kind="stable")
        return (self._explain(rows) if self._explain else rows).reset_index(drop=True)

    @property
    def trend(self) -> pd.DataFrame:
        """Weekly, each portfolio's annual market `volatility` as forecast at that `date`'s close,
        and its `crypto_share`. Only for books that are carried back, and whose risk has a history."""
        columns = ["date", "portfolio", "volatility", "crypto_share"]
        if self._trend is None:
            return pd.DataFrame(columns=columns)
        unseen = [name for name, scope in self._scopes.items() if not scope.is_testable]
        return self._trend[~self._trend["portfolio"].isin(unseen)].reset_index(drop=True)

    def of(self, portfolio: str) -> "Backtest":
        """The part of the result that is about one `portfolio`."""
        others = {note.subject for note in of_kind(self.notes, NoteKind.PERIODS_LEFT_OUT)} - {
            portfolio
        }
        scoped = {note for scope in self._scopes.values() for note in scope.notes}
        of_others = scoped - set(self._scopes.get(portfolio, Scope()).notes)
        notes, trend = [note for note in self.notes if note not in of_others], self.trend
        return replace(
            self,
            forecasts=self.forecasts[self.forecasts["portfolio"] == portfolio],
            _trend=trend[trend["portfolio"] == portfolio],
            notes=tuple(without_kind(notes, NoteKind.PERIODS_LEFT_OUT, about=others)),
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        names = ("horizon", "summary", "tests", "comparison", "forecasts", "breaches", "notes")
        return json_values({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return f"Backtest({len(self.forecasts):,} forecasts)"

    def _repr_html_(self) -> str:
        columns = ["days", "breaches", "expected", "verdict"]
        summary = Shown("Summary", self.summary[columns], NUMBER)
        return as_html("Backtest", {"Horizon, in days": self.horizon}, [summary], self.notes)


def _compare(
    rows: pd.DataFrame, confidence: float, horizon: int, seed: int
) -> list[tuple[Any, ...]]:
    score = scores.quantile_score(rows["loss"], rows["var"], 1 - confidence)
    table = rows.assign(score=score).pivot(index="date", columns="method", values="score")
    table = table.dropna(axis=1, how="all").dropna()
    if table.shape[1] < 2 or table.empty:
        return []
    shared = rows[rows["date"].isin(table.index)].drop_duplicates("date").sort_values("date")
    depth = overlap.depth if (overlap := Overlap.of(shared, horizon)) else 1
    means, kept = table.mean().sort_values(kind="stable"), scores.confidence_set(table, seed, depth)
    best = table[means.index[0]].to_numpy()
    tests = {
        method: scores.diebold_mariano(table[method].to_numpy(), best, depth)
        for method in means.index
    }
    return [
        (name, means[name], test.statistic, test.p_value, kept[name])
        for name, test in tests.items()
    ]
