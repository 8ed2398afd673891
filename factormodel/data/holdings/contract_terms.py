"""One line's contract, from its name and its columns. Columns override the name."""

import re
from dataclasses import replace
from functools import lru_cache
from math import isnan

from factormodel.data.contracts.cme import cme_contract, cme_hour, is_cme_root
from factormodel.data.contracts.exchanges import coin_and_bundle, pair_as_perpetual
from factormodel.data.contracts.expiries import MONTH_LETTERS, Unstated, last_cme_day
from factormodel.data.contracts.names import described, lack_of, spelled
from factormodel.data.contracts.terms import Contract, Expiry, Form, OnDay, Venue
from factormodel.data.dates import parse_stamp
from factormodel.data.holdings.contract_cells import ContractCells, Field, units_of
from factormodel.data.holdings.contract_types import Typed
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.identifiers import key_of
from factormodel.data.holdings.kinds import Kind
from factormodel.data.holdings.names import KnownNames
from factormodel.data.holdings.text_rows import is_like_a_ticker
from factormodel.support.currencies import CODES
from factormodel.support.spellings import held_coin, stock_ticker
from factormodel.support.tickers import is_well_known_coin

OTHER_ROOTS = frozenset(
    """ES MES SP NQ MNQ RTY M2K YM MYM EMD NKD NIY MME MFS VX FESX FDAX ZT ZF ZN TN ZB UB TU FV TY
    GC MGC SI HG CL MCL NG DX 6E 6J 6B""".split()  # noqa: SIM905
)
"""Futures on indices, bonds and goods. No fund costs what they do, and some are stocks' tickers."""

_CODE = re.compile(rf"/?(\w{{1,4}}?) ?[{MONTH_LETTERS}]\d\d?(?:[ CP.].*)?")
_A_MONTH = re.compile(r"(20\d\d)[-/]?(0[1-9]|1[0-2])(\.0)?")
_NO_EXPIRY = re.compile(r"(?i)perp(etual)?|0")


def root_of(name: str) -> str:
    """ES for ESH4 or ESH4 Index, and otherwise the name's first word."""
    match = _CODE.fullmatch(name.upper())
    return match[1] if match else name.upper().partition(" ")[0].removesuffix("=F")


def contract_at(
    cells: ContractCells, at: int, name: str, typed: Typed, known: KnownNames
) -> Contract | None:
    """None for a line that is no contract, or that is a future with no terms."""
    venue = cells.venue(at) or (Venue.CME.value if typed.is_on_a_future else "")
    named = _by_name(cells, at, name, typed, venue)
    contract = named or _by_columns(cells, at, name, typed, venue, known)
    if contract is None:
        return None
    contract = _overridden(cells, at, contract, typed, known)
    is_dollars_own = bool(named and named.on_a_coin)
    if currency := _other_currency(cells, at, is_dollars_own):
        contract = replace(contract, currency=currency)
    if problem := lack_of(contract):
        raise cells.unread(at, f"{name} {problem}")
    is_a_root = contract.underlying in OTHER_ROOTS and contract.underlying not in known.proxies
    if is_a_root and (typed.is_on_a_future or not contract.is_option):
        raise cells.unread(at, _lacks_underlying(name))
    is_telling = named or (any(map(str.isdigit, name)) and not is_bare(name))
    return contract if is_telling else replace(contract, name=described(contract))


def _by_name(cells: ContractCells, at: int, name: str, typed: Typed, venue: str) -> Contract | None:
    if contract := spelled(name, venue):
        is_a_ticker = typed.is_spot and name.isalnum() and not contract.is_option
        return None if is_a_ticker else contract
    if typed.kind is not Kind.OPTION and (pair := _as_pair(cells, at, name, typed, venue)):
        if typed.form is not Form.PERPETUAL and _expiry_heading(cells, at):
            dated = replace(pair, form=Form.FUTURE, expiry=_expiry(cells, at, pair))
            return replace(dated, name=described(dated))
        return replace(pair, name=f"{name} perpetual")
    description = cells.text(cells.columns.all(Role.DESCRIPTION), at)
    return spelled(description, venue) if typed.is_derivative else None


def _as_pair(cells: ContractCells, at: int, name: str, typed: Typed, venue: str) -> Contract | None:
    """BTCUSDT is the coin, unless its line shows otherwise. BTCUSD may also be a plain swap's name."""
    is_exported = cells.exporter in (Venue.BINANCE, Venue.BYBIT) and name.isalnum()
    is_typed = typed.kind is Kind.FUTURE or (typed.is_inverse is not None and not typed.is_spot)
    is_bybits = venue == Venue.BYBIT and name.isalnum() and not typed.is_spot
    pair = pair_as_perpetual(name, venue) if is_exported or is_typed or is_bybits else None
    if pair is None or pair.underlying in CODES:
        return None
    if is_exported or (is_typed and not pair.is_inverse):
        return pair
    if is_typed:
        is_venues = name.isalnum() and (is_bybits or typed.form is Form.PERPETUAL)
        return pair if is_venues or typed.is_inverse else None
    # Bybit has no spot pair in dollars, but a custodian's report may name a coin held there so.
    quantity = cells.number(cells.quantities, at)
    value = cells.number(cells.columns.plain(Role.VALUE), at)
    is_in_dollars = quantity.is_integer() and not abs(value) > 2 * abs(quantity)
    return pair if pair.is_inverse and is_in_dollars and typed.kind is not Kind.COIN else None


