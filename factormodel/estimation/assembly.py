"""One day's model, put together from the structure and that day's volatilities."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.estimation.dynamics import Dynamics
from factormodel.estimation.scenarios import Shocks, factor_scenarios, specific_scenarios
from factormodel.estimation.shared import Shared
from factormodel.estimation.structure import Structure
from factormodel.model.data import ModelData
from factormodel.numerics.tree_factors import Evidence
from factormodel.numerics.weighting import Array


def assemble(
    structure: Structure, shared: Shared, dynamics: Dynamics, day: pd.Timestamp, settings: Settings
) -> ModelData:
    """The model of `day`.

    Its assets are in the order coins, listed assets, host factors; its factors, host, crypto, shared.
    It lacks what a one-day forecast does not need: the term structure, and the shared factors' past.
    """
    return next(assemble_each(structure, shared, dynamics, pd.DatetimeIndex([day]), settings))


def assemble_each(
    structure: Structure,
    shared: Shared,
    dynamics: Dynamics,
    days: pd.DatetimeIndex,
    settings: Settings,
    only: pd.Index | None = None,
) -> Iterator[ModelData]:
    """The model of each of some ascending `days`. What they have in common is prepared once.

    If `only` some assets are wanted, those that have no bearing on their risk are left out.
    """
    host_count, year = len(structure.host), structure.clock.days_a_year
    history, traits = dynamics.history, structure.traits
    is_kept = np.ones(dynamics.specific.shocks.shape[1], dtype=bool)
    if only is not None:
        shared, is_kept = shared.needed_for(history.columns[: len(is_kept)].isin(only))
    kept = np.flatnonzero(np.append(is_kept, [True] * host_count))
    if only is not None:
        history, traits = history.iloc[:, kept], traits.iloc[kept]
    names, residuals = history.columns, dynamics.specific.of(is_kept)
    main_factors = structure.host.append(structure.coins.factors)
    factors = main_factors.append(shared.names)
    followed = structure.coins.coins.get_indexer(structure.coins.followed)

    todays = [dynamics.days.get_loc(day) for day in days]
    rows, windows = _scenario_rows(dynamics, host_count, todays, settings.model.scenario_days)
    scenario_days = dynamics.days[rows]
    of_factors, of_assets = Shocks.of(dynamics.factors, rows), Shocks.of(residuals, rows)
    evidence = Evidence.of(shared.tree, of_assets.known[shared.columns])
    is_missing = of_assets.known == 0

    for day, today, window in zip(days, todays, windows, strict=True):
        factor_variance = dynamics.factors.variance[today]
        covariance, mapping = _factor_covariance(structure, factor_variance)
        loadings = _loadings(structure, dynamics.stretch[today], followed)
        on_host, on_crypto = (each[kept] for each in loadings)
        residual_variance = residuals.variance[today]
        on_shared, shared_variance, specific_variance = shared.at(residual_variance)
        # An asset that loads on a crypto factor also takes on that factor's betas to the host.
        on_host += on_crypto @ mapping
        exposures = np.hstack([on_host, on_crypto, _with_host(on_shared, host_count)])
        specific_risk = np.sqrt(year * _with_host(specific_variance, host_count))
        annual_covariance = year * np.diag(np.append(factor_variance, shared_variance))
        annual_covariance[: len(covariance), : len(covariance)] = year * covariance

        common = factor_scenarios(of_factors.on(window), factor_variance, covariance, mapping)
        own = specific_scenarios(of_assets.on(window), residual_variance, common)
        seed = settings.risk.seed
        of_groups = shared.split_scenarios(own, evidence.on(window), residual_variance, seed)
        np.copyto(own, np.nan, where=is_missing[:, window])
        common, own = np.vstack([common, of_groups]).T, _with_host(own, host_count).T

        past, dates = slice(today + 1), scenario_days[window]
        yield ModelData(
            as_of=day,
            settings=settings,
            clock=structure.clock,
            closing_lag=structure.exposures.lag,
            assets=traits,
            exposures=pd.DataFrame(exposures, names, factors, copy=False),
            factor_covariance=pd.DataFrame(annual_covariance, factors, factors, copy=False),
            specific_risk=pd.Series(specific_risk, names, name="specific_risk", copy=False),
            mapping=pd.DataFrame(mapping, structure.coins.factors, structure.host, copy=False),
            factor_scenarios=pd.DataFrame(common, dates, factors, copy=False),
            specific_scenarios=pd.DataFrame(own, dates, names, copy=False),
            returns=history.iloc[past],
            factor_returns=pd.DataFrame(
                dynamics.factors.returns[past], dynamics.days[past], main_factors, copy=False
            ),
        )


def _scenario_rows(
    dynamics: Dynamics, host_count: int, todays: list[int], most: int
) -> tuple[np.ndarray, list[slice]]:
    """The rows that are a scenario on any of the days, and which of them are on each."""
    rows = np.flatnonzero(~np.isnan(dynamics.factors.shocks[: todays[-1] + 1, host_count]))
    rows = rows[max(rows.searchsorted(todays[0], side="right") - most, 0) :]
    return rows, [slice(max(end - most, 0), end) for end in rows.searchsorted(todays, side="right")]


def _with_host(of_residuals: Array, host_count: int) -> Array:
    """A host factor that is held as an asset has no residual."""
    return np.concatenate([of_residuals, np.zeros((host_count, *of_residuals.shape[1:]))])


def _factor_covariance(structure: Structure, variance: Array) -> tuple[Array, Array]:
    """The daily covariance of the host's factors and the net crypto factors, and the mapping.

    The two blocks are unrelated, since the mapping has taken out all that they share.
    """
    count = len(structure.host)
    host_volatility, crypto_volatility = np.split(np.sqrt(variance), [count])
    mapping, net_crypto = structure.link.at(crypto_volatility, host_volatility)
    covariance = np.zeros((len(variance), len(variance)))
    covariance[:count, :count] = structure.host_correlation * np.outer(
        host_volatility, host_volatility
    )
    covariance[count:, count:] = net_crypto
    return covariance, mapping


def _loadings(structure: Structure, stretch: Array, followed: np.ndarray) -> tuple[Array, Array]:
    """Every asset's direct loadings on the host's factors, and on the whole crypto factors."""
    coins, listed, host_count = structure.coins, structure.exposures, len(structure.host)
    coins_on_crypto = coins.loadings * stretch[:, None]
    # A fund loads as the coins that it follows do, less the part that reaches it a day late.
    listed_on_crypto = (1 - listed.lag) * listed.coins @ coins_on_crypto[followed]
    on_host = [np.zeros((len(coins.coins), host_count)), listed.host, np.eye(host_count)]
    on_crypto = [coins_on_crypto, listed_on_crypto, np.zeros((host_count, len(coins.factors)))]
    return np.vstack(on_host), np.vstack(on_crypto)
