"""Joins the coins to host factors that have only monthly returns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.data.market import Market
from factormodel.estimation.added_assets import with_assets, with_diagnostics
from factormodel.estimation.rehosting import rehost
from factormodel.estimation.timeline import last_days, refuse_ended
from factormodel.mappings import lasso, listed
from factormodel.mappings.calendars import returns_between
from factormodel.mappings.equity import equity_column
from factormodel.model.data import ModelData
from factormodel.model.traits import non_crypto_traits
from factormodel.numerics.weighting import NEARLY_ALL, Array, decay
from factormodel.support.errors import InputError, listing
from factormodel.support.treatments import CALLED_LINKED, Treatment

_MIN_MONTHS = 36
_MOST_MONTHS = 180
"""Five half-lives: older months would weigh next to nothing."""
_HALF_LIFE = 36.0
"""In months."""
_RETURNS_A_FACTOR = 2
_DAYS_IN_A_WHOLE_MONTH = 15
"""With fewer daily returns than this, a month's return is unknown."""
_SHOCK_FREEDOM = 6
"""Of the Student-t that the host's daily shocks are drawn from: tails like a stock index's."""

_NOTE = (
    "The factors are monthly: their daily shocks are drawn from a Student-t, and a replay spreads "
    "each month evenly over its days. Months are too few to show which stocks and funds follow "
    "crypto, or one another: give each that follows crypto a proxy, and expect a close pair's risk "
    "to be overstated."
)


def with_monthly_host(model: ModelData, market: Market) -> ModelData:
    """`model` is of the coins alone, on weekdays. `market` is as it was known on its date."""
    factors, late_notes = _finished_months(market, model)
    closes = market.assets
    names, crypto_factors = factors.columns, model.mapping.index
    weights, values = decay(len(factors), _HALF_LIFE), factors.fillna(0.0)
    equity = equity_column(names, market.changes, model.settings.model.equity_factor)
    # The kept components are the first crypto factors, and each cohort's first is its market.
    markets = np.flatnonzero(model.diagnostics.eigenvalues.query("kept")["component"] == 1)
    selections = [
        lasso.select(
            crypto_factor,
            factors.to_numpy(),
            _HALF_LIFE,
            1,  # Months need no overlap: a few hours between closes do not matter to them.
            model.settings.model.max_mapped_factors,
            _MIN_MONTHS,
            equity if number in markets else None,
        )
        for number, crypto_factor in enumerate(
            _by_month(model.factor_returns[crypto_factors], factors.index).T
        )
    ]
    standard_mapping = np.array([selection.coefficients for selection in selections])
    hosted = rehost(
        model,
        host_covariance=12 * (values.T * weights) @ values,
        standard_mapping=standard_mapping,
        host_shocks=_drawn_shocks(model, len(names)),
        direct_exposures=pd.DataFrame(0.0, model.exposures.index, names),
    )
    hosted = replace(
        hosted,
        factor_returns=_spread_over_days(factors, model.returns.index).join(model.factor_returns),
        notes=(*late_notes, *model.notes, _NOTE),
    )
    hosted = with_diagnostics(
        hosted,
        mapping_fit=hosted.diagnostics.mapping_fit.assign(
            r_squared=[selection.r_squared for selection in selections],
            kept=np.count_nonzero(standard_mapping, axis=1),
        ),
        mapping_stability=pd.DataFrame([s.stability for s in selections], crypto_factors, names),
        monthly_factors=factors.set_axis(factors.index.to_timestamp(how="end").normalize()),
    )
    hosted = _with_factors_as_assets(hosted, names)
    return _with_monthly_assets(hosted, factors, closes) if closes.shape[1] else hosted


def _finished_months(market: Market, model: ModelData) -> tuple[pd.DataFrame, list[str]]:
    """The months up to the last that every factor has, and a note if that is late.

    A row dated by its month's first day is not known until the last. Late months are not estimated:
    at this half-life each weighs 2%.
    """
    as_of, months = model.as_of, market.factors.index.to_period("M")
    is_finished = months.to_timestamp() + pd.offsets.BMonthEnd(0) <= as_of
    factors = market.factors.set_axis(months)[is_finished]
    _refuse_short(factors)
    last_months = last_days(factors)
    last, notes = last_months.min(), []
    if last < factors.index[-1] or (as_of.to_period("M") - last).n > 1:
        ends = last_months.dt.to_timestamp(how="end").dt.normalize()
        # Last month's return is never late.
        is_late = last_months < as_of.to_period("M") - 1
        refuse_ended(market, ends[is_late], as_of, model.settings.model.max_factor_delay)
        notes.append(
            f"Late factors: the data of {listing(ends.index[last_months == last])} end in {last}, so "
            "the host's covariance and the exposures to it rest on the months up to then."
        )
    factors = factors.loc[:last].tail(_MOST_MONTHS)
    _refuse_short(factors)
    return factors, notes


