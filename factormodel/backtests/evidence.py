"""One series of forecasts put through every test, in the version that is valid for its periods."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.backtests import coverage, overlapping, scores, shortfall
from factormodel.backtests.coverage import Outcome
from factormodel.backtests.overlap import Overlap
from factormodel.numerics.weighting import Array


@dataclass(frozen=True)
class Count:
    """Breaches of overlapping periods come in `episodes`, and the `periods` tell only as much as
    `effective_periods` independent ones would. Without overlap these are the plain counts."""

    periods: int
    tail: float
    breaches: int
    episodes: int
    effective_periods: float
    traffic_light: str

    @property
    def expected(self) -> float:
        return self.periods * self.tail


def count_tests(
    hits: Array, tail: float, overlap: Overlap | None, seed: int
) -> tuple[Count, dict[str, Outcome]]:
    periods, breaches = len(hits), int(hits.sum())
    if overlap is None:
        light = coverage.traffic_light(breaches, periods, tail)
        outcomes = {
            "binomial": coverage.binomial(hits, tail),
            "kupiec": coverage.kupiec(hits, tail),
        }
        return Count(periods, tail, breaches, breaches, float(periods), light), outcomes
    correct = overlapping.correct_records(overlap, tail, seed)
    episodes, light = len(set(overlap.episodes(hits))), correct.traffic_light(breaches)
    outcomes = {"binomial": correct.count(breaches), "kupiec": correct.kupiec(breaches)}
    return Count(periods, tail, breaches, episodes, correct.effective_periods, light), outcomes


def clustering_tests(
    hits: Array, tail: float, var: Array, overlap: Overlap | None, seed: int
) -> dict[str, Outcome]:
    tests: dict[str, Callable[[slice], Outcome]] = {
        "independence": lambda rows: coverage.independence(hits[rows], tail, seed),
        "conditional_coverage": lambda rows: coverage.conditional_coverage(hits[rows], tail, seed),
        "ljung_box": lambda rows: coverage.ljung_box(hits[rows], tail, seed),
        "dynamic_quantile": lambda rows: coverage.dynamic_quantile(
            hits[rows], tail, var[rows], seed
        ),
    }
    if overlap is None:
        return {name: test(slice(None)) for name, test in tests.items()}
    return {name: overlapping.in_subseries(overlap, test) for name, test in tests.items()}


def depth_tests(rows: pd.DataFrame, tail: float, horizon: int, seed: int) -> dict[str, Outcome]:
    """Of the `rows` that have an ES."""
    if rows.empty:
        no_es = coverage.not_testable("no ES was forecast")
        return {"acerbi_szekely": no_es, "mcneil_frey": no_es}
    loss, var, es = (rows[key].to_numpy(dtype=float) for key in ("loss", "var", "es"))
    if (overlap := Overlap.of(rows, horizon)) is None:
        return {
            "acerbi_szekely": shortfall.acerbi_szekely(loss, var, es, tail, seed),
            "mcneil_frey": shortfall.mcneil_frey(loss, var, es, seed),
        }
    correct = overlapping.correct_records(overlap, tail, seed)
    return {
        "acerbi_szekely": correct.acerbi_szekely(loss, var, es),
        "mcneil_frey": overlapping.mcneil_frey(overlap, loss, var, es, seed),
    }


def volatility_figures(
    loss: Array, volatility: Array, overlap: Overlap | None, seed: int
) -> dict[str, float]:
    if overlap is None:
        band, series = shortfall.bias_band(loss, volatility, seed), [slice(None)]
    else:
        band, series = overlapping.bias_band(overlap, loss, volatility, seed), overlap.subseries
    qlike = np.mean([scores.blocked_qlike(loss[rows], volatility[rows]) for rows in series])
    names = ("bias", "bias_lower", "bias_upper", "qlike")
    return dict(zip(names, (*band, float(qlike)), strict=True))
