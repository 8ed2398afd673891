"""What one unit of a line's quantity is: a contract, a coin or a dollar. Doubts are checked or refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import isnan, nan

from factormodel.data.contracts.listed import SHARES_A_CONTRACT
from factormodel.data.contracts.sizes import is_in_dollars, set_size, sizes_of, usual_size
from factormodel.data.contracts.terms import Contract, Quote, Venue
from factormodel.data.grid import heading_key
from factormodel.data.holdings.contract_cells import (
    COIN_UNITS,
    DOLLAR_UNITS,
    ContractCells,
    units_of,
)
from factormodel.data.holdings.contract_terms import root_of
from factormodel.data.holdings.headings import Role
from factormodel.support.errors import InputError

_ANOTHER_DAY = 1.5
"""A notional may be this many times off for resting on another day's price. Sizes differ by more."""
_THE_SAME = 1.02
"""A value shows a size only if it is this close to the notional, since it may as well be margin."""
_POWERS_OF_TEN = tuple(10.0**power for power in range(-4, 8))
_FACES = (1.0, 10.0, 100.0)


class UnknownSizeError(InputError):
    """Nothing shows what one unit of a line's quantity is."""


@dataclass(frozen=True)
class Counted:
    """A line's quantity with its heading, and its notional and value in dollars; NaN if not given."""

    quantity: float
    heading: str
    notional: float
    value: float


def size_at(
    cells: ContractCells,
    at: int,
    name: str,
    contract: Contract,
    quote: Quote,
    counted: Counted,
    multipliers: Mapping[str, float],
) -> float:
    """NaN where the line has no need of one, since it has a notional or no quantity."""
    given = _given(cells, at, contract)
    if isnan(given) and multipliers:
        given = set_size(contract, multipliers, name, *([] if contract.root else [root_of(name)]))
    if not abs(counted.quantity) > 0:
        usual = usual_size(contract) if isnan(given) else given
        return 1.0 if counted.quantity == 0 and isnan(usual) else usual

    size = _by_heading(contract, counted.heading, given, cells.exporter)
    if contract.is_option or not contract.on_a_coin:
        if isnan(size) and (contract.is_option or isnan(counted.notional)):
            raise UnknownSizeError(f"{quote.place}: {_doubt(name, contract, counted)}")
        return size
    if isnan(counted.notional):
        size = _shown_by_value(contract, quote, counted) if isnan(size) else size
        if isnan(size):
            raise UnknownSizeError(f"{quote.place}: {_doubt(name, contract, counted)}")
        return size

    implied = _implied(contract, quote, counted.notional, counted.quantity)
    if not implied or _fitting([size], implied, _ANOTHER_DAY):
        return size
    # ccxt gives Deribit's dollars as `contracts`, beside the size of a contract.
    others = (1.0,) if not isnan(size) else _FACES if is_in_dollars(contract) else _POWERS_OF_TEN
    if len(fitting := _fitting(others, implied, _ANOTHER_DAY)) == 1:
        return fitting[0]
    if contract.venue == Venue.DERIBIT and _fitting(
        [sizes_of(contract).contract], implied, _THE_SAME
    ):
        return sizes_of(contract).contract
    if isnan(size) and not is_in_dollars(contract):
        return nan
    raise cells.body.error(
        at,
        f"the notional of {name} is {abs(counted.notional):,.10g}, which does not fit its quantity of "
        f"{counted.quantity:,.10g}. Correct one of them, or give {_unit_words(contract)} in a column "
        "Multiplier.",
    )


def is_taken_as_listed(contract: Contract) -> bool:
    """An option by columns that is on no coin, which is usually on 100 shares."""
    return contract.is_option and not (contract.on_a_coin or contract.root)


def _given(cells: ContractCells, at: int, contract: Contract) -> float:
    headings = cells.columns.all(Role.MULTIPLIER)
    if cells.text(headings, at).upper() == "REGULAR":
        return SHARES_A_CONTRACT
    size = cells.number(headings, at)
    if size < 0:
        raise cells.body.error(at, "the multiplier is negative. Put the sign on the quantity.")
    # A venue's size counts its bundles, and a user's may count the coins in one.
    return nan if size == 0 else size if size == contract.bundle else size * contract.bundle


def _by_heading(contract: Contract, heading: str, given: float, exporter: str) -> float:
    units, sizes = units_of(heading), sizes_of(contract)
    is_deribits = contract.venue == Venue.DERIBIT
    if is_in_dollars(contract):
        if units & DOLLAR_UNITS or (is_deribits and _key(heading) == "size"):
            return 1.0
    elif units & COIN_UNITS and contract.on_a_coin and isnan(contract.multiplier):
        return contract.bundle
    if not isnan(given):
        return given
    if "contracts" in _key(heading):
        # Deribit's own Contracts are 10 dollars each, and ccxt's are one.
        is_in_doubt = is_deribits and is_in_dollars(contract) and sizes.contract != 1
        return nan if is_in_doubt else sizes.contract
    return usual_size(contract) if exporter and exporter == contract.venue else sizes.plain


def _implied(contract: Contract, quote: Quote, notional: float, quantity: float) -> list[float]:
    """The sizes at which the quantity has that notional. Venues give an inverse one's in coin."""
    each, price = abs(notional / quantity), quote.price or quote.index_price
    if is_in_dollars(contract):
        return [each, each * price] if price else [each]
    return [each / price] if price else []


def _shown_by_value(contract: Contract, quote: Quote, counted: Counted) -> float:
    sizes = dict.fromkeys([contract.bundle, sizes_of(contract).contract])
    implied = _implied(contract, quote, counted.value, counted.quantity)[:1]
    fitting = _fitting(tuple(sizes), implied, _THE_SAME)
    return fitting[0] if len(fitting) == 1 else nan


def _fitting(sizes: Sequence[float], implied: list[float], most: float) -> list[float]:
    return [size for size in sizes if any(1 / most < each / size < most for each in implied)]


def _doubt(name: str, contract: Contract, counted: Counted) -> str:
    one, unit = sizes_of(contract).contract, "dollars" if is_in_dollars(contract) else "coins"
    key, example = contract.root or root_of(name), "N" if isnan(one) else f"{one:g}"
    setting = f'multipliers = {{ "{key}" = {example} }}'
    cure = (
        f"Give {_unit_words(contract)} in a column Multiplier, or set {setting} under [holdings]."
    )
    if isnan(one) and not is_in_dollars(contract):
        return f"the multiplier of {name} is not known. {cure}"
    each = "" if isnan(one) else f" of {one:g} {unit}"
    return (
        f"the {counted.heading!r} of {name}, {counted.quantity:,.10g}, may be {unit} or contracts"
        f"{each}. {cure} For {unit}, that is 1."
    )


def _unit_words(contract: Contract) -> str:
    if not (contract.on_a_coin or contract.is_option):
        # Its underlying may be a fund that stands for an index, at a tenth of the price.
        return "what one contract gains when its price rises by 1 (50 for the E-mini S&P 500)"
    unit = "dollars" if is_in_dollars(contract) else f"units of {contract.underlying}"
    return f"the {unit} in one unit of its quantity"


_key = lru_cache(maxsize=256)(heading_key)
