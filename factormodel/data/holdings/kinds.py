"""What a line is, from its type, description, exchange and identifiers: never from its ticker."""

import re
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from factormodel.data.dates import is_stamp
from factormodel.data.grid import heading_key
from factormodel.data.holdings.headings import Role, meaning_of
from factormodel.data.holdings.text_rows import COUPON


class Kind(IntEnum):
    """Where a line's cells differ, the highest wins: a Crypto line named `... Trust ETF` is a fund."""

    UNKNOWN = 0
    LIKE_A_STOCK = 1
    """It only has a stock's sector, or is classed as fixed income."""
    COIN = 2
    STOCK = 3
    BOND = 4
    """A single bond, which often goes by its issuer's ticker."""
    FUTURE = 5
    """Or a swap or a forward: its notional is at risk."""
    OPTION = 6
    FUND = 7


SECURITIES = (Kind.LIKE_A_STOCK, Kind.STOCK, Kind.BOND, Kind.FUND)

_TYPE_HEADING = re.compile(
    "(security|sec|asset|instrument|investment|product|holding|position|sub)*"
    "(type|class|category|kind)(name|description)?|assetgroup|section|classtitle|titleofclass|putcall"
)
_EXCHANGE_HEADING = re.compile("(listing|primary)?(exchange|exch|market)(name|code)?|mic|venue")
_FUND = r"etfs?|etps?|etns?|ucits|sicav|ishares|spdr|proshares|grayscale"
_TYPES = {
    Kind.FUND: rf"{_FUND}|funds?|trusts?|managed futures",
    Kind.UNKNOWN: r"cash(?! equit)|margins?|collateral",
    Kind.OPTION: r"options?|opt|fop|calls?|puts?|warrants?",
    Kind.FUTURE: r"futures?|fut|perps?|perpetuals?|swaps?|forwards?|cfds?",
    Kind.STOCK: r"equity|equities|eq|stocks?|stk|shares?|common|com|ord|preferred|adrs?|reits?|aktien?",
    Kind.COIN: r"crypto\w*|(stable|alt)?coins?|tokens?|digital (assets?|currenc\w+)",
    Kind.LIKE_A_STOCK: r"fixed income|bonds?|debt",
}
_DESCRIPTIONS = {
    Kind.UNKNOWN: r"held|custody|wallet|staked|cold storage",
    Kind.FUND: rf"{_FUND}|fund|fd|trust|tr",
    Kind.OPTION: r"(calls?|puts?)\b.*\d+|\d.*\b(calls?|puts?)",
    Kind.FUTURE: r"futures?|fut|perp|perpetual",
    Kind.STOCK: r"inc|incorporated|corp|corporation|co|company|ltd|limited|plc|s\.?a|ag|n\.?v|se"
    r"|adr|reit|properties|common stock|class [a-c]|cl [a-c]",
}
_EXCHANGES = {
    Kind.STOCK: r"stock exchange|nasdaq\w*|nyse\w*|arca|amex|bats|bzx|lse|xetra|euronext|tsx|asx|jse"
    r"|six|x(nas|nys|lon|etr|par|ams|tks|tse|hkg|swx|asx|jse|ase)|arcx",
    Kind.COIN: r"binance|coinbase|kraken|bitstamp|bitfinex|gemini|okx|bybit|deribit",
}
_SECTORS = re.compile(
    r"(?i)consumer( \w+)?|information technology|health ?care|industrials|materials|real estate"
    r"|communication( services)?|financials|energy|utilities"
)
_SECURITY_NUMBER = re.compile(r"(?=(.*\d){3})([0-9A-Z]{6,9}|(?!XT)[A-Z]{2}[0-9A-Z]{10})")
"""A SEDOL, a CUSIP, or an ISIN. Digital tokens' ISINs begin with XT."""


def kinds_of(labels: Mapping[str, Iterable[Any]], names: Iterable[str]) -> np.ndarray:
    """Each line's `Kind`. `labels` has the file's other columns, by heading."""
    written = np.asarray(names, dtype=object)
    kinds = np.zeros(len(written), dtype=int)
    for heading, cells in labels.items():
        judge = _judge_of(str(heading))
        if judge is None:
            continue
        codes, texts = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
        # One name beside every asset is the owner's, such as a family's trust.
        if judge is _by_description and len(texts) == 1 and len(set(written)) > 1:
            continue
        found = np.array([judge(str(text)) for text in texts], dtype=int)
        kinds = np.maximum(kinds, found[codes])
    return kinds


def is_type_heading(heading: str) -> bool:
    return bool(_TYPE_HEADING.fullmatch(heading_key(heading)))


def is_security_number(text: str) -> bool:
    return bool(_SECURITY_NUMBER.fullmatch(text))


def is_description_heading(heading: str) -> bool:
    return Role.DESCRIPTION in meaning_of(heading).ranks


@lru_cache(maxsize=1024)
def _judge_of(heading: str) -> Callable[[str], Kind] | None:
    key = heading_key(heading)
    if _TYPE_HEADING.fullmatch(key):
        return _by_type
    if _EXCHANGE_HEADING.fullmatch(key):
        return _by_exchange
    if is_description_heading(heading):
        return _by_description
    if Role.IDENTIFIER in meaning_of(heading).ranks:
        return _by_identifier
    if key in ("maturity", "maturitydate"):
        return lambda cell: Kind.BOND if is_stamp(cell) else Kind.UNKNOWN
    if key in ("shprn", "sshprnamttype"):
        return lambda cell: Kind.BOND if cell.upper() == "PRN" else Kind.UNKNOWN
    if key in ("sector", "gicssector"):
        return lambda cell: Kind.LIKE_A_STOCK if _SECTORS.fullmatch(cell) else Kind.UNKNOWN
    return None


def _first_match(patterns: dict[Kind, str], text: str) -> Kind | None:
    words = text.lower().replace("_", " ")
    return next(
        (kind for kind, form in patterns.items() if re.search(rf"\b({form})\b", words)), None
    )


def _by_type(cell: str) -> Kind:
    return _first_match(_TYPES, cell) or Kind.UNKNOWN


def _by_exchange(cell: str) -> Kind:
    return _first_match(_EXCHANGES, cell) or Kind.UNKNOWN


@lru_cache(maxsize=2**17)
def _by_description(cell: str) -> Kind:
    kind = _first_match(_DESCRIPTIONS, cell) or Kind.UNKNOWN
    return Kind.BOND if kind <= Kind.STOCK and COUPON.search(cell) else kind


@lru_cache(maxsize=2**17)
def _by_identifier(cell: str) -> Kind:
    return Kind.STOCK if is_security_number(cell) else Kind.UNKNOWN
