"""A series of forecasts' summary, and the verdict that follows from its tests."""

from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from factormodel.backtests import evidence, scores
from factormodel.backtests.coverage import Outcome
from factormodel.backtests.evidence import Count
from factormodel.backtests.overlap import Overlap

LEAST_EXPECTED = 2.5
"""Independent breaches that must be expected for a pass: what Basel's year at 99% has."""
_LEAST_OVERLAPPING = 1.0
"""The same for overlapping periods, where that would take more years than most coins have."""
_SIZE = 0.05
"""Of the test of the count. The tests of depth and of clustering share as much again."""


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    CAUTIOUS = "cautious"
    CLUSTERED = "clustered"
    NOT_TESTABLE = "not testable"


def judge(rows: pd.DataFrame, horizon: int, seed: int) -> tuple[dict[str, Any], dict[str, Outcome]]:
    """The `rows` are in order of date."""
    tail = 1 - float(rows["confidence"].iloc[0])
    loss, var, es = (rows[key].to_numpy(dtype=float) for key in ("loss", "var", "es"))
    hits, has_es, overlap = loss > var, es > 0, Overlap.of(rows, horizon)
    count, outcomes = evidence.count_tests(hits, tail, overlap, seed)
    outcomes |= evidence.clustering_tests(hits, tail, var, overlap, seed)
    outcomes |= evidence.depth_tests(rows[has_es], tail, horizon, seed)
    if var.any():
        overlaps = overlap is not None
        verdict, finding = _verdict(count, outcomes, overlaps)
        explanation = _record(count, horizon, overlaps) + finding
    else:
        verdict, explanation = Verdict.NOT_TESTABLE, "The book has no market risk to test."

    summary: dict[str, Any] = {
        "days": count.periods,
        "breaches": count.breaches,
        "expected": count.expected,
        "breach_rate": hits.mean(),
        "episodes": count.episodes,
        "effective_periods": count.effective_periods,
        "traffic_light": "" if verdict == Verdict.NOT_TESTABLE else count.traffic_light,
        "verdict": verdict.value,
        "explanation": explanation,
        "quantile_score": scores.quantile_score(loss, var, tail).mean(),
    }
    if has_es.any():
        known = loss[has_es], var[has_es], es[has_es]
        summary["fz0"] = scores.fz0(*known, tail).mean()
        summary["asymmetric_laplace"] = scores.asymmetric_laplace(*known, tail).mean()
    if "expectile_level" in rows and rows["expectile_level"].notna().all():
        summary["expectile_score"] = scores.expectile_score(
            loss, var, rows["expectile_level"].to_numpy()
        ).mean()
    if "volatility" in rows and (rows["volatility"] > 0).all():
        summary |= evidence.volatility_figures(loss, rows["volatility"].to_numpy(), overlap, seed)
    return summary, outcomes


def _record(count: Count, horizon: int, overlaps: bool) -> str:
    """What happened, as the start of a sentence."""
    losses = "losses" if horizon == 1 else f"{horizon}-day losses"
    if overlaps:
        losses = f"overlapping {losses}"
    record = f"{count.breaches} of {count.periods} {losses} exceeded the VaR"
    if overlaps and count.breaches > 1:
        record += ", in one episode" if count.episodes == 1 else f", in {count.episodes} episodes"
    record += f", where {count.expected:.1f} "
    return record + ("such losses were expected" if overlaps else "were expected")


def _verdict(count: Count, outcomes: dict[str, Outcome], overlaps: bool) -> tuple[Verdict, str]:
    """Three questions, in order: how many breaches, how deep, and whether they came together.

    The words end the sentence that `_record` starts.
    """
    if outcomes["binomial"].p_value < _SIZE:
        allowing = ", even allowing for the overlap" if overlaps else ""
        if count.breaches > count.expected:
            return Verdict.FAIL, f": too many{allowing}, so risk was understated."
        return Verdict.CAUTIOUS, f": too few{allowing}, so risk was overstated."
    if outcomes["acerbi_szekely"].p_value < _SIZE / 2:
        return Verdict.FAIL, ", but those losses were deeper than the ES said."
    if outcomes["ljung_box"].p_value < _SIZE / 2:
        runs = "one episode followed another" if overlaps else "they came in runs"
        return Verdict.CLUSTERED, f", but {runs}: the forecasts were slow to react."
    # A short record can prove a forecast wrong, but never right.
    worth = max(int(count.effective_periods), 1)
    ample, needed = (
        int(np.ceil(least / count.tail - 1e-6)) for least in (LEAST_EXPECTED, _LEAST_OVERLAPPING)
    )
    if worth < ample and not overlaps:
        return Verdict.NOT_TESTABLE, f". That is too little history: it takes {ample} periods."
    if worth < needed:
        return Verdict.NOT_TESTABLE, (
            ". That does not show the forecasts wrong, but is too little history to pass them: "
            f"it takes {needed} separate periods, and these are worth {worth}."
        )
    if overlaps:
        runs = "as one large move breaches several periods"
        words = f". Chance explains such a difference, {runs}."
        if count.traffic_light != "green":
            words = f". That is high and needs watching, but may be chance, {runs}."
        if worth < ample:
            words += f" The pass is weak evidence: these are worth only {worth} separate periods."
        return Verdict.PASS, words
    return Verdict.PASS, ", which is in line with the forecasts."
