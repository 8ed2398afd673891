"""The commented settings file that `factormodel init` writes."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from factormodel.config.section import Section
from factormodel.config.settings import Settings

_WIDTH = 98


def template(values: Mapping[str, Any] | None = None) -> str:
    """A settings file in which all but `values` (keyed `section.name`) is commented out."""
    values = values or {}
    lines = ["# Settings for factormodel. A line that is commented out shows the default, or an"]
    lines += ["# example where there is none. Fractions throughout: 0.05 is 5%."]
    for title, section in Settings():
        lines += ["", ""]
        if isinstance(section, Section):
            lines += _section(title, section, values)
        else:
            lines += _example(title)
    return "\n".join(lines) + "\n"


def _section(title: str, section: Section, values: Mapping[str, Any]) -> list[str]:
    lines = [f"[{title}]", f"# {section.__doc__}"]
    defaults = section.model_dump(mode="json", exclude_none=True)
    for name, field in type(section).model_fields.items():
        lines += ["", *_comment(_meaning(field))]
        if f"{title}.{name}" in values:
            lines.append(f"{name} = {as_toml(values[f'{title}.{name}'])}")
        else:
            shown = field.examples[0] if field.examples else as_toml(defaults[name])
            lines.append(f"# {name} = {shown}")
    return lines


def _example(title: str) -> list[str]:
    """For a part whose keys are the user's own, such as [proxies]."""
    field = Settings.model_fields[title]
    example = str(field.examples[0]) if field.examples else ""
    return _comment(_meaning(field)) + [f"# {line}" for line in example.splitlines()]


def _meaning(field: FieldInfo) -> str:
    """The description, with the words that the value may be or the keys that it may have."""
    sentences = [f"{field.description}."]
    for kind in (field.annotation, *get_args(field.annotation)):
        if get_origin(kind) is Literal and int not in get_args(field.annotation):
            sentences.append(f"One of: {', '.join(get_args(kind))}.")
        elif isinstance(kind, type) and issubclass(kind, Section):
            sentences.append(f"Keys: {', '.join(kind.model_fields)}.")
    if field.examples:
        sentences.append("For example:")
    return " ".join(sentences)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if key.isidentifier() else json.dumps(key) for key in value]
        pairs = (f"{key} = {as_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value)
