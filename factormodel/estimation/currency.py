"""The model in another currency than the dollar, and cash in foreign currencies."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.data.namesakes import currencies_of
from factormodel.estimation.added_assets import LEAST_SPECIFIC_RISK, with_diagnostics
from factormodel.model.data import ModelData
from factormodel.model.traits import non_crypto_traits
from factormodel.support.errors import InputError, suggestion
from factormodel.support.treatments import Treatment

_USUAL_RATE_NAMES = {
    "EUR": ("EURUSD", "EURUSD=X", "DEXUSEU", "FXE"),
    "JPY": ("JPYUSD", "1/USDJPY", "1/JPY=X", "1/DEXJPUS", "FXY"),
    "GBP": ("GBPUSD", "GBPUSD=X", "DEXUSUK", "FXB"),
    "CHF": ("CHFUSD", "1/USDCHF", "1/DEXSZUS", "FXF"),
}


def rate_names(factors: pd.Index, data: Data) -> dict[str, str]:
    """The series that gives each currency's dollar price, after `1/` if it gives the inverse."""
    known = set(factors.tolist())
    usual = {
        code: name
        for code, names in _USUAL_RATE_NAMES.items()
        for name in reversed(names)  # So that the first of the usual names wins.
        if name.removeprefix("1/") in known
    }
    return usual | data.exchange_rates


def currency_exposures(factors: pd.Index, data: Data) -> pd.DataFrame:
    """Each currency's return in dollars, as an exposure of 1 or -1 to one factor."""
    rates = rate_names(factors, data)
    table = pd.DataFrame(0.0, list(dict.fromkeys(["USD", *rates])), factors)
    for code, name in rates.items():
        factor = name.removeprefix("1/")
        if factor not in factors:
            raise InputError(
                f"The exchange rate {factor} is not among the "
                f"factors.{suggestion(factor, factors)} Add its file."
            )
        table.at[code, factor] = 1.0 if factor == name else -1.0
    if missing := {data.currency, *data.asset_currencies.values()} - set(table.index):
        code = min(missing)
        raise InputError(
            f"There is no exchange rate for {code}. Add one to the factors, and name it under [data]: "
            f'exchange_rates = {{ {code} = "NAME" }}, or "1/NAME" if it is in {code} per dollar.'
        )
    return table


def converted(
    returns: pd.DataFrame,
    factor_returns: pd.DataFrame,
    coins: pd.Index,
    data: Data,
    cash: bool = True,
) -> pd.DataFrame:
    """Returns in the report's currency, exactly; with `cash`, also those of the other currencies."""
    exposures = currency_exposures(factor_returns.columns, data)
    if len(exposures) == 1:
        return returns
    rates = exposures.columns[exposures.any()]
    log_returns = np.log1p(factor_returns[rates].fillna(0.0)) @ exposures[rates].T
    log_returns = log_returns.reindex(returns.index, fill_value=0.0)
    growth = np.exp(log_returns.sub(log_returns[data.currency], axis=0))
    priced_in = currencies_of(returns.columns, coins, data)
    result = (1 + returns) * growth[priced_in].to_numpy() - 1
    return result.join((growth - 1).drop(columns=data.currency)) if cash else result


def in_currency(model: ModelData) -> ModelData:
    """To first order an asset's return gains its own currency's and loses the report's."""
    data = model.settings.data
    currencies = {data.currency, *data.asset_currencies.values()}
    if currencies == {"USD"} and not rate_names(model.exposures.columns, data):
        return model
    in_dollars = currency_exposures(model.exposures.columns, data)
    if len(in_dollars) == 1:
        return model
    against_report = in_dollars - in_dollars.loc[data.currency]
    coins = model.assets.index[model.assets["is_coin"]]
    priced_in = currencies_of(model.exposures.index, coins, data)
    exposures = model.exposures + against_report.loc[priced_in].to_numpy()
    cash = against_report.drop(data.currency)
    specific_risk = model.specific_risk.reindex(model.assets.index.append(cash.index))
    return replace(
        model,
        exposures=pd.concat([exposures, cash]),
        specific_risk=specific_risk.fillna(0).clip(lower=LEAST_SPECIFIC_RISK),
        assets=pd.concat([model.assets, non_crypto_traits(cash.index, Treatment.CURRENCY)]),
        specific_scenarios=model.specific_scenarios.assign(**dict.fromkeys(cash.index, 0.0)),
        returns=converted(model.returns, model.factor_returns, coins, data),
    )


def describe_currencies(model: ModelData) -> ModelData:
    """Bring the diagnostics and the notes into line with what `in_currency` did."""
    data = model.settings.data
    cash = model.assets.index[model.assets["treatment"] == Treatment.CURRENCY]
    if cash.empty:
        return model
    row = {
        "kind": "cash",
        "treatment": Treatment.CURRENCY,
        "covered": True,
        "reason": f"Cash, which moves against {data.currency}",
    }
    coverage = pd.concat([model.coverage, pd.DataFrame(row, cash)])
    coverage["volatility"] = model.volatilities()
    in_dollars = model.diagnostics.coin_returns
    coin_returns = converted(in_dollars, model.factor_returns, in_dollars.columns, data, cash=False)
    if data.currency != "USD":
        note = f"Risk is in {data.currency}; market values must be too."
        model = replace(model, notes=(*model.notes, note))
    return with_diagnostics(model, coverage=coverage, coin_returns=coin_returns)
