"""Each line's name in the book: as written, unless it is cash or the user's table knows it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from factormodel.config.settings import Settings
from factormodel.data.grid import heading_key
from factormodel.data.holdings.body import Body
from factormodel.data.holdings.cash import cash_name, is_cash_phrase, is_like_cash, is_money_fund
from factormodel.data.holdings.columns import Columns
from factormodel.data.holdings.currencies import line_currencies
from factormodel.data.holdings.headings import Role
from factormodel.data.holdings.identifiers import key_of, read_identifiers
from factormodel.data.holdings.kinds import Kind, kinds_of
from factormodel.data.holdings.reconciliation import Findings
from factormodel.data.holdings.text_rows import is_like_a_ticker
from factormodel.support.currencies import CODES, code_of_name
from factormodel.support.errors import listing
from factormodel.support.tickers import is_cash, is_well_known_coin, stock_name


@dataclass(frozen=True)
class KnownNames:
    """What the user has said, which comes before all else: `tickers` by identifier, `proxies`, and
    contracts' `underlyings` by root."""

    tickers: Mapping[str, str]
    proxies: frozenset[str]
    underlyings: Mapping[str, str]

    @classmethod
    def of(cls, settings: Settings) -> Self:
        tickers = read_identifiers(settings.holdings.identifiers, settings.data)
        underlyings = {root.upper(): asset for root, asset in settings.holdings.underlyings.items()}
        return cls(tickers, frozenset(map(str.upper, settings.proxies)), underlyings)


def asset_names(
    body: Body, columns: Columns, written: list[str], known: KnownNames, findings: Findings
) -> list[str]:
    tickers = known.tickers
    identifiers = [body.cells[heading] for heading in columns.all(Role.IDENTIFIER)]
    descriptions = body.column(columns.first(Role.DESCRIPTION))
    classes = [
        cells for heading, cells in body.cells.items() if heading_key(heading) == "assetclass"
    ]
    currencies = line_currencies(body, columns)
    names, as_cash = [], []
    for at, name in enumerate(written):
        keys = map(key_of, [*(cells[at] for cells in identifiers), name]) if tickers else ()
        description = descriptions[at]
        if body.rows[at] in body.contracts:
            names.append(name)
        elif ticker := next((tickers[key] for key in keys if key in tickers), None):
            names.append(ticker)
        elif name.upper() in known.proxies:
            names.append(name)
        elif _is_a_companys_ticker(name, description, [cells[at] for cells in classes]):
            names.append(stock_name(name))
        elif is_cash_phrase(name):
            code = currencies[at] or code_of_name(description) or ""
            names.append(name if _is_plain_cash(name) else cash_name(name, code))
        elif _is_a_money_fund(name, description, [cells[at] for cells in classes]):
            names.append(cash_name(f"{name} {description}", currencies[at]))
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


def _is_a_companys_ticker(name: str, description: str, classes: list[str]) -> bool:
    """CASH is a bank's ticker, and USD a fund's."""
    if name not in ("CASH", "USD", "EURO") or not description or is_like_cash(description):
        return False
    labels = {"Description": [description], "Asset Class": classes[:1] or [""]}
    return kinds_of(labels, [name])[0] not in (Kind.UNKNOWN, Kind.DEBT, Kind.COIN)


def _is_a_money_fund(name: str, description: str, classes: list[str]) -> bool:
    """Only by a sure sign. With a weaker one, a line is cash if the model does not know it."""
    if is_well_known_coin(name.upper()):
        return False
    is_classed = any(re.fullmatch(r"(?i)money market|cash collateral.*", cell) for cell in classes)
    # American money funds' tickers end in XX.
    has_its_ticker = re.fullmatch(r"[A-Z]{3}XX\W*", name) or not is_like_a_ticker(name)
    return is_classed or bool(has_its_ticker and is_money_fund(f"{name} {description}"))
