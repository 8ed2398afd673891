"""Forecasts beside what happened, with every test and a verdict."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from factormodel.backtests import coverage, scores, shortfall
from factormodel.backtests.coverage import Outcome
from factormodel.support.json_values import json_values

LEAST_EXPECTED = 2.5
"""Breaches that must be expected for a verdict: what Basel's year at 99% has."""

_SIZE = 0.05
_SUMMARY = [
    "days",
    "breaches",
    "expected",
    "breach_rate",
    "traffic_light",
    "verdict",
    "explanation",
]
_SUMMARY += ["quantile_score", "fz0", "asymmetric_laplace", "expectile_score"]
_SUMMARY += ["bias", "bias_lower", "bias_upper", "qlike"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`forecasts` has a row for each date, portfolio and confidence: `var` and `es` as forecast
    before that date, and the `loss` that followed. A `method` column tells rival forecasts apart.
    """

    forecasts: pd.DataFrame
    horizon: int = 1
    notes: tuple[str, ...] = ()
    _seed: int = 0
    _caveat: str = ""

    @property
    def _keys(self) -> list[str]:
        return [key for key in ("portfolio", "method", "confidence") if key in self.forecasts]

    @cached_property
    def _judged(self) -> dict[Any, tuple[dict[str, Any], dict[str, Outcome]]]:
        groups = self.forecasts.dropna(subset=["var", "loss"]).groupby(self._keys, sort=False)
        return {key: _judge(rows.sort_values("date"), self._seed) for key, rows in groups}

    @property
    def summary(self) -> pd.DataFrame:
        """Breaches, the traffic light, a verdict, mean scores and the volatility's bias."""
        rows = [
            dict(zip(self._keys, key, strict=True)) | row for key, (row, _) in self._judged.items()
        ]
        return pd.DataFrame(rows, columns=[*self._keys, *_SUMMARY]).set_index(self._keys)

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
                rows += [(portfolio, level, *row) for row in _compare(group, level, self._seed)]
        return pd.DataFrame(rows, columns=[*columns, "confidence_set"]).set_index(columns[:3])

    def of(self, portfolio: str) -> "Backtest":
        """One portfolio's part."""
        own = (
            note
            for note in self.notes
            if " periods from " not in note or note.startswith(f"{portfolio}: ")
        )
        return replace(
            self,
            forecasts=self.forecasts[self.forecasts["portfolio"] == portfolio],
            notes=tuple(own),
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("horizon", "summary", "tests", "comparison", "forecasts", "notes")
        return json_values({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return f"Backtest({len(self.forecasts):,} forecasts)"


def _judge(rows: pd.DataFrame, seed: int) -> tuple[dict[str, Any], dict[str, Outcome]]:
    tail = 1 - float(rows["confidence"].iloc[0])
    loss, var, es = (rows[key].to_numpy(dtype=float) for key in ("loss", "var", "es"))
    hits, has_es = loss > var, es > 0
    known = loss[has_es], var[has_es], es[has_es]
    outcomes = {
        "binomial": coverage.binomial(hits, tail),
        "kupiec": coverage.kupiec(hits, tail),
        "independence": coverage.independence(hits, tail, seed),
        "conditional_coverage": coverage.conditional_coverage(hits, tail, seed),
        "ljung_box": coverage.ljung_box(hits, tail, seed),
        "dynamic_quantile": coverage.dynamic_quantile(hits, tail, var, seed),
        **dict.fromkeys(
            ["acerbi_szekely", "mcneil_frey"], coverage.not_testable("no ES was forecast")
        ),
    }
    summary: dict[str, Any] = {
        "days": len(hits),
        "breaches": int(hits.sum()),
        "expected": len(hits) * tail,
        "breach_rate": hits.mean(),
        "traffic_light": coverage.traffic_light(int(hits.sum()), len(hits), tail),
        "quantile_score": scores.quantile_score(loss, var, tail).mean(),
    }
    if has_es.any():
        outcomes["acerbi_szekely"] = shortfall.acerbi_szekely(*known, tail, seed)
        outcomes["mcneil_frey"] = shortfall.mcneil_frey(*known, seed)
        summary["fz0"] = scores.fz0(*known, tail).mean()
        summary["asymmetric_laplace"] = scores.asymmetric_laplace(*known, tail).mean()
    if "expectile_level" in rows and rows["expectile_level"].notna().all():
        summary["expectile_score"] = scores.expectile_score(
            loss, var, rows["expectile_level"].to_numpy()
        ).mean()
    if "volatility" in rows and (rows["volatility"] > 0).all():
        volatility = rows["volatility"].to_numpy()
        band = shortfall.bias_band(loss, volatility, seed)
        summary |= dict(zip(("bias", "bias_lower", "bias_upper"), band, strict=True))
        summary["qlike"] = scores.blocked_qlike(loss, volatility)
    verdict, explanation = _verdict(hits, tail, var, outcomes)
    if verdict == "not testable":
        summary["traffic_light"] = ""
    return summary | {"verdict": verdict, "explanation": explanation}, outcomes


def _verdict(
    hits: np.ndarray, tail: float, var: np.ndarray, outcomes: dict[str, Outcome]
) -> tuple[str, str]:
    """Three questions, in order: how many breaches, how deep, and whether they came together."""
    count, expected = int(hits.sum()), len(hits) * tail
    record = f"{count} of {len(hits)} losses exceeded the VaR, where {expected:.1f} were expected"
    if not var.any():
        return "not testable", "The book has no market risk to test."
    # A short record can prove a forecast wrong, but never right.
    short = expected < LEAST_EXPECTED - 1e-9
    if short and stats.binom.sf(count - 1, len(hits), tail) > 1e-4:
        needed = int(np.ceil(LEAST_EXPECTED / tail - 1e-6))
        return "not testable", f"{record}. That is too little history: it takes {needed} periods."
    if outcomes["binomial"].p_value < _SIZE:
        if count > expected:
            return "fail", f"{record}: too many, so risk was understated."
        return "cautious", f"{record}: too few, so risk was overstated."
    if outcomes["acerbi_szekely"].p_value < _SIZE / 2:
        return "fail", f"{record}, but those losses were deeper than the ES said."
    if outcomes["ljung_box"].p_value < _SIZE / 2:
        return "clustered", f"{record}, but they came in runs: the forecasts were slow to react."
    return "pass", f"{record}, which is in line with the forecasts."


def _compare(rows: pd.DataFrame, confidence: float, seed: int) -> list[tuple[Any, ...]]:
    score = scores.quantile_score(rows["loss"], rows["var"], 1 - confidence)
    table = rows.assign(score=score).pivot(index="date", columns="method", values="score")
    table = table.dropna(axis=1, how="all").dropna()
    if table.shape[1] < 2 or table.empty:
        return []
    means, kept = table.mean().sort_values(kind="stable"), scores.confidence_set(table, seed)
    best = table[means.index[0]].to_numpy()
    tests = {
        method: scores.diebold_mariano(table[method].to_numpy(), best) for method in means.index
    }
    return [
        (name, means[name], test.statistic, test.p_value, kept[name])
        for name, test in tests.items()
    ]
