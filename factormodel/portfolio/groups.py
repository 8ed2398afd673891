"""Groups of a book's lines: asset classes, custodians, and users' own labels."""

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from factormodel.data.grid import heading_key
from factormodel.data.holdings.labels import CUSTODIAN_HEADINGS
from factormodel.model.traits import crypto_part_of_risk, crypto_part_of_weight, is_coin
from factormodel.support.tickers import CASH
from factormodel.support.treatments import Treatment

ASSET_CLASS = "asset_class"
"""The label that every book gets, unless its file has a column of this name."""

CRYPTO = "crypto"
"""The group of coins, and of the part of stocks and funds that follows them."""

_COINS, _STOCKS = "Coins", "Stocks and funds"
_CLASS_OF_TREATMENT = {
    Treatment.CASH: CASH,
    Treatment.STABLECOIN: "Stablecoins",
    Treatment.CRYPTO_LINKED: "Crypto-linked",
    Treatment.CURRENCY: "Foreign cash",
}
ASSET_CLASSES = (_COINS, _STOCKS, *_CLASS_OF_TREATMENT.values())


def asset_classes(traits: pd.DataFrame) -> ExtensionArray:
    """Picked by number from the few names, since making a long column of text is slow."""
    treatments = traits["treatment"].to_numpy()
    numbers = np.where(is_coin(traits), ASSET_CLASSES.index(_COINS), ASSET_CLASSES.index(_STOCKS))
    for treatment in _CLASS_OF_TREATMENT.keys() & treatments.tolist():
        numbers[treatments == treatment] = ASSET_CLASSES.index(_CLASS_OF_TREATMENT[treatment])
    return pd.Series(ASSET_CLASSES).array.take(numbers)


def in_group(
    labels: pd.DataFrame, traits: pd.DataFrame, name: str, of_risk: bool = False
) -> np.ndarray:
    """The share of each line that is in a group: crypto, an asset class, or any of the labels.

    Only crypto has parts of lines, and a part of their weight unless it is asked `of_risk`.
    """
    key = heading_key(name)
    if key == CRYPTO:
        return crypto_part_of_risk(traits) if of_risk else crypto_part_of_weight(traits)
    matches = labels.select_dtypes(exclude="number").map(lambda text: heading_key(str(text)) == key)
    return matches.any(axis=1).to_numpy(dtype=float)


def custodian_column(labels: pd.DataFrame) -> str | None:
    return next((name for name in labels if heading_key(name) in CUSTODIAN_HEADINGS), None)


def held_at(labels: pd.DataFrame, custodian: str) -> np.ndarray:
    column = custodian_column(labels)
    if column is None:
        return np.zeros(len(labels), dtype=bool)
    return (labels[column].astype(str).map(heading_key) == heading_key(custodian)).to_numpy()
