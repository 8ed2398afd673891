"""The commented settings file that `factormodel init` writes."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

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
        ending = ". For example:" if field.examples else "."
        lines += ["", *_comment(f"{field.description}{ending}")]
        if f"{title}.{name}" in values:
            lines.append(f"{name} = {_toml(values[f'{title}.{name}'])}")
        else:
            shown = field.examples[0] if field.examples else _toml(defaults[name])
            lines.append(f"# {name} = {shown}")
    return lines


def _example(title: str) -> list[str]:
    """For a part whose keys are the user's own, such as [proxies]."""
    field = Settings.model_fields[title]
    example = str(field.examples[0]) if field.examples else ""
    meaning = _comment(f"{field.description}. For example:")
    return meaning + [f"# {line}" for line in example.splitlines()]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if key.isidentifier() else json.dumps(key) for key in value]
        pairs = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)
