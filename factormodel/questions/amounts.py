"""Amounts as users write them: 0.05, "5%", "$5m" or "10 contracts"."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from factormodel.data.numbers import parse_number
from factormodel.support.errors import InputError

_MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "bn": 1e9, "b": 1e9}
_SUFFIX = re.compile(r"(?i)(k|mm|m|bn|b)?$")
_CURRENCY = re.compile(r"[$€£¥]|[A-Za-z]{3}")

_LARGEST_WEIGHT = 5
"""A bare number from here up is likelier a percentage or money than a multiple of the book."""


@dataclass(frozen=True)
class Money:
    """In the report's currency."""

    amount: float


@dataclass(frozen=True)
class Share:
    """A fraction of the net asset value that is known to be one, however large."""

    fraction: float


class Unit(Enum):
    CONTRACTS = auto()
    UNDERLYING = auto()
    """Coins or shares."""
    QUANTITY = auto()
    """Whatever a holdings file would count on that line."""


@dataclass(frozen=True)
class Count:
    number: float
    unit: Unit


_UNITS = {"contract": Unit.CONTRACTS, "lot": Unit.CONTRACTS, "unit": Unit.QUANTITY}
_UNITS |= {"coin": Unit.UNDERLYING, "share": Unit.UNDERLYING}
_COUNTED = re.compile(rf"(?i)(?P<number>.+?)\s*(?P<unit>{'|'.join(_UNITS)})s?")

Amount: TypeAlias = float | str


def count_in(text: str, decimal: str = ".") -> Count | None:
    """From text such as "-10 contracts" or "2 coins"."""
    match = _COUNTED.fullmatch(text.strip())
    number = bare_number(match["number"], decimal) if match else None
    return Count(number, _UNITS[match["unit"].lower()]) if match and number is not None else None


def bare_number(amount: Amount, decimal: str = ".") -> float | None:
    """None for text that says what it counts, as 5% and $5 do, or that is no number."""
    if not isinstance(amount, str):
        return float(amount)
    return None if "%" in amount or _CURRENCY.search(amount) else parse_number(amount, decimal)


def fraction(amount: Amount | Money | Share, nav: float | None, what: str) -> float:
    """The amount as a share of the net asset value. `what` names it in a refusal."""
    if isinstance(amount, str):
        amount = _parse(amount, what)
    if isinstance(amount, Share):
        return amount.fraction
    if isinstance(amount, Money):
        if nav is None:
            raise InputError(
                f"{what}: the holdings have no values, so money means nothing. Write a weight "
                "like 5%, or pass --nav."
            )
        return amount.amount / nav
    if not abs(amount) < _LARGEST_WEIGHT:
        raise InputError(
            f'{what}: {amount:g} is ambiguous. Give a fraction, or text such as "5%" or "$5m".'
        )
    return float(amount)


def percentage(text: str, what: str) -> float:
    """A return or a share, which unlike a weight cannot be written as money."""
    value = parse_number(text)
    if value is None:
        raise InputError(f"{what}: {text!r} is not a number. Write a percentage, like 5%.")
    if "%" not in text and abs(value) >= 1:
        raise InputError(f"{what}: {text} is ambiguous. Write a percentage, like 5%, or 0.05.")
    return value


def _parse(text: str, what: str) -> Money | Share:
    digits = _SUFFIX.sub("", text.strip(), count=1)
    suffix = text.strip().removeprefix(digits).lower()
    value = parse_number(digits)
    if value is None:
        raise InputError(f"{what}: {text!r} is not an amount. Write 5%, or money like 5m.")
    if "%" in digits:
        return Share(value)
    if suffix or _CURRENCY.search(digits):
        return Money(value * _MULTIPLES.get(suffix, 1.0))
    if abs(value) >= 1:
        raise InputError(
            f"{what}: {text} is ambiguous: a percentage, money or a number of coins? Write "
            f"{text}% for a share of the book, or {text}USD for money."
        )
    return Share(value)
