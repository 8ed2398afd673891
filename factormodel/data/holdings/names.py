"""Each line's name in the book: as written, unless it is cash or the user's table knows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from factormodel.config.settings import Settings
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.cash import cash_name, is_cash_phrase, is_like_cash, is_money_fund
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.currencies import line_currencies
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.identifiers import key_of, read_identifiers
from factormodel.data.holdings.kinds import Kind, is_type_heading, kinds_of
from factormodel.data.holdings.reconciliation import Findings
from factormodel.support.currencies import CODES
from factormodel.support.errors import listing
from factormodel.support.tickers import is_cash, stock_name


@dataclass(frozen=True)
class KnownNames:
    """What the user has said, which comes before all else: `tickers` by identifier, and `proxies`."""

    tickers: Mapping[str, str]
    proxies: frozenset[str]

    @classmethod
    def of(cls, settings: Settings) -> Self:
        tickers = read_identifiers(settings.holdings.identifiers, settings.data)
        return cls(tickers, frozenset(map(str.upper, settings.proxies)))


def asset_names(
    body: Body, columns: Columns, written: list[str], known: KnownNames, findings: Findings
) -> list[str]:
    tickers = known.tickers
    identifiers = [body.cells[heading] for heading in columns.all(Role.IDENTIFIER)]
    descriptions = body.column(columns.first(Role.DESCRIPTION))
    types = [cells for heading, cells in body.cells.items() if is_type_heading(heading)]
    currencies = line_currencies(body, columns)
    names, as_cash = [], []
    for at, name in enumerate(written):
        keys = map(key_of, [*(cells[at] for cells in identifiers), name]) if tickers else ()
        description = descriptions[at]
        if ticker := next((tickers[key] for key in keys if key in tickers), None):
            names.append(ticker)
        elif name.upper() in known.proxies:
            names.append(name)
        elif _is_a_companys_ticker(name, description):
            names.append(stock_name(name))
        elif is_cash_phrase(name):
            names.append(name if _is_plain_cash(name) else cash_name(name, currencies[at]))
        elif is_money_fund(f"{name} {description}") or any(_is_cash_type(c[at]) for c in types):
            names.append(cash_name("", currencies[at]))
            as_cash.append(name)
        else:
            names.append(name)
    if as_cash:
        findings.warn(
            f"{listing(dict.fromkeys(as_cash))} is taken as cash, as its type or description says."
        )
    return names


def _is_plain_cash(name: str) -> bool:
    """Such as `EUR Cash`, which needs no other spelling."""
    return name.upper() != "CASH" and any(is_cash(name, code) for code in CODES)


def _is_a_companys_ticker(name: str, description: str) -> bool:
    """CASH is a bank's ticker, and USD a fund's."""
    if name not in ("CASH", "USD") or not description or is_like_cash(description):
        return False
    return kinds_of({"Description": [description]}, [name])[0] in (Kind.STOCK, Kind.FUND)


def _is_cash_type(cell: str) -> bool:
    """A type such as `Cash and Money Market` may hold bills and stablecoins, so it is not enough."""
    text = cell.lower()
    return text.startswith("cash collateral") or text in ("money market", "money market fund")
