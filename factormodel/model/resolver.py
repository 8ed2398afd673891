"""From a name as a user wrote it to an asset that is known, and from a proxy to what it is made of."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from factormodel.config.data import Data
from factormodel.config.model import Proxy
from factormodel.data.fund_table import FundTable
from factormodel.mappings.proxies import Mixes
from factormodel.model.trackers import Tracker, names_by_listing, users_proxies
from factormodel.support.errors import InputError, suggestion
from factormodel.support.listings import Listing, listing_of
from factormodel.support.spellings import (
    foreign_ticker,
    held_coin,
    held_currency,
    stock_key,
    stock_ticker,
)
from factormodel.support.tickers import CASH, coin_ticker, currency_of, is_cash, is_well_known_coin

if TYPE_CHECKING:
    from scipy import sparse

_USUAL_CURRENCIES = ("EUR", "JPY", "GBP", "CHF")


@dataclass(frozen=True, eq=False)
class LookThrough:
    """Some assets, each as a mix of `parts`. An asset that is not a proxy is all itself.

    `parts` starts with the assets themselves. `shares` has a row for each asset and a column for
    each part, so that `shares @ returns` turns the parts' returns into the assets'.
    """

    parts: pd.Index
    shares: "sparse.csr_array"
    is_proxy: np.ndarray

    @property
    def is_used(self) -> np.ndarray:
        """For each part, whether any asset has a share of it."""
        return abs(self.shares).sum(axis=0) > 0


@dataclass(frozen=True, eq=False)
class Resolver:
    """Knows the `names` of a model or of a market, of which `coins` have many spellings.

    `reasons` says why a series that is in the files is not among the names. `stand_ins` are those of
    `coins` that are only proxies, and `foreign_cash` the names that are currencies. `data` has the
    settings that rename stocks and give their currencies. Among `proxies` are the `trackers` that a
    question has added.
    """

    names: Sequence[str]
    coins: Collection[str]
    currency: str
    proxies: Mapping[str, Proxy]
    as_of: pd.Timestamp
    reasons: Mapping[str, str] = field(default_factory=dict)
    stand_ins: Collection[str] = ()
    foreign_cash: Collection[str] = ()
    data: Data = field(default_factory=Data)

    def find(self, written: str) -> str | None:
        """The known name, `CASH` for cash in the report's currency, or None."""
        text = str(written)
        if found := self.find_plainly(text):
            return found
        if code := held_currency(text):
            if code == self.currency:
                return CASH
            if code in self.foreign_cash:
                return code
        if stock_ticker(text) or foreign_ticker(text):
            return self.find_security(text) or self.find_listing(listing_of(text))
        if (coin := self._by_spelling.get(held_coin(text))) in self.coins:
            return coin
        # The ticker of a coin that has died does not pass to the stock that shares it.
        if held_coin(text) in self.reasons:
            return None
        return self._securities.get(stock_key(text)) or self.find_listing(listing_of(text))

    def find_listing(self, listing: Listing) -> str | None:
        """A crypto fund whose name, or whose entry in the table, shows that it is of this market."""
        return self._listings.get(listing)

    def ticker_of(self, name: str) -> str:
        """The name of a series before the settings renamed it."""
        return next((old for old, new in self.data.asset_names.items() if new == name), name)

    def find_plainly(self, written: str) -> str | None:
        """Without terminals' and exchanges' spellings, since a proxy may have one as its own name."""
        text, known = str(written), self._by_spelling
        if found := known.get(text) or known.get(text.strip().upper()):
            return found
        if is_cash(text, self.currency):
            return CASH
        if "CASH" in text.upper() and (code := currency_of(text)) in self.foreign_cash:
            return code
        coin = known.get(coin_ticker(text))
        return coin if coin in self.coins else None

    def find_security(self, written: str) -> str | None:
        """As `find`, for what is known to be a stock or a fund, and so is never a coin."""
        if written not in self._securities_found:
            self._securities_found[written] = self._look_for_security(written)
        return self._securities_found[written]

    @cached_property
    def coins_with_namesakes(self) -> frozenset[str]:
        """Those whose ticker is also a stock's or a fund's."""
        return frozenset(filter(self.find_security, self.real_coins))

    def _look_for_security(self, written: str) -> str | None:
        text, known = str(written).strip(), self._by_spelling
        exact = known.get(text) or known.get(text.upper())
        if exact and not self.is_a_coin(exact) and exact not in self.foreign_cash:
            return exact
        ticker = stock_key(text)
        if not stock_ticker(text) and (abroad := foreign_ticker(text)):
            # Its American namesake may be another company, unless the user's prices are foreign too.
            is_foreign = self.data.asset_currencies.get(abroad, "USD") != "USD"
            return self._securities.get(abroad) if is_foreign else None
        return known.get(self.data.asset_names.get(ticker, "")) or self._securities.get(ticker)

    def is_a_coin(self, asset: str | None) -> bool:
        """A coin itself, and not a proxy that follows one."""
        return asset in self.coins and asset not in self.stand_ins

    def find_all(self, written: Iterable[str]) -> np.ndarray:
        known = self._by_spelling
        return np.array([known.get(name) or self.find(name) for name in written], dtype=object)

    def require(self, written: str, place: str = "", cure: str = "") -> str:
        """As `find`, but an unknown name is refused, with the `place` where it stands and a `cure`."""
        if found := self.find(written):
            return found
        prefix = f"{place}: " if place else ""
        raise InputError(f"{prefix}{self.why_unknown(written)} {cure}".rstrip())

    def why_unknown(self, written: str) -> str:
        text = str(written)
        spellings = (text.strip().upper(), stock_ticker(text) or held_coin(text))
        for name, reason in self.reasons.items():
            if name.upper() in spellings:
                return f"{text} is not covered. {reason}."
        code = held_currency(currency_of(text) or text)
        if code and ("CASH" in text.upper() or code in _USUAL_CURRENCIES):
            return (
                f"{text} needs the exchange rate of {code} among the factors: see exchange_rates "
                "under [data]."
            )
        return f"{text} has no prices up to {self.as_of:%Y-%m-%d}.{suggestion(text, self.names)}"

    @cached_property
    def real_coins(self) -> frozenset[str]:
        """Those for which `is_a_coin` holds."""
        return frozenset(self.coins) - frozenset(self.stand_ins)

    @cached_property
    def trackers(self) -> dict[str, Tracker]:
        return {name: each for name, each in self.proxies.items() if isinstance(each, Tracker)}

    @cached_property
    def users_proxies(self) -> dict[str, Proxy]:
        return users_proxies(self.proxies)

    @cached_property
    def fund_tickers(self) -> frozenset[str]:
        """Those for which `find_listing` may find something."""
        return frozenset(listing.ticker for listing in self._listings)

    def through_funds(self, proxies: Mapping[str, Proxy], table: FundTable) -> dict[str, Proxy]:
        """The proxies, with each part that is only a fund of the table as its multiple of the coin."""
        result = {}
        for name, proxy in proxies.items():
            mix: dict[str, float] = {}
            for part, share in proxy.mix.items():
                entry, found = table.find(listing_of(part)), self.find(part)
                is_a_fund = (
                    entry and entry.coin in self.coins and not is_well_known_coin(part.upper())
                )
                if entry and is_a_fund and (found is None or found in self.trackers):
                    part, share = entry.coin, share * entry.multiple
                mix[part] = mix.get(part, 0.0) + share
            result[name] = proxy.model_copy(update={"mix": mix})
        return result

    def proxy_for(self, asset: str) -> Proxy | None:
        """The proxy that stands in for a known asset, if any."""
        return self._proxies_by_asset.get(asset)

    def can_expand(self, name: str, proxy: Proxy) -> bool:
        return all(
            self.find(part) not in (None, CASH, self.find_plainly(name)) for part in proxy.mix
        )

    def expand(self, proxies: Mapping[str, Proxy]) -> Mixes:
        """Each proxy as weights of known assets. Estimation, stress and backtests all come here."""
        weights, specific_risk = {}, {}
        for written, proxy in proxies.items():
            name = self.find_plainly(written) or written
            place, cure = f"The proxy for {written}", "Correct it under [proxies]."
            mix: dict[str, float] = {}
            for part, share in proxy.mix.items():
                asset = self.require(part, place, cure)
                if asset in (CASH, name):
                    raise InputError(f"{place}: It cannot be made of {part}. {cure}")
                mix[asset] = mix.get(asset, 0.0) + share
            weights[name], specific_risk[name] = pd.Series(mix), proxy.specific_risk
        return Mixes(pd.DataFrame(weights).T.fillna(0.0), pd.Series(specific_risk, dtype=float))

    def look_through(self, assets: pd.Index, whole: Collection[str | None] = ()) -> LookThrough:
        """Known `assets` in terms of what their proxies are made of. Those in `whole` stay whole."""
        from scipy import sparse

        proxies = {
            name: proxy
            for name, proxy in self._proxies_by_asset.items()
            if name in assets and name not in whole
        }
        if not proxies:
            itself = sparse.csr_array(sparse.identity(len(assets)))
            return LookThrough(assets, itself, np.zeros(len(assets), dtype=bool))
        mixes = self.expand(proxies).weights
        is_proxy = assets.isin(mixes.index)
        parts = assets.append(mixes.columns.astype(assets.dtype)).unique()

        shares = sparse.lil_array((len(assets), len(parts)))
        shares.setdiag(~is_proxy)
        for name, mix in mixes.iterrows():
            shares[assets.get_loc(name), parts.get_indexer(mix.index)] = mix.to_numpy()
        return LookThrough(parts, shares.tocsr(), is_proxy)

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        """Names in capitals and as they are; where two differ only by case, the exact one wins."""
        return {name.upper(): name for name in self.names} | {name: name for name in self.names}

    @cached_property
    def _securities_found(self) -> dict[str, str | None]:
        """Every what-if on a large book asks again for each of its coins."""
        return {}

    @cached_property
    def _securities(self) -> dict[str, str]:
        """The names that are neither coins nor cash, by `stock_key`."""
        return {
            stock_key(name): name
            for name in self.names
            if not self.is_a_coin(name) and name not in self.foreign_cash
        }

    @cached_property
    def _proxies_by_asset(self) -> dict[str, Proxy]:
        return {self.find_plainly(name) or name: each for name, each in self.users_proxies.items()}

    @cached_property
    def _listings(self) -> dict[Listing, str]:
        return names_by_listing(self.names, self.trackers)
