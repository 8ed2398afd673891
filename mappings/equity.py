"""Which of the host's factors is the equity market."""

import re
from collections.abc import Collection, Iterable

from factormodel.support.errors import InputError, suggestion

_USUAL_NAMES = (
    *("Mkt-RF", "Mkt", "Equity market", "Equity", "Equities", "Global equity", "US equity"),
    *("Stock market", "Stocks", "SPY", "IVV", "VOO", "VTI", "ITOT", "SPX", "GSPC", "S&P 500"),
    *("Russell 3000", "ACWI", "MSCI ACWI", "MXWD", "VT", "URTH", "MSCI World", "MXWO", "Market"),
)
"""The first that a host has wins. The vaguest is last."""
_TERMINAL_SUFFIX = re.compile(r"( US Equity| Index|\.US)$", re.IGNORECASE)

NO_EQUITY_FACTOR = (
    "No host factor is known to be the equity market. If one is, name it as equity_factor under "
    "[model], and update the model."
)


def equity_factor(factors: Iterable[str], levels: Collection[str], given: str | None) -> str | None:
    """The factor that the setting names, or else the one with a usual name, or else None.

    `given` is "none" to have none. `levels` enter as changes, and so are no market's return.
    """
    names = list(factors)
    if not names or (given and given.lower() == "none"):
        return None
    by_key = {_key(name): name for name in reversed(names) if name not in levels}
    if not given:
        return next((by_key[key] for key in map(_key, _USUAL_NAMES) if key in by_key), None)
    if given in levels:
        raise InputError(
            f"equity_factor under [model] is {given}, which is a level and not a return. Name a "
            'stock index, or "none".'
        )
    if found := given if given in names else by_key.get(_key(given)):
        return found
    raise InputError(
        f"equity_factor under [model] is {given}, which is not among the host's "
        f'factors.{suggestion(given, names)} Name one of them, or "none".'
    )


def equity_column(factors: Iterable[str], levels: Collection[str], given: str | None) -> int | None:
    """The position of `equity_factor` among the factors."""
    names = list(factors)
    found = equity_factor(names, levels, given)
    return None if found is None else names.index(found)


def _key(name: str) -> str:
    """Without case and punctuation, so that ^GSPC, MKT_RF and SP500 are known."""
    return re.sub(r"[\W_]", "", _TERMINAL_SUFFIX.sub("", name)).upper()
