"""Tests of forecasts whose periods overlap, so that one bad day breaches several in a row.

The number and the depth of breaches are set against simulated records of correct forecasts over
the same periods. Clustering and bias are read from the subseries that do not overlap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from factormodel.backtests import coverage, shortfall
from factormodel.backtests.coverage import Outcome, not_testable
from factormodel.backtests.overlap import Overlap
from factormodel.numerics.weighting import Array

_FREEDOM = 3.0
"""Of the simulated days' Student-t. The fatter the tails, the more often one day breaches every
period that holds it, so a normal's records would fail correct forecasts of coins too often."""

_RECORDS = 20_000
_QUANTILES = 2**16
_CHUNK_CELLS = 2_000_000
_FEWEST_RECORDS_A_CHUNK = 200


@dataclass(frozen=True, eq=False)
class CorrectRecords:
    """The number of `breaches` and Acerbi and Szekely's `z2`, in each simulated record."""

    periods: int
    tail: float
    breaches: np.ndarray
    z2: Array

    @property
    def effective_periods(self) -> float:
        """How many independent periods would measure the breach rate as precisely."""
        variance_of_rate = float(np.var(self.breaches / self.periods))
        independent = self.tail * (1 - self.tail) / self.periods
        return self.periods * independent / max(variance_of_rate, independent)

    def count(self, breaches: int) -> Outcome:
        """Blaker's two-sided test: how often a count lies as far out, in either tail.

        Doubling one tail would halve the size where, as is usual, no count is too low.
        """
        records = np.bincount(self.breaches, minlength=self.periods + 1)
        at_most, at_least = records.cumsum(), records[::-1].cumsum()[::-1]
        as_far_out = np.minimum(at_most, at_least)
        return _outcome(breaches, as_far_out[self.breaches] <= as_far_out[breaches])

    def kupiec(self, breaches: int) -> Outcome:
        ratios = coverage.rate_ratio(np.arange(self.periods + 1), self.periods, self.tail)
        return _outcome(ratios[breaches], ratios[self.breaches] >= ratios[breaches] - 1e-9)

    def traffic_light(self, breaches: int) -> str:
        return coverage.zone(breaches, float(np.mean(self.breaches <= breaches)))

    def acerbi_szekely(self, loss: Array, var: Array, es: Array) -> Outcome:
        statistic = shortfall.z2(loss, var, es, self.tail)
        return _outcome(statistic, self.z2 <= statistic + 1e-12)


@lru_cache(maxsize=64)
def correct_records(overlap: Overlap, tail: float, seed: int = 0) -> CorrectRecords:
    """Sums of independent fat-tailed days over the same periods, against their own VaR and ES."""
    random, ends = np.random.default_rng(seed), np.array(overlap.ends)
    days = ends[-1] + overlap.length + 1
    chunks = -(-_RECORDS // max(_CHUNK_CELLS // days, _FEWEST_RECORDS_A_CHUNK))
    size = _RECORDS // chunks
    breaches, z2 = [], []
    for _ in range(chunks):
        drawn = random.integers(_QUANTILES, size=(days, size), dtype=np.uint16)
        totals = _daily_losses()[drawn].cumsum(axis=0)
        losses = totals[ends + overlap.length] - totals[ends]
        hits = losses >= np.quantile(losses, 1 - tail)
        beyond = (losses * hits).sum(axis=0, dtype=float)
        breaches.append(hits.sum(axis=0))
        # The mean of `beyond` is ES times the expected number of breaches.
        z2.append(1 - beyond / beyond.mean())
    return CorrectRecords(len(ends), tail, np.concatenate(breaches), np.concatenate(z2))


def in_subseries(overlap: Overlap, test: Callable[[slice], Outcome]) -> Outcome:
    """Diebold, Gunther and Tay's bound: the least p-value of the subseries, times their number."""
    outcomes = [test(rows) for rows in overlap.subseries]
    tested = [outcome for outcome in outcomes if not outcome.reason]
    if not tested:
        return not_testable(f"{outcomes[0].reason}, in each series without overlap")
    worst = min(tested, key=lambda outcome: outcome.p_value)
    return Outcome(worst.statistic, min(worst.p_value * len(outcomes), 1.0))


def mcneil_frey(overlap: Overlap, loss: Array, var: Array, es: Array, seed: int = 0) -> Outcome:
    """Each episode's summed excess over the ES is one observation."""
    hits = loss > var
    excess = np.bincount(overlap.episodes(hits), (loss / es - 1)[hits])
    return shortfall.mean_above_zero(excess, seed, "under five separate episodes")


def bias_band(
    overlap: Overlap, loss: Array, volatility: Array, seed: int = 0
) -> tuple[float, float, float]:
    """The bias of all periods, in the subseries' mean band: pooling them cannot be less precise."""
    bands = [shortfall.bias_band(loss[rows], volatility[rows], seed) for rows in overlap.subseries]
    _, low, high = np.mean(bands, axis=0)
    return float(np.sqrt(np.mean((loss / volatility) ** 2))), float(low), float(high)


@lru_cache(maxsize=1)
def _daily_losses() -> np.ndarray:
    """Equally likely values, since picking from a table is quicker than drawing a Student-t."""
    return special.stdtrit(_FREEDOM, (np.arange(_QUANTILES) + 0.5) / _QUANTILES).astype(np.float32)


def _outcome(statistic: float, is_as_extreme: np.ndarray) -> Outcome:
    p_value = (1 + np.count_nonzero(is_as_extreme)) / (1 + len(is_as_extreme))
    return Outcome(float(statistic), p_value)
