"""One day's model, put together from the structure and that day's volatilities."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from factormodel.config.settings import Settings
from factormodel.estimation.dynamics import Dynamics
from factormodel.estimation.scenarios import factor_scenarios, specific_scenarios
from factormodel.estimation.shared import Shared
from factormodel.estimation.structure import Structure
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array


def assemble(
    structure: Structure, shared: Shared, dynamics: Dynamics, day: pd.Timestamp, settings: Settings
) -> ModelData:
    """The model of `day`.

    Its assets are in the order coins, listed assets, host factors; its factors, host, crypto, shared.
    It lacks what a one-day forecast does not need: the term structure, and the shared factors' past.
    """
    today = dynamics.days.get_loc(day)
    host_count, year = len(structure.host), structure.clock.days_a_year
    names = dynamics.history.columns
    main_factors = structure.host.append(structure.coins.factors)
    factors = main_factors.append(shared.names)

    covariance, mapping = _factor_covariance(structure, dynamics.factors.variance[today])
    on_host, on_crypto = _loadings(structure, dynamics.stretch[today])
    residual_variance = dynamics.specific.variance[today]
    on_shared, shared_variance, specific_variance = shared.at(residual_variance)
    # A host factor that is held as an asset has no residual.
    on_shared = np.pad(on_shared, [(0, host_count), (0, 0)])
    specific_variance = np.pad(specific_variance, (0, host_count))
    # An asset that loads on a crypto factor also takes on that factor's betas to the host.
    exposures = np.hstack([on_host + on_crypto @ mapping, on_crypto, on_shared])

    crypto_market_shocks = dynamics.factors.shocks[: today + 1, host_count]
    rows = np.flatnonzero(~np.isnan(crypto_market_shocks))[-settings.model.scenario_days :]
    days, past = dynamics.days[rows], slice(today + 1)
    common = factor_scenarios(dynamics.factors, rows, today, covariance, mapping)
    own = specific_scenarios(dynamics.specific, rows, today, common)
    common = np.hstack([common, shared.split_scenarios(own, residual_variance, settings.risk.seed)])
    own = np.hstack([own, np.zeros((len(rows), host_count))])

    annual_covariance = year * block_diag(covariance, np.diag(shared_variance))
    return ModelData(
        as_of=day,
        settings=settings,
        clock=structure.clock,
        closing_lag=structure.exposures.lag,
        assets=structure.traits,
        exposures=pd.DataFrame(exposures, names, factors, copy=False),
        factor_covariance=pd.DataFrame(annual_covariance, factors, factors, copy=False),
        specific_risk=pd.Series(np.sqrt(year * specific_variance), names, name="specific_risk"),
        mapping=pd.DataFrame(mapping, structure.coins.factors, structure.host, copy=False),
        factor_scenarios=pd.DataFrame(common, days, factors, copy=False),
        specific_scenarios=pd.DataFrame(own, days, names, copy=False),
        returns=dynamics.history.iloc[past],
        factor_returns=pd.DataFrame(
            dynamics.factors.returns[past], dynamics.days[past], main_factors, copy=False
        ),
    )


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


def _loadings(structure: Structure, stretch: Array) -> tuple[Array, Array]:
    """Every asset's direct loadings on the host's factors, and on the whole crypto factors."""
    coins, listed, host_count = structure.coins, structure.exposures, len(structure.host)
    coins_on_crypto = coins.loadings * stretch[:, None]
    # A fund loads as the coins that it follows do, less the part that reaches it a day late.
    followed = coins_on_crypto[coins.coins.get_indexer(coins.followed)]
    listed_on_crypto = (1 - listed.lag) * listed.coins @ followed
    on_host = [np.zeros((len(coins.coins), host_count)), listed.host, np.eye(host_count)]
    on_crypto = [coins_on_crypto, listed_on_crypto, np.zeros((host_count, len(coins.factors)))]
    return np.vstack(on_host), np.vstack(on_crypto)
