"""A contract's line, from what was read of it to what is known of it on the model's date."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from factormodel.config.derivatives import Derivatives
from factormodel.data.contracts.terms import Contract, Form, Quote
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.portfolio.derivatives import BasisRisk, Future
from factormodel.portfolio.instruments import Unpriced
from factormodel.portfolio.underlyings import NEAR, Underlyings, own_price
from factormodel.support.errors import InputError

_HOURS_A_DAY = 24

_OTHER_UNIT = 20.0
"""A price this many times off the coin's close is of something else, such as a thousand coins."""

MOST_CARRY = 0.25
"""An annual rate. Any more of a forward's gap to the close is put down to prices of different hours."""


@dataclass(frozen=True)
class ContractLine:
    """Prices are in the underlying's currency, which `exchange_rate` turns into the report's.

    `value` and `notional` are the file's, in the report's currency. These and the `quantity` are NaN
    where it gives none. `price` is that of a unit of the underlying, for this expiry; it
    `is_quoted` unless it is a close from the price files.
    """

    contract: Contract
    quote: Quote
    asset: str
    is_on_a_coin: bool
    venue: str
    expiry: date | None
    days: float
    price: float
    spot: float
    is_quoted: bool
    is_adjusted: bool
    exchange_rate: float
    quantity: float
    value: float
    notional: float

    @property
    def unit(self) -> float:
        """The exposure of one unit of quantity, in the report's currency."""
        return self.exchange_rate * (self.contract.face or self.contract.multiplier * self.price)

    @property
    def contango(self) -> float:
        """The log of its price over the spot price, as far as that is carry.

        A gap that neither carry nor a day's move can explain is of another date, and none of it counts.
        """
        if not (self.expiry and self.price > 0 and self.spot > 0):
            return 0.0
        gap = float(np.log(self.price / self.spot))
        most = MOST_CARRY * self.days / CALENDAR_DAYS_A_YEAR
        if abs(gap) > most + np.log(NEAR):
            return 0.0
        return gap if self.quote.index_price else min(max(gap, -most), most)

    def error(self, problem: str) -> InputError:
        return refusal(self.contract, self.quote, problem)

    def as_derivative(self, options: Derivatives) -> dict[str, Any]:
        """The fields that futures and options share."""
        basis = options.crypto_basis if self.is_on_a_coin else options.other_basis
        is_on_a_forward = self.is_on_a_coin or not self.contract.is_option
        own_unit = self.notional / self.quantity if self.quantity else np.nan
        return {
            "contract": self.contract,
            "underlying": self.asset,
            "venue": self.contract.venue or self.venue,
            "expiry": self.expiry,
            "days": self.days,
            "price": self.price,
            "unit": own_unit if own_unit > 0 else self.unit,
            "basis": BasisRisk(basis.rate, basis.gap) if is_on_a_forward else BasisRisk(),
            "contango": self.contango,
        }


def refusal(contract: Contract, quote: Quote, problem: str) -> InputError:
    return InputError(f"{quote.place}{': ' if quote.place else ''}{contract.name} {problem}")


def placed(read: Unpriced, asset: str, market: Underlyings, hour: float) -> dict[str, Any]:
    """The fields of a `ContractLine` that the date and the market give."""
    contract, today, is_on_a_coin = read.contract, market.model.as_of.date(), market.is_coin(asset)
    expiry, days = contract.expiry.day(today) if contract.expiry else None, np.inf
    if expiry:
        days = (expiry - today).days + is_on_a_coin * (contract.expiry_hour - hour) / _HOURS_A_DAY
    if days <= 0:
        problem = (
            f"expired on {expiry}, and the model is of the close of {today}. Remove the line, or "
            "replace it by what it settled into, or use a model of the holdings' date."
        )
        raise refusal(contract, read.quote, problem)

    own, is_adjusted = own_price(read), False
    if is_on_a_coin:
        spot = market.spot(asset, read.quote)
        quoted = own or market.forward(asset, expiry)
        price, is_quoted = quoted or spot, bool(quoted)
        if max(price / market.close(asset), market.close(asset) / price) > _OTHER_UNIT:
            problem = (
                f"has a price of {price:,.6g} for {asset}, whose close is {market.close(asset):,.6g}. "
                "Give the price of one coin, in dollars, or correct the underlying."
            )
            raise refusal(contract, read.quote, problem)
    else:
        price, is_adjusted = (own, False) if own else market.share_price(asset)
        spot, is_quoted = price, not is_adjusted
    return {
        "is_on_a_coin": is_on_a_coin,
        "expiry": expiry,
        "days": float(days),
        "price": price,
        "spot": spot,
        "is_quoted": is_quoted,
        "is_adjusted": is_adjusted,
    }


def future_of(line: ContractLine, options: Derivatives) -> Future:
    return Future(**line.as_derivative(options), carry=_carry(line, options))


def _carry(line: ContractLine, options: Derivatives) -> float:
    """A dated future's needs two prices of the same moment, which a close is not."""
    if line.contract.form is Form.PERPETUAL:
        return options.fundings.get(line.asset, options.funding)
    if not (line.is_quoted and line.quote.index_price):
        return np.nan
    return float(np.log(line.price / line.quote.index_price) * CALENDAR_DAYS_A_YEAR / line.days)
