"""Currencies, as files name them."""

import re

CODES = frozenset(
    """AED ARS AUD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP GBX HKD HUF IDR ILS INR ISK JPY
    KRW KWD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD UAH USD VND
    ZAR""".split()  # noqa: SIM905
)
"""Those that books are commonly kept in or hold. GBX is pence."""

SYMBOLS = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}

_NAMES = {
    "USD": r"(u\.? ?s\.?|united states) dollars?",
    "EUR": r"euros?( currency)?",
    "GBP": r"(british )?pounds?( sterling)?|sterling",
    "JPY": r"(japanese )?yen",
    "CHF": r"swiss francs?",
    "CAD": r"canadian dollars?",
    "AUD": r"australian dollars?",
    "HKD": r"hong kong dollars?",
}
_NAME = re.compile("|".join(f"(?P<{code}>{name})" for code, name in _NAMES.items()), re.IGNORECASE)


def code_of_name(text: str) -> str | None:
    """`USD` for US Dollar."""
    match = _NAME.fullmatch(text.strip())
    return match.lastgroup if match else None


def codes_in(text: str) -> set[str]:
    """The currencies that a text mentions, by a code in capitals or by a symbol."""
    marks = re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])|[$€£¥]", text)
    return {SYMBOLS.get(mark, mark) for mark in marks} & CODES
