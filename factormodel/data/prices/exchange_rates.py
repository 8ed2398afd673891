"""A central bank's table of exchange rates: a column for each currency, in units for one of its own."""

import re

import pandas as pd

from factormodel.data.grid import Grid
from factormodel.data.prices.columns import CURRENCIES
from factormodel.support.errors import InputError, listing

_REPLACED_BY_THE_EURO = {"CYP", "EEK", "LTL", "LVL", "MTL", "SIT", "SKK", "HRK"}
_EURO_WORDS = re.compile(r"(?i)(?<![a-z])(euro|eur(?![a-z])|ecb|ezb|bce)")
_DOLLARS_A_EURO = (0.7, 1.8)


def as_pairs(rates: pd.DataFrame, grid: Grid, preamble: str) -> tuple[pd.DataFrame, list[str]]:
    """The columns named like `EURUSD`, and a note that says so. Other tables are left as they are.

    A column for the dollar shows that the rates are against some other currency.
    """
    base, codes = grid.options.base, {name.upper() for name in rates}
    are_codes = len(codes) == rates.shape[1] and all(
        re.fullmatch("[A-Z]{3}", code) for code in codes
    )
    if not base and not ("USD" in codes and are_codes and len(codes & CURRENCIES) > len(codes) / 2):
        return rates, []
    rates = rates.rename(columns=str.upper)
    if not base and not _are_per_euro(rates, f"{grid.file_name} {preamble}"):
        raise InputError(
            f"{grid.label}: {listing(rates)} are exchange rates, but against which currency is not "
            f"""clear. If they are units for one euro, {grid.setting('base = "EUR"')}, and likewise """
            "for another currency. Otherwise head each column with its pair, like USDCAD."
        )
    base = base or "EUR"
    rates = rates.drop(columns=base, errors="ignore").dropna(axis=1, how="all")
    return rates.add_prefix(base), [f"The rates are taken as units for one {base}."]


def _are_per_euro(rates: pd.DataFrame, words: str) -> bool:
    """The euro is the one great currency that is missing, or the file says so."""
    if "EUR" in rates or not rates["USD"].dropna().between(*_DOLLARS_A_EURO).all():
        return False
    if "JPY" in rates and rates["JPY"].median() < 10:
        return False  # The price of a yen, not a number of them.
    return bool("GBP" in rates or _REPLACED_BY_THE_EURO & set(rates) or _EURO_WORDS.search(words))
