"""The last days of late factors, as estimated, and what those estimates leave out.

An expected return is calmer than a true one. Every variance and regression that uses these days
gets back the variance of the estimates' errors, as in a step of the EM algorithm.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.estimation.imputation import Imputed, Imputer
from factormodel.estimation.screening import refuse_short_factors, screen_assets
from factormodel.estimation.structure import Structure
from factormodel.estimation.timeline import Timeline
from factormodel.mappings.calendars import TRADING_DAYS_A_YEAR
from factormodel.mappings.host import host_variance
from factormodel.mappings.link import limited_link
from factormodel.numerics.weighting import (
    OUTLIER,
    Array,
    correlation,
    decay,
    lagged,
    ratio,
    regress,
    standardise,
    weighted_mean,
)
from factormodel.support.errors import ShortHistoryError, listing
from factormodel.support.treatments import Treatment

_WINDOW = 3 * TRADING_DAYS_A_YEAR
_FEWEST_KNOWN_DAYS = 60


@dataclass(frozen=True, eq=False)
class Gaps:
    """`timeline` has the estimates in place, and `is_estimated` marks them among its factors.

    They were fitted on its rows `known`, with the given `weights`. Each of `parts` has the rows on
    which the same series are missing, and their estimates.
    """

    timeline: Timeline
    is_estimated: np.ndarray
    known: np.ndarray
    weights: Array
    parts: list[tuple[np.ndarray, Imputed]]

    def error_covariances(self) -> tuple[np.ndarray, Array]:
        """The rows that have estimates, and the covariance of each one's errors."""
        covariances = [
            imputed.unrest[:, None, None] * ((imputed.errors.T * self.weights) @ imputed.errors)
            for _, imputed in self.parts
        ]
        return np.concatenate([rows for rows, _ in self.parts]), np.concatenate(covariances)

    def explained(self) -> pd.Series:
        """The share of each late factor's variance that its estimates explain, out of sample."""
        factors = self.timeline.factors
        unexplained = sum(len(rows) * self.weights @ part.errors**2 for rows, part in self.parts)
        total = self.weights @ np.nan_to_num(factors.to_numpy()[self.known]) ** 2
        days = self.is_estimated.sum(axis=0)
        return pd.Series(1 - ratio(unexplained, days * total), factors.columns)[days > 0]

    def host_variance(self, asymmetry: Array, options: Model) -> tuple[Array, Array]:
        """The factors' returns at their expected size, and their variance forecasts."""
        host = self.timeline.factors.to_numpy()
        rows, covariances = self.error_covariances()
        error_variance = np.where(np.isnan(host), np.nan, 0.0)
        error_variance[rows] += np.diagonal(covariances, axis1=1, axis2=2)
        variance = host_variance(host, asymmetry, options.host_memory)
        variance += options.host_memory.variance(error_variance)
        # An estimate of nothing has no direction, and so makes no scenario.
        direction = np.where(self.is_estimated & (host == 0), np.nan, np.sign(host))
        return direction * np.sqrt(host**2 + error_variance), variance

    def specific_at_true_size(self, residuals: Array, exposures: Array) -> Array:
        """Assets' residuals from estimated factors, sized as those from the true ones would be.

        An asset that an estimate leans on keeps too little, and gets the rest back. One that the
        estimate's errors pass into has too much, and is scaled down.
        """
        sized, true = residuals.copy(), residuals[self.known]
        true_variance = weighted_mean(true**2, self.weights)
        for rows, imputed in self.parts:
            seeming = weighted_mean((true + imputed.errors @ exposures.T) ** 2, self.weights)
            kept = np.minimum(ratio(true_variance, seeming, 1.0), 1.0)
            lost = np.outer(imputed.unrest, np.fmax(true_variance - seeming, 0.0))
            sized[rows] = np.copysign(np.sqrt(kept * residuals[rows] ** 2 + lost), residuals[rows])
        return sized


