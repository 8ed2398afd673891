"""The lines that are cash, under whatever name."""

import re
from functools import lru_cache

from factormodel.data.holdings.text_rows import without_share
from factormodel.support.currencies import code_of_name, codes_in

_PHRASE = re.compile(
    r"(?i)(?=.*(cash|pending|receivable|payable|other|current assets|sweep|margin (bal|loan)))"
    r"((cash|and|other|others|net|assets?|less|liabilities|equivalents?|investments?|balances?|at|bank"
    r"|collateral|margin|held|on|hand|in|transit|free|available|settled|unsettled|pending|activity"
    r"|trades|receivables?|payables?|current|sweep|account|core|excess|of|loan|vehicle|money|market|usd|eur|gbp|jpy|chf|cad"
    r"|aud|hkd|us|dollars?)(?![a-z])[\W_]*)+"
)
_NOT_ONLY_OTHER = re.compile(
    r"(?i)cash|pending|receivable|payable|liabilities|sweep|net.*assets|assets.*net|current|margin"
)
_MONEY_FUND = re.compile(r"(?i)\bmoney (market|mkt)\b|\bmmkt\b|\bmmf\b|\bmoney fund\b")
_LIKE_CASH = re.compile(
    r"(?i)\b(cash|liquidity) (fund|fnd|reserves?|management|sweep|account|collateral)\b"
    r"|\b(government|govt|treasury) (obligations? (fund|fd)|cash|money)\b|\b(deposit|bank) sweep\b"
    r"|\b(bank|direct|insured) deposit\b|\bshort.term inv\w* f(un)?d\b|\bstif\b"
)


@lru_cache(maxsize=2**16)
def is_cash_phrase(text: str) -> bool:
    """Such as Cash & Other, Pending Activity or US Dollar. `Other assets` could be anything."""
    if len(text) > 60:
        return False
    return bool(
        (_PHRASE.fullmatch(without_share(text).strip("-*_ ")) and _NOT_ONLY_OTHER.search(text))
        or code_of_name(text)
    )


@lru_cache(maxsize=2**16)
def is_money_fund(text: str) -> bool:
    return bool(_MONEY_FUND.search(text))


@lru_cache(maxsize=2**16)
def is_like_cash(text: str) -> bool:
    """A weaker sign, which counts only for a line that the model does not know."""
    return is_cash_phrase(text) or is_money_fund(text) or bool(_LIKE_CASH.search(text))


def cash_name(text: str, currency: str) -> str:
    """`Cash`, with the currency that its own words give, or else its line's."""
    own = {code_of_name(text), *codes_in(text.upper().replace("$", ""))} - {None}
    return f"Cash {own.pop() if len(own) == 1 else currency}".strip()
