"""Puts a vendor's factor covariance, or one from monthly returns, in place of our own host block."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.errors import InputError, listing
from factormodel.estimation.extending import with_assets
from factormodel.estimation.scenarios import recolour
from factormodel.mappings import lasso, listed
from factormodel.mappings.calendars import returns_between
from factormodel.mappings.host import HostModel
from factormodel.mappings.link import limited_link
from factormodel.model import RiskModel
from factormodel.weighting import Array, decay, ratio

MIN_MONTHS = 36

_MONTHLY_HALF_LIFE = 36.0
_MOST_CRYPTO = 0.95
"""The share of a vendor's specific variance that we may put down to crypto."""


def with_vendor(model: RiskModel, host: HostModel) -> RiskModel:
    """The vendor's covariance and assets, as they are. The mapping keeps its standardised form."""
    names, hosts = model.mapping.columns, model.mapping.shape[1]
    old = np.sqrt(np.diag(model.factor_covariance))[:hosts]
    standard = (
        model.mapping.to_numpy() * old / np.sqrt(np.diag(model._crypto_covariance()))[:, None]
    )
    direct = model.exposures.iloc[:, :hosts] - model.exposures.iloc[:, hosts:] @ model.mapping
    shocks = model.factor_scenarios.to_numpy()[:, :hosts] / old
    model = _rehost(model, host.covariance.loc[names, names], standard, shocks, direct)
    return _with_vendor_assets(model, host) if len(host.exposures) else model


def with_monthly_host(model: RiskModel, factors: pd.DataFrame, closes: pd.DataFrame) -> RiskModel:
    """Join a crypto-only model on weekdays to factors that have only monthly returns."""
    factors = factors.set_axis(factors.index.to_period("M"))
    # A row dated by its month's first day is not known until the last.
    factors = factors[factors.index.to_timestamp() + pd.offsets.BMonthEnd(0) <= model.as_of].tail(
        180
    )
    if len(short := factors.columns[(factors.count() < MIN_MONTHS) | factors.tail(1).isna().all()]):
        raise InputError(
            f"The factor {listing(short)} needs {MIN_MONTHS} monthly returns, up to the last month."
        )
    if (model.as_of.to_period("M") - factors.index[-1]).n > 1:
        raise InputError(
            f"The factors end in {factors.index[-1]}, and are never carried forward to "
            f"{model.as_of:%Y-%m-%d}. Update the file, or give an earlier --as-of."
        )
    weights, values = decay(len(factors), _MONTHLY_HALF_LIFE), factors.fillna(0.0)
    covariance = 12 * (values.T * weights) @ values
    crypto = _monthly(model.factor_returns, factors.index)
    options, names = model.settings.model, factors.columns
    selections = [
        lasso.select(
            column,
            factors.to_numpy(),
            _MONTHLY_HALF_LIFE,
            1,
            options.max_mapped_factors,
            MIN_MONTHS,
        )
        for column in crypto.T
    ]
    days = len(model.factor_scenarios)
    shocks = np.random.default_rng(model.settings.risk.seed).standard_t(6, (days, len(names)))
    shocks = (shocks - shocks.mean(axis=0)) / shocks.std(axis=0) / np.sqrt(model.clock.days_a_year)
    standard = np.array([selection.coefficients for selection in selections])
    hosted = _rehost(
        model, covariance, standard, shocks, pd.DataFrame(0.0, model.exposures.index, names)
    )
    months = model.returns.index.to_period("M")
    spread = np.expm1(
        np.log1p(factors).reindex(months).div(months.value_counts().reindex(months), axis=0)
    )
    fit = {
        "r_squared": [s.r_squared for s in selections],
        "kept": np.count_nonzero(standard, axis=1),
    }
    diagnostics = {
        **hosted.diagnostics,
        "mapping_fit": hosted.diagnostics["mapping_fit"].assign(**fit),
        "mapping_stability": pd.DataFrame(
            [s.stability for s in selections], model.mapping.index, names
        ),
        "monthly_factors": factors.set_axis(factors.index.to_timestamp(how="end").normalize()),
    }
    note = (
        "The factors are monthly: their daily shocks are drawn from a Student-t, and a replay spreads "
        "each month evenly over its days. Months are too few to show which stocks and funds follow "
        "crypto: give each of those a proxy."
    )
    history = spread.set_axis(model.returns.index).join(model.factor_returns)
    hosted = replace(
        hosted, factor_returns=history, diagnostics=diagnostics, notes=(*model.notes, note)
    )
    own = pd.DataFrame(np.eye(len(names)), names, names).reindex(
        columns=hosted.exposures.columns, fill_value=0.0
    )
    reason = "A host factor, which can be held like an asset"
    hosted = with_assets(
        hosted, own, pd.Series(0.0, names), _traits(names, "factor"), reason, "factor"
    )
    return _with_monthly_assets(hosted, factors, closes) if closes.shape[1] else hosted


def _monthly(daily: pd.DataFrame, months: pd.PeriodIndex) -> Array:
    growth = (
        np.log1p(daily.clip(lower=-0.9999)).groupby(daily.index.to_period("M")).sum(min_count=15)
    )
    return np.expm1(growth).reindex(months).to_numpy()


def _traits(names: pd.Index, treatment: str) -> pd.DataFrame:
    columns = {
        "treatment": treatment,
        "follows": "",
        "crypto_beta": 0.0,
        "is_coin": False,
        "timing": 0.0,
    }
    return pd.DataFrame(columns, names)


