"""Joins the coins to host factors that have only monthly returns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.estimation.added_assets import with_assets
from factormodel.estimation.rehosting import rehost
from factormodel.mappings import lasso, listed
from factormodel.mappings.calendars import returns_between
from factormodel.model.data import ModelData
from factormodel.model.traits import plain_traits
from factormodel.numerics.weighting import Array, decay
from factormodel.support.errors import InputError, listing

MIN_MONTHS = 36
_MONTHLY_HALF_LIFE = 36.0


def with_monthly_host(model: ModelData, factors: pd.DataFrame, closes: pd.DataFrame) -> ModelData:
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
    hosted = rehost(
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
        hosted, own, pd.Series(0.0, names), plain_traits(names, "factor"), reason, "factor"
    )
    return _with_monthly_assets(hosted, factors, closes) if closes.shape[1] else hosted


def _monthly(daily: pd.DataFrame, months: pd.PeriodIndex) -> Array:
    growth = (
        np.log1p(daily.clip(lower=-0.9999)).groupby(daily.index.to_period("M")).sum(min_count=15)
    )
    return np.expm1(growth).reindex(months).to_numpy()


def _with_monthly_assets(
    model: ModelData, factors: pd.DataFrame, closes: pd.DataFrame
) -> ModelData:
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
    traits = plain_traits(usable, "listed").assign(crypto_beta=fitted.coins[:, 0])
    traits.loc[fitted.coins[:, 0] != 0, ["treatment", "follows"]] = "crypto-linked", lead
    model = with_assets(
        model, exposures, risks, traits, "Regressed on the monthly factors", "listed"
    )
    return replace(
        model, returns=model.returns.join(returns_between(closes[usable], model.returns.index))
    )
