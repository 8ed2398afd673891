"""Finds what is public: the names in `__all__`, the results that they lead to, and their members."""

import ast
import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, get_args

import factormodel as fm

_PACKAGE_ONLY = re.compile(r"([^.]*)\sserves?\s+the\s+package")
"""A class keeps members out of the interface with a sentence like "`a` and `b` serve the package"."""


@dataclass(frozen=True)
class Member:
    name: str
    kind: Any
    """The type of an attribute, or of what a method returns."""
    description: str
    method: Callable[..., Any] | None = None


def functions() -> dict[str, Callable[..., Any]]:
    named = {name: getattr(fm, name) for name in fm.__all__}
    return {name: found for name, found in named.items() if not inspect.isclass(found)}


def errors() -> list[type]:
    return [kind for kind in _named_classes() if issubclass(kind, Exception)]


@cache
def results() -> list[type]:
    """The classes in `__all__`, and those that functions return or public members hold."""
    found = {kind for kind in _named_classes() if kind not in errors()}
    waiting = [*found, *(returned(function) for function in functions().values())]
    seen = set()
    while waiting:
        for kind in set(_dataclasses_in(waiting.pop())) - seen:
            seen.add(kind)
            waiting += [member.kind for member in members(kind)]
    return sorted(found | seen, key=lambda kind: kind.__name__)


def returned(function: Callable[..., Any]) -> Any:
    return inspect.signature(function).return_annotation


def docstring(kind: type) -> str:
    """From the source, since a dataclass or a subclass has a `__doc__` that nobody wrote for it."""
    return ast.get_docstring(_definition(kind)) or ""


def members(kind: type) -> list[Member]:
    """A dataclass's public fields, properties and methods, the inherited ones first."""
    if not is_dataclass(kind):
        return []
    sentences = _PACKAGE_ONLY.findall(docstring(kind))
    hidden = {name for sentence in sentences for name in re.findall(r"`(\w+)`", sentence)}
    by_name = {each.name: each for owner in kind.__mro__[-2::-1] for each in _own_members(owner)}
    return [each for name, each in by_name.items() if name[0] != "_" and name not in hidden]


def _own_members(owner: type) -> Iterator[Member]:
    for node, following in pairwise([*_definition(owner).body, None]):
        if isinstance(node, ast.AnnAssign):
            name = node.target.id
            words = following.value.value if isinstance(following, ast.Expr) else ""
            yield Member(name, inspect.get_annotations(owner)[name], inspect.cleandoc(words))
        elif isinstance(node, ast.FunctionDef):
            found, words = getattr(owner, node.name), ast.get_docstring(node) or ""
            if isinstance(found, property):
                yield Member(node.name, returned(found.fget), words)
            elif isinstance(found, cached_property):
                yield Member(node.name, returned(found.func), words)
            else:
                yield Member(node.name, returned(found), words, found)


@cache
def _definition(kind: type) -> ast.ClassDef:
    module = ast.parse(inspect.getsource(inspect.getmodule(kind)))
    return next(node for node in module.body if getattr(node, "name", "") == kind.__name__)


def _named_classes() -> list[type]:
    return [getattr(fm, name) for name in fm.__all__ if inspect.isclass(getattr(fm, name))]


def _dataclasses_in(annotation: Any) -> Iterator[type]:
    if is_dataclass(annotation):
        yield annotation
    for part in get_args(annotation):
        yield from _dataclasses_in(part)
