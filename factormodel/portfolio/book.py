"""Holdings matched to a model's assets."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from factormodel.config.settings import Settings
from factormodel.data.grid import heading_key
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import Array
from factormodel.portfolio.holdings import Holdings, HoldingsLike, load_holdings, valued
from factormodel.support.errors import InputError, listing
from factormodel.support.tickers import CASH
from factormodel.support.treatments import Treatment

ASSET_CLASS = "asset_class"
LINKED_CLASS = "Crypto-linked"

_CLASSES = {
    Treatment.STABLECOIN: "Stablecoins",
    Treatment.CRYPTO_LINKED: LINKED_CLASS,
    Treatment.CURRENCY: "Foreign cash",
}
CLASSES = ("Coins", "Stocks and funds", CASH, *_CLASSES.values())
_CUSTODIAN_HEADINGS = ("custodian", "custody", "venue")


@dataclass(frozen=True, eq=False)
class Book:
    """Lines of a book under the model's names. `traits` has a row of `model.assets` for each.

    `assets` are the distinct ones, in order of appearance, and `positions` each line's place in them.
    """

    name: str
    lines: pd.DataFrame
    traits: pd.DataFrame
    nav: float | None
    notes: tuple[str, ...]
    weights: Array
    assets: pd.Index
    positions: np.ndarray
    is_risky: np.ndarray

    @property
    def is_crypto(self) -> np.ndarray:
        """Coins, and the stocks and funds that follow them."""
        return (
            self.traits["is_coin"] | (self.traits["treatment"] == Treatment.CRYPTO_LINKED)
        ).to_numpy(dtype=bool)

    @property
    def custodian_column(self) -> str | None:
        return next((c for c in self.lines if heading_key(c) in _CUSTODIAN_HEADINGS), None)

    def by_asset(self, values: Array) -> Array:
        """Values by line summed by asset, along the last axis."""
        rows = np.atleast_2d(values)
        sums = [np.bincount(self.positions, row, len(self.assets)) for row in rows]
        return np.array(sums).reshape(*values.shape[:-1], -1)

    def with_weights(self, weights: Array) -> "Book":
        return replace(self, weights=weights)


def priced(model: ModelData, holdings: Holdings) -> Holdings:
    if not holdings._in_units:
        return holdings
    return valued(
        holdings, model.resolver.find, model.diagnostics.prices["price"], model.settings.data
    )


def open_book(model: ModelData, source: HoldingsLike, settings: Settings) -> Book:
    """Match each line to the model. One that is not covered stops the work, unless allowed."""
    holdings = priced(model, load_holdings(source, settings=settings))
    given = holdings.lines["asset"].tolist()
    found = model.resolver.find_all(given)
    missing = pd.isna(found)
    notes = list(holdings.notes)
    if missing.any():
        names = list(dict.fromkeys(np.array(given)[missing]))
        if not settings.risk.allow_uncovered or missing.all():
            more = f" Also unknown: {listing(names[5:])}." if len(names) > 5 else ""
            raise InputError(
                f"{holdings.source}: {' '.join(map(model.resolver.why_unknown, names[:5]))}{more} "
                "Leaving a holding out would understate risk. Correct the name, add its prices, "
                "give it a stand-in under [proxies], "
                "or pass --allow-uncovered."
            )
        gross = holdings.lines["weight"][missing].abs().sum()
        notes.append(
            f"{listing(names)} ({gross:.2%} of net asset value) is not covered and was left out, "
            "so these figures understate risk."
        )
    found = found[~missing]
    lines = holdings.lines[~missing].reset_index(drop=True)
    if found.tolist() != given:
        lines["asset"] = found
    traits = model.traits_of(pd.Index(found, dtype=object, name="asset"))
    treatments = traits["treatment"].to_numpy()
    if len(levels := found[treatments == Treatment.LEVEL]):
        raise InputError(
            f"{holdings.source}: {listing(levels)} is a level, not a price, and cannot be held. "
            "Hold a fund that follows it."
        )
    if len(broken := pd.unique(found[treatments == Treatment.BROKEN_PEG])):
        notes.append(
            f"{listing(broken)} has broken its peg. No history tells how much more it may lose."
        )
    if ASSET_CLASS not in lines:
        lines[ASSET_CLASS] = _asset_classes(traits)
    weights, (positions, assets) = (
        lines.pop("weight").to_numpy(dtype=float),
        pd.factorize(lines["asset"]),
    )
    is_risky = np.asarray(assets != CASH)[positions]
    return Book(
        holdings.name,
        lines,
        traits,
        holdings.nav,
        tuple(notes),
        weights,
        assets,
        positions,
        is_risky,
    )


def _asset_classes(traits: pd.DataFrame) -> ExtensionArray:
    """Picked from the few names, since making text columns is slow."""
    known = _CLASSES | {CASH: CASH}
    codes, treatments = pd.factorize(traits["treatment"].to_numpy())
    names = [
        known.get(each, other) for each in treatments for other in ("Stocks and funds", "Coins")
    ]
    return pd.Series(names).array.take(2 * codes + traits["is_coin"].to_numpy(dtype=bool))
