"""The commented settings file that `factormodel init` writes."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from factormodel.config.section import Section
from factormodel.config.settings import Settings


def template(values: Mapping[str, Any] | None = None) -> str:
    """A settings file in which all but `values` (keyed `section.name`) is commented out."""
    values = values or {}
    lines = ["# Settings for factormodel. A line that is commented out shows the default, or an"]
    lines += ["# example where there is none. Fractions throughout: 0.05 is 5%."]
    for title, section in Settings():
        if not isinstance(section, Section):
            about = Settings.model_fields[title]
            words = [
                *textwrap.wrap(f"{about.description}. For example:", 96),
                *str((about.examples or [""])[0]).splitlines(),
            ]
            lines += ["", "", *(f"# {line}" for line in words)]
            continue
        lines += ["", "", f"[{title}]", f"# {section.__doc__}"]
        defaults = section.model_dump(mode="json", exclude_none=True)
        for name, field in type(section).model_fields.items():
            meaning = f"{field.description}{'. For example:' if field.examples else '.'}"
            lines += ["", *(f"# {line}" for line in textwrap.wrap(meaning, 96))]
            if f"{title}.{name}" in values:
                lines.append(f"{name} = {_toml(values[f'{title}.{name}'])}")
            else:
                shown = field.examples[0] if field.examples else _toml(defaults[name])
                lines.append(f"# {name} = {shown}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if key.isidentifier() else json.dumps(key) for key in value]
        pairs = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)