def _rehost(
    model: RiskModel, host: pd.DataFrame, standard: Array, shocks: Array, direct: pd.DataFrame
) -> RiskModel:
    """`shocks` are the host's daily scenarios for each unit of annual volatility."""
    crypto_names, old_hosts = model.mapping.index, model.mapping.shape[1]
    whole = model._crypto_covariance()
    size, host_size = np.sqrt(np.diag(whole)), np.sqrt(np.diag(host))
    link = limited_link(
        standard, whole / np.outer(size, size), host.to_numpy() / np.outer(host_size, host_size), []
    )
    mapping, unexplained = link.at(size, host_size)
    order = host.columns.append(crypto_names)
    covariance = host.reindex(order, columns=order, fill_value=0.0)
    covariance.loc[crypto_names, crypto_names] = unexplained
    scenarios = model.factor_scenarios.to_numpy()
    crypto = scenarios[:, old_hosts:] + scenarios[:, :old_hosts] @ model.mapping.to_numpy().T
    total = np.hstack([shocks * host_size, crypto])
    common = recolour(total, np.sqrt((total**2).mean(axis=0)), covariance.to_numpy(), mapping)
    loadings = model.exposures[crypto_names]
    hosted = replace(
        model,
        exposures=(direct + loadings.to_numpy() @ mapping).join(loadings),
        factor_covariance=covariance,
        mapping=pd.DataFrame(mapping, crypto_names, host.columns),
        factor_scenarios=pd.DataFrame(common, model.factor_scenarios.index, order),
    )
    diagnostics = {
        **model.diagnostics,
        "coverage": model.coverage.assign(volatility=hosted.volatilities()),
        "mapping_fit": model.diagnostics["mapping_fit"].assign(
            explained=1 - np.diag(link.unexplained)
        ),
    }
    return replace(hosted, diagnostics=diagnostics)


def _with_vendor_assets(model: RiskModel, host: HostModel) -> RiskModel:
    """An asset that our own prices link to crypto keeps the vendor's volatility, but shares part of
    its specific return with the coins."""
    names = host.exposures.index
    if len(clash := names.intersection(model.assets.index[model.assets["is_coin"]])):
        raise InputError(
            f"{listing(clash)} is both a coin and one of the vendor's assets. Give the asset another "
            "name with asset_names under [data]."
        )
    if len(both := names.intersection(model.mapping.columns)):
        note = (
            f"{listing(both)} is a factor and one of the vendor's assets; held, it is the factor."
        )
        model, names = (
            replace(model, notes=(*model.notes, note)),
            names.difference(both, sort=False),
        )
    crypto, hosts = model.mapping.index, model.mapping.shape[1]
    loadings = model.exposures[crypto].reindex(names, fill_value=0.0).to_numpy()
    variance = ((loadings @ model.factor_covariance.to_numpy()[hosts:, hosts:]) * loadings).sum(
        axis=1
    )
    given = host.specific_risk[names] ** 2
    share = np.minimum(ratio(_MOST_CRYPTO * given.to_numpy(), variance, 0.0), 1.0)
    exposures = host.exposures.loc[names, model.mapping.columns]
    exposures = exposures.join(pd.DataFrame(loadings * np.sqrt(share)[:, None], names, crypto))
    traits = _traits(names, "vendor")
    linked = names[variance > 0]
    traits.loc[linked] = model.assets.loc[linked, traits.columns]
    reasons = pd.Series("The vendor's exposures and specific risk", names)
    reasons[linked] += ", part of which its prices show to be crypto"
    wider = with_assets(
        model, exposures, np.sqrt(given - share * variance), traits, reasons, "vendor"
    )
    return replace(wider, inputs={**model.inputs, **host.inputs})


def _with_monthly_assets(
    model: RiskModel, factors: pd.DataFrame, closes: pd.DataFrame
) -> RiskModel:
    ends = closes.groupby(closes.index.to_period("M")).last().reindex(factors.index)
    returns = ends / ends.shift() - 1
    usable = returns.columns[
        (returns.count() >= max(MIN_MONTHS, 2 * factors.shape[1])) & returns.iloc[-1].notna()
    ]
    coverage = model.coverage.reindex(model.coverage.index.append(returns.columns))
    unusable = ["listed", "too short", False, "Too few monthly returns to estimate its exposures"]
    coverage.loc[returns.columns, ["kind", "treatment", "covered", "reason"]] = unusable
    model = replace(
        model, diagnostics={**model.diagnostics, "coverage": coverage.astype({"covered": bool})}
    )
    lead = next(iter(model.assets.index.intersection(["BTC"])), model.assets.index[0])
    coin, own = _monthly(model.returns[[lead]], factors.index), returns[usable].to_numpy()
    fitted = listed.fit_listed(own, factors.to_numpy(), coin, _MONTHLY_HALF_LIFE)
    squares = pd.DataFrame(fitted.residuals(own, factors.to_numpy(), coin) ** 2, columns=usable)
    freedom = squares.count() / (squares.count() - factors.shape[1])
    risks = np.sqrt(12 * freedom * squares.ewm(halflife=_MONTHLY_HALF_LIFE).mean().iloc[-1])
    exposures = pd.DataFrame(
        fitted.coins * model.exposures.loc[lead].to_numpy(), usable, model.exposures.columns
    )
    exposures[factors.columns] += fitted.host
    traits = _traits(usable, "listed").assign(crypto_beta=fitted.coins[:, 0])
    traits.loc[fitted.coins[:, 0] != 0, ["treatment", "follows"]] = "crypto-linked", lead
    model = with_assets(
        model, exposures, risks, traits, "Regressed on the monthly factors", "listed"
    )
    return replace(
        model, returns=model.returns.join(returns_between(closes[usable], model.returns.index))
    )
