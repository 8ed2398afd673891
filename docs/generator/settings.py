"""The page of settings."""

import inspect
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from generator.markdown import either, first_paragraph, link, one_line, table
from generator.signatures import alternatives
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from factormodel.config.section import Section
from factormodel.config.settings import Settings
from factormodel.config.template import as_toml

_NOUNS = {
    bool: ("true or false", "true or false"),
    int: ("whole number", "whole numbers"),
    float: ("number", "numbers"),
    str: ("text", "texts"),
    date: ("date", "dates"),
    Path: ("path", "paths"),
}
_BOUNDS = {
    "ge": "at least {}",
    "gt": "above {}",
    "le": "at most {}",
    "lt": "below {}",
    "min_length": "{} or more items",
    "max_length": "{} or fewer items",
    "pattern": "matching `{}`",
}


@dataclass(frozen=True)
class Part:
    """A table of the TOML file."""

    heading: str
    section: type[Section]
    description: str
    defaults: Section | None
    """None where the user names the table, and the class's own defaults hold."""
    example: str = ""


def parts(section: type[Section] = Settings, place: str = "") -> Iterator[Part]:
    """Every table, each followed by those inside it."""
    for name, field in section.model_fields.items():
        inner = _section_in(field)
        if inner is None:
            continue
        here = place + name
        own = f"{field.description}." if field.description else ""
        # The class of an inner table may serve several, so its docstring adds little.
        description = own if place else f"{own} {inspect.getdoc(inner)}".strip()
        example = field.examples[0] if field.examples else ""
        if example and place:
            example = f"[{place[:-1]}]\n{name} = {example}"
        defaults = field.default if inner is field.annotation else None
        yield Part(_heading(here, field), inner, description, defaults, example)
        yield from parts(inner, f"{here}.")


def _section_in(field: FieldInfo) -> type[Section] | None:
    kinds = (field.annotation, *get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _heading(place: str, field: FieldInfo) -> str:
    forms = {dict: "[{}.NAME]", tuple: "[[{}]]", None: "[{}]"}
    return forms[get_origin(field.annotation)].format(place)


def settings_page() -> Iterator[str]:
    every = list(parts())
    yield "# Settings"
    yield (
        "Every key of `factormodel.toml`. Values are fractions: 0.05 is 5%. `NAME` stands for a name of\n"
        "your own, and a blank default means that the key is not set.\n"
        "[Using settings](../settings.md) says how a file, flags and a stored model's settings combine."
    )
    rows = [
        (link(f"`{part.heading}`", part.heading), _first_sentence(part.description))
        for part in every
        if _is_outermost(part)
    ]
    yield table(["Section", "What it sets"], rows)
    for part in every:
        yield f"{'##' if _is_outermost(part) else '###'} `{part.heading}`"
        yield one_line(part.description)
        if part.example:
            yield f"```toml\n{part.example}\n```"
        rows = [_row(part, name, field) for name, field in part.section.model_fields.items()]
        yield table(["Key", "Values", "Default", "Meaning"], rows)


def _is_outermost(part: Part) -> bool:
    return "." not in part.heading.replace(".NAME", "")


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) ", first_paragraph(text))[0]


def _row(part: Part, name: str, field: FieldInfo) -> tuple[str, str, str, str]:
    meaning = one_line(f"{field.description}.")
    if _section_in(field):
        heading = _heading(f"{part.heading.strip('[]')}.{name}", field)
        return f"`{name}`", link("table", heading), "", meaning
    if field.examples:
        meaning += f" For example `{field.examples[0]}`."
    default = field.default if part.defaults is None else getattr(part.defaults, name)
    if field.is_required():
        shown = "required"
    else:
        shown = "" if default in (None, (), {}) else f"`{as_toml(to_jsonable_python(default))}`"
    return f"`{name}`", _values(field.annotation, field.metadata), shown, meaning


def _values(annotation: Any, metadata: Iterable[Any] = (), plural: bool = False) -> str:
    """What may be written, in TOML's terms. It is sorted, as `typing` does not keep a union's order."""
    kinds = [kind for kind in alternatives(annotation) if kind is not NoneType]
    groups = sorted(_values_of_one(kind, plural) for kind in kinds)
    words = either([each for group in groups for each in group])
    return ", ".join(filter(None, [words, _bounds(metadata)]))


def _values_of_one(kind: Any, plural: bool) -> list[str]:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return [_values(inner[0], inner[1:], plural)]
    if origin is Literal:
        return [f"`{as_toml(value)}`" for value in inner]
    if origin is dict:
        return [f"table{'s' * plural} of {_values(inner[1], plural=True)}"]
    if origin is tuple:
        count = "" if ... in inner else f"{len(inner)} "
        return [f"list{'s' * plural} of {count}{_values(inner[0], plural=True)}"]
    return [_NOUNS[kind][plural]]


def _bounds(metadata: Iterable[Any]) -> str:
    rules = [rule for each in metadata for rule in getattr(each, "metadata", [each])]
    found = {
        key: f"{value:,}" if isinstance(value, int) else value
        for key in _BOUNDS
        for rule in rules
        if (value := getattr(rule, key, None)) is not None
    }
    if found.keys() == {"ge", "le"}:
        return f"{found['ge']} to {found['le']}"
    return " and ".join(_BOUNDS[key].format(value) for key, value in found.items())
