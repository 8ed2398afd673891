"""Types and signatures as text."""

import inspect
import json
from collections.abc import Callable
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, ForwardRef, Literal, Union, get_args, get_origin

from factormodel.config.loading import SettingsLike
from factormodel.data.dates import DateLike
from factormodel.data.prices.loading import Source
from factormodel.portfolio.holdings import HoldingsLike

ALIASES = {
    "HoldingsLike": HoldingsLike,
    "SettingsLike": SettingsLike,
    "DateLike": DateLike,
    "Source": Source,
}
"""Unions that are too long to spell out in every signature."""

_RENAMED = {"ModelData": "RiskModel"}
"""Users only ever hold the subclass."""

_WIDTH = 88


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, or else the one type."""
    is_union = get_origin(annotation) in (Union, UnionType)
    return list(get_args(annotation)) if is_union else [annotation]


def type_names(annotation: Any, shorten: bool = True) -> list[str]:
    """The name of each alternative. They are sorted, as `typing` does not keep a union's order."""
    kinds, names = alternatives(annotation), []
    for alias, union in ALIASES.items() if shorten else ():
        if all(part in kinds for part in get_args(union)):
            names.append(alias)
            kinds = [kind for kind in kinds if kind not in get_args(union)]
    for group in sorted(map(_names_of_one, kinds)):
        names += group
    return sorted(names, key=lambda name: name == "None")


def _names_of_one(kind: Any) -> list[str]:
    origin, parts = get_origin(kind), get_args(kind)
    if isinstance(kind, str | ForwardRef):
        return getattr(kind, "__forward_arg__", kind).split(" | ")
    if kind is None or kind is NoneType:
        return ["None"]
    if kind is ...:
        return ["..."]
    if isinstance(kind, list):
        return [f"[{', '.join(map(type_text, kind))}]"]
    if origin is Annotated:
        return type_names(parts[0])
    if origin is Literal:
        return [value_text(value) for value in parts]
    if origin:
        return [f"{origin.__name__}[{', '.join(map(type_text, parts))}]"]
    if issubclass(kind, Enum):
        return [value_text(member.value) for member in kind]
    return [_RENAMED.get(kind.__name__, kind.__name__)]


def type_text(annotation: Any) -> str:
    return " | ".join(type_names(annotation))


def value_text(value: Any) -> str:
    if isinstance(value, tuple):
        items = ", ".join(map(value_text, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if inspect.isfunction(value):
        return value.__name__
    return json.dumps(value) if isinstance(value, str) else repr(value)


def parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    every = inspect.signature(function).parameters.values()
    return [each for each in every if each.name != "self" and not each.name.startswith("_")]


def signature(name: str, function: Callable[..., Any]) -> str:
    """A block of code. It is marked `py`, since the tests run the blocks that are marked `python`."""
    arguments = []
    for each in parameters(function):
        if each.kind is each.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        default = "" if each.default is each.empty else f" = {value_text(each.default)}"
        arguments.append(f"{each.name}: {type_text(each.annotation)}{default}")
    result = inspect.signature(function).return_annotation
    ending = "" if inspect.isclass(function) else f" -> {type_text(result)}"
    text = f"{name}({', '.join(arguments)}){ending}"
    if len(text) > _WIDTH:
        text = "\n".join([f"{name}(", *(f"    {each}," for each in arguments), f"){ending}"])
    return f"```py\n{text}\n```"
