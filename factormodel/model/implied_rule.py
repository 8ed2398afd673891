"""The rule by which implied volatility moves on the days for which no index shows it.

    shock = direction * z + size * (|z| - mean |z|) + noise * e

z is the asset's standardised return in the scenario, and e is noise with a variance of one, part of
which all coins, or all other assets, have in common. `docs/methodology/09-derivatives.md` has the
evidence.
"""

import zlib
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.filling import fill_gaps
from factormodel.numerics.weighting import Array
from factormodel.support.treatments import Treatment

FEWEST_CHANGES = 60
"""With fewer daily changes, an index says less about the size of its moves than the rule does."""

LARGEST_SHOCK = 12.0
"""In standard deviations, as for the scenarios of prices."""

SP500_NAMES = ("SPY", "IVV", "VOO", "SPLG", "SPX", "^GSPC", "GSPC", "SP500", "S&P 500")
"""The assets whose index is VIX."""

_IN_COMMON = 0.7
"""The correlation of Ether's noise with Bitcoin's. For stocks and VIX it is assumed."""


class Rule(NamedTuple):
    """`volatility` is that of the index's logarithm, annual. The others' noise follows that of the
    first of the `leaders` that has an index. `assets` and `cause` are words for a warning."""

    direction: float
    size: float
    noise: float
    volatility: float
    leaders: tuple[str, ...]
    assets: str
    cause: str


COINS = Rule(-0.25, 0.65, 0.85, 0.95, ("BTC",), "coins and crypto stocks", "large moves in price")
"""Fitted to DVOL for Bitcoin and Ether, 2021-23."""

STOCKS = Rule(-0.8, 0.15, 0.6, 1.25, SP500_NAMES, "stocks and funds", "falls in price")
"""Fitted to VIX, 2014-23."""


class Lead(NamedTuple):
    """What the assets under a rule share: the leader that has an index, if any; the deviation of a
    day's change; and the common noise."""

    name: str | None
    size: float
    noise: Array


_LEADS: WeakKeyDictionary[ModelData, dict[tuple[Rule, bool], Lead]] = WeakKeyDictionary()
"""Kept for as long as the model is, since a book may have options on hundreds of stocks."""


def index_changes(model: ModelData, asset: str, is_filtered: bool = True) -> Array | None:
    """On the scenario days, NaN where the index does not show them; None if it has no history."""
    if model.implied is None or model.implied_scenarios is None or asset not in model.implied:
        return None
    filtered = model.implied_scenarios[asset].to_numpy()
    if np.isnan(filtered).all():
        return None
    if is_filtered or not filtered.any():
        return filtered
    changes = np.log(model.implied[asset].reindex(model.returns.index)).diff()
    return changes.reindex(model.factor_scenarios.index).to_numpy()


def rule_of(model: ModelData, asset: str) -> Rule:
    """Stocks that are linked to crypto count as coins, whose moves are most of theirs."""
    traits = model.assets
    is_crypto = asset in traits.index and (
        traits.at[asset, "is_coin"] or traits.at[asset, "treatment"] == Treatment.CRYPTO_LINKED
    )
    return COINS if is_crypto else STOCKS


def ruled_changes(
    model: ModelData, asset: str, rule: Rule, size: float | None, is_filtered: bool
) -> Array:
    """One for each scenario day. Their deviation is `size`, or without one the lead's."""
    lead = lead_of(model, rule, is_filtered)
    noise = lead.noise
    if asset not in rule.leaders:
        noise = _IN_COMMON * noise + np.sqrt(1 - _IN_COMMON**2) * _noise(model, asset)
    shocks = _standard(_from_returns(model, asset, rule, is_filtered) + rule.noise * noise)
    return shocks * (lead.size if size is None else size)


def lead_of(model: ModelData, rule: Rule, is_filtered: bool) -> Lead:
    leads = _LEADS.setdefault(model, {})
    if (rule, is_filtered) not in leads:
        leads[rule, is_filtered] = _lead(model, rule, is_filtered)
    return leads[rule, is_filtered]


def _lead(model: ModelData, rule: Rule, is_filtered: bool) -> Lead:
    """The common noise is what the leader's index did beyond the rule, and elsewhere a draw."""
    noise = _noise(model, f"all that follow {rule.leaders[0]}")
    for name in rule.leaders:
        changes = index_changes(model, name, is_filtered)
        if changes is not None and changes.any():
            known = ~np.isnan(changes)
            explained = _from_returns(model, name, rule, is_filtered)[known]
            noise[known] = _standard(_standard(changes[known]) - explained)
            return Lead(name, float(changes[known].std()), noise)
    return Lead(None, rule.volatility / np.sqrt(model.clock.days_a_year), noise)


def _from_returns(model: ModelData, asset: str, rule: Rule, is_filtered: bool) -> Array:
    returns = _scenario_returns(model, asset)
    if not is_filtered and asset in model.returns:
        happened = model.returns[asset].reindex(model.factor_scenarios.index).to_numpy()
        returns = np.where(np.isnan(happened), returns, happened)
    shocks = np.clip(_standard(returns), -LARGEST_SHOCK, LARGEST_SHOCK)
    return rule.direction * shocks + rule.size * (np.abs(shocks) - np.abs(shocks).mean())


def _scenario_returns(model: ModelData, asset: str) -> Array:
    """As filtered simulation has them. Only an asset with gaps needs a submodel, which is slower."""
    factors, stored = model.factor_scenarios.to_numpy(), model.specific_scenarios
    if asset in stored and (specific := stored[asset].to_numpy()).std() > 0:
        return factors @ model.exposures.loc[asset].to_numpy() + specific
    alone = Submodel(model, pd.Index([asset], dtype=object))
    return factors @ alone.exposures[0] + alone.specific_scenarios[:, 0]


def _noise(model: ModelData, name: str) -> Array:
    """A Student-t, seeded by name so that an asset has the same moves in every book."""
    noise = np.full(len(model.factor_scenarios), np.nan)
    fill_gaps(noise, 1.0, [model.settings.risk.seed, zlib.crc32(f"implied {name}".encode())])
    return noise


def _standard(values: Array) -> Array:
    return (values - values.mean()) / (values.std() or 1.0)