def _refuse_short(factors: pd.DataFrame) -> None:
    if len(short := factors.columns[factors.count() < _MIN_MONTHS]):
        raise InputError(
            f"The factor {listing(short)} needs {_MIN_MONTHS} monthly returns, up to the last month."
        )


def _by_month(daily: pd.DataFrame, months: pd.PeriodIndex) -> Array:
    log_returns = np.log1p(daily.clip(lower=-NEARLY_ALL))
    sums = log_returns.groupby(daily.index.to_period("M")).sum(min_count=_DAYS_IN_A_WHOLE_MONTH)
    return np.expm1(sums).reindex(months).to_numpy()


def _spread_over_days(monthly: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    months = days.to_period("M")
    days_in_month = months.value_counts().reindex(months)
    return np.expm1(np.log1p(monthly).reindex(months).div(days_in_month, axis=0)).set_axis(days)


def _drawn_shocks(model: ModelData, factors: int) -> Array:
    """Daily scenarios of factors whose annual volatility is one."""
    random = np.random.default_rng(model.settings.risk.seed)
    shocks = random.standard_t(_SHOCK_FREEDOM, (len(model.factor_scenarios), factors))
    return (shocks - shocks.mean(axis=0)) / shocks.std(axis=0) / np.sqrt(model.clock.days_a_year)


def _with_factors_as_assets(model: ModelData, names: pd.Index) -> ModelData:
    identity = pd.DataFrame(np.eye(len(names)), names, names)
    return with_assets(
        model,
        exposures=identity.reindex(columns=model.exposures.columns, fill_value=0.0),
        specific_risk=pd.Series(0.0, names),
        traits=non_crypto_traits(names, Treatment.FACTOR),
        reasons="A host factor, which can be held like an asset",
        treatment=Treatment.FACTOR,
    )


def _with_monthly_assets(
    model: ModelData, factors: pd.DataFrame, closes: pd.DataFrame
) -> ModelData:
    month_ends = closes.groupby(closes.index.to_period("M")).last().reindex(factors.index)
    returns = month_ends / month_ends.shift() - 1
    needed = max(_MIN_MONTHS, _RETURNS_A_FACTOR * factors.shape[1])
    usable = returns.columns[(returns.count() >= needed) & returns.iloc[-1].notna()]

    # Every asset starts as too short, and `with_assets` then rewrites the rows of the usable.
    coverage = model.coverage.reindex(model.coverage.index.append(returns.columns))
    reason = "Too few monthly returns to estimate its exposures"
    columns = ["kind", "treatment", "covered", "reason"]
    coverage.loc[returns.columns, columns] = ["listed", Treatment.TOO_SHORT, False, reason]
    model = with_diagnostics(model, coverage=coverage.astype({"covered": bool}))

    lead = "BTC" if "BTC" in model.assets.index else model.assets.index[0]
    own, host = returns[usable].to_numpy(), factors.to_numpy()
    coin = _by_month(model.returns[[lead]], factors.index)
    fitted = listed.fit_listed(own, host, coin, _HALF_LIFE)
    squares = pd.DataFrame(fitted.residuals(own, host, coin) ** 2, columns=usable)
    for_fitted_betas = squares.count() / (squares.count() - factors.shape[1])
    variance = 12 * for_fitted_betas * squares.ewm(halflife=_HALF_LIFE).mean().iloc[-1]

    through_coin = fitted.coins * model.exposures.loc[lead].to_numpy()
    exposures = pd.DataFrame(through_coin, usable, model.exposures.columns)
    exposures[factors.columns] += fitted.host
    traits = non_crypto_traits(usable, Treatment.LISTED)
    traits = traits.assign(crypto_beta=fitted.coins[:, 0], crypto_part=fitted.crypto_part)
    traits.loc[fitted.coins[:, 0] != 0, "follows"] = lead
    traits.loc[fitted.crypto_part >= CALLED_LINKED, "treatment"] = Treatment.CRYPTO_LINKED
    reason = "Regressed on the monthly factors"
    model = with_assets(model, exposures, np.sqrt(variance), traits, reason, Treatment.LISTED)
    daily = returns_between(closes[usable], model.returns.index)
    return replace(model, returns=model.returns.join(daily))
