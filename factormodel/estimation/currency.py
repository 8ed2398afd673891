"""The model in another currency than the dollar, and cash in foreign currencies."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.model.data import ModelData
from factormodel.support.errors import InputError, suggestion

_USUAL = {
    "EUR": ("EURUSD", "EURUSD=X", "DEXUSEU", "FXE"),
    "JPY": ("JPYUSD", "1/USDJPY", "1/JPY=X", "1/DEXJPUS", "FXY"),
    "GBP": ("GBPUSD", "GBPUSD=X", "DEXUSUK", "FXB"),
    "CHF": ("CHFUSD", "1/USDCHF", "1/DEXSZUS", "FXF"),
}
_LEAST_RISK = 1e-5


def rates(factors: pd.Index, data: Data) -> pd.DataFrame:
    """Each currency's return in dollars, as an exposure of 1 or -1 to one factor."""
    found = {
        code: name
        for code, names in _USUAL.items()
        for name in names[::-1]
        if name.removeprefix("1/") in factors
    }
    table = pd.DataFrame(0.0, list(dict.fromkeys(["USD", *found, *data.exchange_rates])), factors)
    for code, name in (found | data.exchange_rates).items():
        factor = name.removeprefix("1/")
        if factor not in factors:
            raise InputError(
                f"The exchange rate {factor} is not among the "
                f"factors.{suggestion(factor, factors)} Add its file."
            )
        table.at[code, factor] = 1.0 if factor == name else -1.0
    for code in {data.currency, *data.asset_currencies.values()} - set(table.index):
        raise InputError(
            f"There is no exchange rate for {code}. Add one to the factors, and name it under [data]: "
            f'exchange_rates = {{ {code} = "NAME" }}, or "1/NAME" if it is in {code} per dollar.'
        )
    return table


def converted(
    returns: pd.DataFrame, factor_returns: pd.DataFrame, data: Data, cash: bool = True
) -> pd.DataFrame:
    """Returns in the report's currency, exactly; with `cash`, also those of the other currencies."""
    table = rates(factor_returns.columns, data)
    if len(table) == 1:
        return returns
    used = table.columns[table.any()]
    growth = (np.log1p(factor_returns[used].fillna(0.0)) @ table[used].T).reindex(
        returns.index, fill_value=0.0
    )
    growth = np.exp(growth.sub(growth[data.currency], axis=0))
    own = growth[[data.asset_currencies.get(name, "USD") for name in returns]].to_numpy()
    result = (1 + returns) * own - 1
    return result.join((growth - 1).drop(columns=data.currency)) if cash else result


def in_currency(model: ModelData) -> ModelData:
    """To first order an asset's return gains its own currency's and loses the report's."""
    data = model.settings.data
    table = rates(model.exposures.columns, data)
    if len(table) == 1:
        return model
    table = table - table.loc[data.currency]
    own = table.loc[[data.asset_currencies.get(name, "USD") for name in model.exposures.index]]
    cash = table.drop(data.currency)
    traits = {
        "treatment": "currency",
        "follows": "",
        "crypto_beta": 0.0,
        "is_coin": False,
        "timing": 0.0,
    }
    result = replace(
        model,
        exposures=pd.concat([model.exposures + own.to_numpy(), cash]),
        specific_risk=model.specific_risk.reindex(model.assets.index.append(cash.index))
        .fillna(0)
        .clip(lower=_LEAST_RISK),
        assets=pd.concat([model.assets, pd.DataFrame(traits, cash.index)]),
        specific_scenarios=model.specific_scenarios.assign(**dict.fromkeys(cash.index, 0.0)),
        returns=converted(model.returns, model.factor_returns, data),
    )
    if not model.diagnostics:
        return result
    row = {
        "kind": "cash",
        "treatment": "currency",
        "covered": True,
        "reason": f"Cash, which moves against {data.currency}",
    }
    coverage = pd.concat([model.coverage, pd.DataFrame(row, cash.index)]).assign(
        volatility=result.volatilities()
    )
    coins = converted(model.diagnostics["coin_returns"], model.factor_returns, data, cash=False)
    notes = [f"Risk is in {data.currency}; market values must be too."] * (data.currency != "USD")
    return replace(
        result,
        diagnostics={**model.diagnostics, "coverage": coverage, "coin_returns": coins},
        notes=(*model.notes, *notes),
    )
