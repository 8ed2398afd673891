"""One day's model, put together from the structure and that day's volatilities."""

import numpy as np
import pandas as pd

from factormodel.config.settings import Settings
from factormodel.estimation.dynamics import Dynamics
from factormodel.estimation.scenarios import factor_scenarios, specific_scenarios
from factormodel.estimation.structure import Structure
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array


def assemble(
    structure: Structure, dynamics: Dynamics, day: pd.Timestamp, settings: Settings
) -> ModelData:
    today = dynamics.days.get_loc(day)
    hosts, year = len(structure.host), structure.clock.days_a_year
    names = dynamics.history.columns
    factors = structure.host.append(structure.coins.factors)

    volatility = np.sqrt(dynamics.factors.variance[today])
    mapping, unexplained = structure.link.at(volatility[hosts:], volatility[:hosts])
    covariance = np.zeros((len(factors), len(factors)))
    covariance[:hosts, :hosts] = structure.host_correlation * np.outer(*[volatility[:hosts]] * 2)
    covariance[hosts:, hosts:] = unexplained

    direct, crypto = _loadings(structure, dynamics.stretch[today])
    exposures = np.hstack([direct + crypto @ mapping, crypto])
    assets = structure.asset_table
    specific = np.append(dynamics.specific.variance[today], np.zeros(hosts))

    usable = np.flatnonzero(~np.isnan(dynamics.factors.shocks[: today + 1, hosts]))
    rows = usable[-settings.model.scenario_days :]
    days = dynamics.days[rows]
    common = factor_scenarios(dynamics.factors, rows, today, covariance, mapping)
    own = specific_scenarios(dynamics.specific, rows, today, common)
    own = np.hstack([own, np.zeros((len(rows), hosts))])
    return ModelData(
        as_of=day,
        settings=settings,
        clock=structure.clock,
        closing_lag=structure.exposures.lag,
        assets=assets,
        exposures=pd.DataFrame(exposures, names, factors, copy=False),
        factor_covariance=pd.DataFrame(year * covariance, factors, factors, copy=False),
        specific_risk=pd.Series(np.sqrt(year * specific), names, name="specific_risk"),
        mapping=pd.DataFrame(mapping, structure.coins.factors, structure.host, copy=False),
        factor_scenarios=pd.DataFrame(common, days, factors, copy=False),
        specific_scenarios=pd.DataFrame(own, days, names, copy=False),
        returns=dynamics.history.iloc[: today + 1],
        factor_returns=pd.DataFrame(
            dynamics.factors.returns[: today + 1], dynamics.days[: today + 1], factors, copy=False
        ),
    )


def _loadings(structure: Structure, stretch: Array) -> tuple[Array, Array]:
    """Direct loadings on the host's factors and on the crypto factors, of every asset."""
    coins, hosts = structure.coins, len(structure.host)
    coin_rows = coins.loadings * stretch[:, None]
    followed = coin_rows[coins.coins.get_indexer(coins.followed)]
    direct = [np.zeros((len(coin_rows), hosts)), structure.exposures.host, np.eye(hosts)]
    crypto = [
        coin_rows,
        (1 - structure.exposures.lag) * structure.exposures.coins @ followed,
        np.zeros((hosts, len(coins.factors))),
    ]
    return np.vstack(direct), np.vstack(crypto)