def fill_gaps(timeline: Timeline, ends: pd.Series, options: Model) -> Gaps:
    """Estimate the days after each late factor's last, which `ends` gives."""
    factors = timeline.factors
    for end, group in ends.groupby(ends):
        refuse_short_factors(factors.loc[:end, group.index])
    is_estimated = timeline.days.to_numpy()[:, None] > ends.reindex(factors.columns).to_numpy()
    missing = np.flatnonzero(is_estimated.any(axis=1))
    known = np.flatnonzero(factors[ends.index].notna().all(axis=1))[-_WINDOW:]
    if len(known) < _FEWEST_KNOWN_DAYS:
        raise ShortHistoryError(
            f"{listing(ends.index)} end early, and share under {_FEWEST_KNOWN_DAYS} daily returns "
            "from which to estimate the days since. Update the files."
        )

    host, assets = factors.to_numpy(copy=True), _witnesses(timeline, missing)
    weights = decay(len(known), options.host_structure_half_life)
    imputer = Imputer(host[known], assets[known], weights)
    lacking = np.isnan(np.hstack([host[missing], assets[missing]]))
    pattern_of_day = np.unique(lacking, axis=0, return_inverse=True)[1].ravel()
    parts = []
    for pattern in np.unique(pattern_of_day):
        rows = missing[pattern_of_day == pattern]
        imputed = imputer.impute(host[rows], assets[rows])
        # A factor that is only on holiday stays unknown, as on any other day.
        is_late = is_estimated[rows].any(axis=0)
        parts.append((rows, replace(imputed, errors=imputed.errors * is_late)))
        host[rows] = np.where(is_estimated[rows], imputed.values, host[rows])

    filled = pd.DataFrame(host, factors.index, factors.columns)
    history = timeline.history.fillna(filled.where(is_estimated)[ends.index])
    timeline = replace(timeline, factors=filled, history=history)
    return Gaps(timeline, is_estimated, known, weights, parts)


def with_true_spread(structure: Structure, gaps: Gaps, options: Model) -> Structure:
    """Correct a structure that was fitted as if the estimates were true returns.

    They lack their errors' variance, so correlations with them and exposures to them are too large.
    """
    host = gaps.timeline.factors.to_numpy()
    weights = decay(len(host), options.host_structure_half_life)
    rows, covariances = gaps.error_covariances()

    variance = gaps.host_variance(structure.asymmetry, options)[1]
    shocks = np.clip(standardise(host, variance), -OUTLIER, OUTLIER)
    scale = 1 / np.sqrt(lagged(variance)[rows])
    of_shocks = np.einsum("t,ti,tij,tj->ij", weights[rows], scale, covariances, scale)
    all_weights = np.append(weights, np.ones(len(structure.host)))
    host_correlation = correlation(np.vstack([shocks, _as_rows(of_shocks)]), all_weights)
    link = structure.link
    link = limited_link(
        link.coefficients, structure.coins.correlation, host_correlation, link.selections
    )

    # The errors enter the regressions as rows on which the factors move and no asset does.
    host, betas = np.nan_to_num(host[-_WINDOW:]), structure.exposures.host
    has_return = gaps.timeline.assets[structure.listed].tail(_WINDOW).notna().to_numpy()
    errors = _as_rows(np.einsum("t,tij->ij", weights[rows], covariances))
    targets = np.vstack([np.where(has_return, host @ betas.T, np.nan), np.zeros_like(betas.T)])
    betas = regress(targets, np.vstack([host, errors]), all_weights[-len(targets) :])
    exposures = replace(structure.exposures, host=betas)
    return replace(structure, host_correlation=host_correlation, link=link, exposures=exposures)


def _witnesses(timeline: Timeline, missing: np.ndarray) -> Array:
    """The returns of the stocks and funds that are modelled, and that moved on the missing days."""
    is_listed = screen_assets(timeline)["treatment"] == Treatment.LISTED
    has_moved = timeline.assets.iloc[missing].abs().max() > 0
    return timeline.assets.loc[:, is_listed & has_moved].to_numpy()


def _as_rows(products: Array) -> Array:
    """Rows whose sums of squares and products are the given ones."""
    eigenvalues, vectors = np.linalg.eigh(products)
    return (vectors * np.sqrt(np.maximum(eigenvalues, 0.0))).T
