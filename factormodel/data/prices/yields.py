"""Telling yields and spreads from prices."""

import re

import numpy as np
import pandas as pd

from factormodel.config.data import FileOptions
from factormodel.data.prices.columns import CURRENCIES
from factormodel.support.errors import InputError, listing

_NAMES = re.compile(
    r"(?i)^(DGS|DTB|DFII|BAML(?!.*TRIV)|T\d+Y|DFF$|EFFR|SOFR|DAAA|DBAA|"
    r"BAA10|AAA10|USGG|\^?TNX)|(^|(?<!high)[\W_])yield$|(^|[\W_])(spread|oas)$"
)
_WORDS = re.compile(
    r"(?i)(?<!high)(?<!high.)yield|rendite|rendement|rendimi?ento|zins|rente\b|ränta|利回|金利|收益率|"
    r"interest|ibor|sonia|swap|spread|curve"
)
_YEARS = r"(?:y|yrs?|years?|j|jahre?|ans?|a[nñ]os?|ann[oi]|jaar|år|lata?|年)"
_SHORTER = r"(?:m|mos?|mths?|months?|monate?|mois|mes(?:es|i|e)?|w|wks?|weeks?|[ヶか个]月)"
_TENOR = re.compile(rf"(?i)\d+(?:[.,]\d+)?[-_ ]?(?:{_YEARS}|{_SHORTER})\.?")
_IN_YEARS = re.compile(rf"(?i)(?<![-\d])\d\d?[-_ ]?{_YEARS}(?![a-z])")
_FUND_WORDS = re.compile(r"(?i)etf|fund|nav|price|future|index|\d\s?-\s?\d")

HIGHEST_YIELD = 25.0
"""In percent. A series that is usually above it is a price, whatever it is called."""
_ORDINARY_YIELD = 10.0
_YIELD_DECIMALS = 3
_FEW_CHEAP_STOCKS = 0.03


def wanders(table: pd.DataFrame) -> pd.Series:
    """Prices and yields wander; returns forget the day before."""
    return table.diff().abs().mean() < 0.6 * (table - table.mean()).abs().mean()


def are_persistent(table: pd.DataFrame) -> bool:
    """Whether no column can be returns: each wanders, or never changes its sign."""
    table = table.dropna(axis=1, how="all")
    is_positive = (table.min() > 0) & (table.count() > 20)
    return bool(((wanders(table) & (table.count() > 10)) | is_positive).all())


def is_tenor(name: str) -> bool:
    return bool(_TENOR.fullmatch(name))


def is_pair(name: str) -> bool:
    codes = re.match(r"([A-Z]{3})\W?([A-Z]{3})", name.upper())
    return bool(codes and set(codes.groups()) <= CURRENCIES)


def known(table: pd.DataFrame, options: FileOptions, are_factors: bool) -> list[str]:
    """The columns that the settings, or their names and values together, show to be levels."""
    given = list(options.levels or ())
    if options.kind:
        return given
    tenors = [name for name in table if is_tenor(name)]
    if not are_factors and len(tenors) < 2:
        return given
    named = [name for name in table if are_factors and _NAMES.search(name)]
    hinted = [name for name in table if name in tenors or (are_factors and _names_a_rate(name))]
    return given + named + [name for name in hinted if _could_be_yield(table[[name]])]


def _names_a_rate(name: str) -> bool:
    is_hinted = _IN_YEARS.search(name) or _WORDS.search(name)
    return bool(is_hinted and not _FUND_WORDS.search(name) and not is_pair(name))


def _could_be_yield(column: pd.DataFrame) -> bool:
    is_steady = are_persistent(column) or column.min(axis=None) >= 0
    return bool(is_steady and column.abs().median(axis=None) < HIGHEST_YIELD)


def doubtful(prices: pd.DataFrame, label: str) -> tuple[str, ...]:
    """Small numbers with few decimals may as well be yields. One that goes negative is a level anyway."""
    is_hinted = bool(_WORDS.search(re.split(r"[/\\]", label)[-1]))
    is_small = prices.median() < (HIGHEST_YIELD if is_hinted else _ORDINARY_YIELD)
    is_in_range = (prices.min() >= 0) & (is_hinted | (prices.max() < HIGHEST_YIELD))
    return tuple(
        name
        for name, column in prices.loc[:, is_small & is_in_range & (prices.count() > 10)].items()
        if (is_hinted or np.allclose(column, column.round(_YIELD_DECIMALS), 0, 1e-9, True))
        and not (is_pair(name) or name in CURRENCIES or _FUND_WORDS.search(name))
        and not re.fullmatch(r"DEX[A-Z]{4}|.*=[XF]", name)
    )


def refuse_doubts(
    doubts: list[str], names: list[str], label: str, options: FileOptions, cure: str
) -> None:
    """Ask about those of a source's `names` that may be yields, unless the settings list its levels."""
    if absent := [name for name in options.levels or () if name not in names]:
        raise InputError(
            f"{label} has no series {listing(absent)}, only {listing(names)}. Correct levels under "
            "[data.files]."
        )
    # A long list of stocks has a few cheap ones.
    if options.levels is not None or len(doubts) <= _FEW_CHEAP_STOCKS * len(names):
        return
    if len(doubts) == len(names):
        as_yields, as_prices = 'kind = "level"', 'kind = "price"'
    else:
        quoted = ", ".join(f'"{name}"' for name in doubts)
        as_yields, as_prices = f"levels = [{quoted}]", "levels = []"
    raise InputError(
        f"{label}: {listing(doubts)} may be yields or prices. For yields or spreads, "
        f"{cure.format(as_yields)}; for prices, set {as_prices} there."
    )
