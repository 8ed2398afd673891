"""The covariance of a horizon as a whole, for each of its days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from factormodel.model.covariance import NO_TERM_STRUCTURE
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array


@dataclass(frozen=True, eq=False)
class MeanDay:
    """The mean of the daily covariances of the `horizon` days that begin with the `first`."""

    first: Submodel
    horizon: int

    @cached_property
    def stretches(self) -> list[tuple[float, Submodel]]:
        """Each stretch of like days, with its share of the horizon."""
        return [(days / self.horizon, each) for days, each in self.first.stretches(self.horizon)]

    def covariance_times(self, weights: Array) -> Array:
        """Rows of weights times the assets' covariance, which is never formed."""
        terms = [share * each.covariance_times(weights) for share, each in self.stretches]
        return np.sum(terms, axis=0)

    def factor_variances(self, weights: Array) -> Array:
        """Each factor's part in the variance of each row of weights."""
        terms = []
        for share, each in self.stretches:
            exposures = weights @ each.exposures
            terms.append(share * exposures * (exposures @ each.factor_covariance))
        return np.sum(terms, axis=0)

    def independent_risks(self, weights: Array) -> Array:
        """For each row of weights, its loadings on uncorrelated risks of unit variance."""
        terms = []
        for (share, each), root in zip(self.stretches, self._factor_roots, strict=True):
            terms.append(np.sqrt(share) * weights @ each.exposures @ root)
        return np.hstack([*terms, weights * np.sqrt(self.specific_variance)])

    @cached_property
    def exposures(self) -> Array:
        if self.horizon == 1:
            return self.first.exposures
        return np.sum([share * each.exposures for share, each in self.stretches], axis=0)

    @cached_property
    def specific_variance(self) -> Array:
        return np.sum([share * each.specific_variance for share, each in self.stretches], axis=0)

    @property
    def variances(self) -> Array:
        """Each asset's own: the covariance's diagonal."""
        common = [
            share * ((each.exposures @ each.factor_covariance) * each.exposures).sum(axis=1)
            for share, each in self.stretches
        ]
        return np.sum(common, axis=0) + self.specific_variance

    @cached_property
    def _factor_roots(self) -> list[Array]:
        spectra = (np.linalg.eigh(each.factor_covariance) for _, each in self.stretches)
        return [vectors * np.sqrt(np.maximum(values, 0)) for values, vectors in spectra]


def own_volatilities(model: ModelData, assets: pd.Index, horizon: int) -> pd.Series:
    """Each asset's annual market volatility, for the next `horizon` days as a whole."""
    daily = MeanDay(Submodel(model, assets), horizon).variances
    return pd.Series(np.sqrt(model.clock.days_a_year * daily), assets)


def horizon_notes(model: ModelData, horizon: int) -> list[str]:
    return [] if horizon == 1 or model.has_term_structure else [NO_TERM_STRUCTURE]
