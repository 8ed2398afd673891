"""Refuses True and False where a number is meant: Python and pydantic would take them for 1 and 0."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import wraps
from types import UnionType
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from factormodel.support.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def booleans_for_numbers(value: Any, wanted: Any, place: str = "") -> Iterator[str]:
    """The place of each boolean in `value` where the type `wanted` has a number, like "[1]"."""
    origin, parts = get_origin(wanted), get_args(wanted)
    is_boolean = isinstance(value, bool | np.bool_)
    if origin is Annotated:
        yield from booleans_for_numbers(value, parts[0], place)
    elif origin in (Union, UnionType):
        if not (is_boolean and bool in parts):
            for part in parts:
                yield from booleans_for_numbers(value, part, place)
    elif is_boolean:
        kinds = map(type, parts) if origin is Literal else [wanted]
        if any(kind in (int, float) for kind in kinds):
            yield place
    elif isinstance(origin, type) and parts:
        for key, item, kind in _members(value, origin, parts):
            yield from booleans_for_numbers(item, kind, f"{place}[{key!r}]")


def _members(value: Any, container: type, parts: tuple[Any, ...]) -> list[tuple[Any, Any, Any]]:
    """The key or index, the value and the wanted type of each member. An iterator is not used up."""
    if issubclass(container, Mapping):
        items = value.items() if isinstance(value, Mapping) else []
        return [(key, item, parts[-1]) for key, item in items]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str | Mapping) or not isinstance(value, Collection):
        return []
    kinds = parts if container is tuple and ... not in parts else [parts[0]] * len(value)
    return list(zip(range(len(value)), value, kinds, strict=False))


def refusing_booleans(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The function, which now refuses a boolean for any argument that is annotated as numeric."""
    parameters = inspect.signature(work).parameters

    @wraps(work)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        for name, value in (dict(zip(parameters, args, strict=False)) | kwargs).items():
            if name in parameters:
                check_numbers(name, value, parameters[name].annotation)
        return work(*args, **kwargs)

    return checked


def check_numbers(name: str, value: Any, wanted: Any = float) -> None:
    for place in booleans_for_numbers(value, wanted, name):
        raise InputError(f"{place} must be a number, not True or False.")