def _by_columns(
    cells: ContractCells, at: int, name: str, typed: Typed, venue: str, known: KnownNames
) -> Contract | None:
    form, has_expiry = typed.form, bool(_expiry_heading(cells, at))
    if typed.kind is Kind.UNKNOWN and has_expiry and is_cme_root(name, Form.FUTURE, False):
        form = Form.FUTURE if name != "MET" or venue == Venue.CME else None
    if typed.kind is Kind.OPTION and form is None and not typed.is_a_warrant:
        raise cells.unread(
            at,
            f"{name} is an option, but is not said to be a call or a put. Give it the columns Type "
            "(Call or Put), Underlying, Expiry and Strike.",
        )
    given = cells.text(cells.underlyings, at) or known.underlyings.get(root_of(name), "")
    is_undated = form is Form.FUTURE and not has_expiry
    if form is None or typed.is_a_warrant or (is_undated and (not given or is_bare(name))):
        return None

    expiry = Unstated() if is_undated else None
    for symbol in (name.upper(), given.upper()):
        if is_cme_root(symbol, form, venue == Venue.CME):
            return cme_contract(symbol, form, expiry)
    if (future := spelled(given, venue)) and not future.is_option:
        return replace(future, name=name, form=form, expiry=expiry)
    if not given and not is_bare(name):
        raise cells.unread(at, _lacks_underlying(name))

    written = _ticker(given or name, known)
    coin, bundle = coin_and_bundle(written if written[0] == "k" else held_coin(written))
    is_at_an_exchange = venue not in ("", Venue.CME)
    is_a_coin = is_at_an_exchange or form is Form.PERPETUAL or bool(typed.is_inverse)
    is_a_coin |= is_well_known_coin(coin) and not typed.is_on_shares
    is_a_share = typed.is_on_shares or stock_ticker(written)
    is_inverse = form in (Form.CALL, Form.PUT) and venue in (Venue.DERIBIT, Venue.OKX)
    return Contract(
        name=name,
        form=form,
        underlying=coin if is_a_coin else written,
        expiry=expiry,
        on_a_coin=True if is_a_coin else False if is_a_share else None,
        is_inverse=is_inverse and coin in ("BTC", "ETH"),
        venue=venue if is_a_coin else "",
        bundle=bundle if is_a_coin else 1.0,
    )


def _overridden(
    cells: ContractCells, at: int, contract: Contract, typed: Typed, known: KnownNames
) -> Contract:
    changes: dict = {}
    if contract.form is not Form.PERPETUAL and _expiry_heading(cells, at):
        changes["expiry"] = expiry = _expiry(cells, at, contract)
        if contract.venue == Venue.CME:
            changes["expiry_hour"] = cme_hour(contract.root, expiry)
    if typed.is_inverse is not None and contract.on_a_coin and contract.venue != Venue.CME:
        changes["is_inverse"] = typed.is_inverse
    if contract.is_option:
        if not isnan(strike := cells.number(cells.headings[Field.STRIKE], at)):
            changes["strike"] = strike / contract.bundle
        if typed.form in (Form.CALL, Form.PUT):
            changes["form"] = typed.form
        if typed.is_american is not None:
            changes["is_american"] = typed.is_american
    elif typed.form in (Form.CALL, Form.PUT):
        # An option may go by the name of the future that it is on.
        option = replace(contract, form=typed.form)
        option = _overridden(cells, at, option, typed, known)
        return replace(option, name=described(option))
    # A coin's contract says what it is on, and its Underlying is often a future or an index.
    if contract.root and not contract.on_a_coin:
        written = cells.text(cells.underlyings, at) or contract.underlying
        if (underlying := _ticker(written, known)) != contract.underlying:
            changes["underlying"] = underlying
    return replace(contract, **changes) if changes else contract


def _ticker(name: str, known: KnownNames) -> str:
    return known.tickers.get(key_of(name), name) if known.tickers else name


def _expiry_heading(cells: ContractCells, at: int) -> str | None:
    heading = cells.filled(cells.headings[Field.EXPIRY], at)
    return None if not heading or _NO_EXPIRY.fullmatch(cells.body.cells[heading][at]) else heading


def _expiry(cells: ContractCells, at: int, contract: Contract) -> Expiry | None:
    heading = str(_expiry_heading(cells, at))
    cell, named = cells.body.cells[heading][at], contract.expiry
    if month := _A_MONTH.fullmatch(cell):
        if named or (contract.is_option and contract.venue != Venue.CME) or contract.root == "BFF":
            return named
        if contract.on_a_coin:
            return OnDay(last_cme_day(int(month[1]), int(month[2])))
    readings = [stamp.date() for order in (False, True) if (stamp := parse_stamp(cell, order))]
    if isinstance(named, OnDay) and named.last_day in readings:
        return named
    return named if named and not readings else OnDay(cells.day(heading, at))


def _other_currency(cells: ContractCells, at: int, is_dollars_own: bool) -> str | None:
    """Beside a name that is a dollar contract's, a currency is the value's, unless there is a price."""
    if not cells.names_a_currency:
        return None
    headings = [cells.filled(cells.headings[field], at) for field in (Field.STRIKE, Field.PRICE)]
    codes = [unit.upper() for heading in headings if heading for unit in units_of(heading)]
    if headings[1] or not is_dollars_own:
        codes.append(cells.text(cells.columns.all(Role.CURRENCY)[-1:], at).upper())
    return next((code for code in codes if code in CODES and code != "USD"), None)


@lru_cache(maxsize=4096)
def is_bare(name: str) -> bool:
    """Whether it names an asset, and not a contract on one."""
    if is_well_known_coin(held_coin(name)) or stock_ticker(name):
        return True
    is_a_word = is_like_a_ticker(name) or name.isalnum()
    return is_a_word and not _CODE.fullmatch(name.upper())


def _lacks_underlying(name: str) -> str:
    return (
        f"{name} does not show which of the model's assets it is on. Give that, such as SPY, in a "
        f'column Underlying, or set underlyings = {{ "{root_of(name)}" = "SPY" }} under [holdings].'
    )
