"""One series of forecasts put through every test, and the verdict that follows."""

from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from factormodel.backtests import coverage, scores, shortfall
from factormodel.backtests.coverage import Outcome

LEAST_EXPECTED = 2.5
"""Breaches that must be expected for a verdict: what Basel's year at 99% has."""
_SIZE = 0.05
"""Of the test of the count. The tests of depth and of clustering share as much again."""
_BEYOND_DOUBT = 1e-4
"""The p-value at which even a short record fails: where Basel's red zone starts."""


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    CAUTIOUS = "cautious"
    CLUSTERED = "clustered"
    NOT_TESTABLE = "not testable"


def judge(rows: pd.DataFrame, seed: int) -> tuple[dict[str, Any], dict[str, Outcome]]:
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
    if verdict == Verdict.NOT_TESTABLE:
        summary["traffic_light"] = ""
    return summary | {"verdict": verdict.value, "explanation": explanation}, outcomes


def _verdict(
    hits: np.ndarray, tail: float, var: np.ndarray, outcomes: dict[str, Outcome]
) -> tuple[Verdict, str]:
    """Three questions, in order: how many breaches, how deep, and whether they came together."""
    count, expected = int(hits.sum()), len(hits) * tail
    record = f"{count} of {len(hits)} losses exceeded the VaR, where {expected:.1f} were expected"
    if not var.any():
        return Verdict.NOT_TESTABLE, "The book has no market risk to test."
    # A short record can prove a forecast wrong, but never right.
    short = expected < LEAST_EXPECTED - 1e-9
    if short and stats.binom.sf(count - 1, len(hits), tail) > _BEYOND_DOUBT:
        needed = int(np.ceil(LEAST_EXPECTED / tail - 1e-6))
        return (
            Verdict.NOT_TESTABLE,
            f"{record}. That is too little history: it takes {needed} periods.",
        )
    if outcomes["binomial"].p_value < _SIZE:
        if count > expected:
            return Verdict.FAIL, f"{record}: too many, so risk was understated."
        return Verdict.CAUTIOUS, f"{record}: too few, so risk was overstated."
    if outcomes["acerbi_szekely"].p_value < _SIZE / 2:
        return Verdict.FAIL, f"{record}, but those losses were deeper than the ES said."
    if outcomes["ljung_box"].p_value < _SIZE / 2:
        return (
            Verdict.CLUSTERED,
            f"{record}, but they came in runs: the forecasts were slow to react.",
        )
    return Verdict.PASS, f"{record}, which is in line with the forecasts."
