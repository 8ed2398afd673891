"""Settings from a TOML file or a mapping, validated, with a message for each mistake."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from factormodel.config.section import Section
from factormodel.config.settings import Settings
from factormodel.support.errors import InputError, suggestion
from factormodel.support.text import read_text

FILE_NAME = "factormodel.toml"

SettingsLike = Settings | Mapping[str, Any] | str | os.PathLike[str] | None


def load_settings(source: SettingsLike = None) -> Settings:
    """Read and check the settings in `source`, a TOML file or a nested mapping. None gives the
    defaults.

    Paths in a file are taken from that file's folder. An unknown setting is an error.
    """
    if source is None:
        return Settings()
    if isinstance(source, Settings):
        return source
    if isinstance(source, Mapping):
        return validated(source, "The settings")
    path = Path(source)
    try:
        settings = validated(tomllib.loads(read_text(path)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, write paths with forward "
            "slashes, and write numbers like 0.99."
        ) from None
    for name in ("inputs", "holdings", "host", "report", "cache"):
        section = getattr(settings, name)
        paths = {key: path.parent / value for key, value in section if isinstance(value, Path)}
        settings = settings.model_copy(
            update={name: section.model_copy(update=paths)} if paths else {}
        )
    return settings


def validated(values: Mapping[str, Any], origin: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        problems = [_explain(problem) for problem in error.errors()]
        raise InputError(f"{origin}: {' '.join(problems)}") from None


def _explain(problem: Mapping[str, Any]) -> str:
    place = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        name, homes = str(problem["loc"][-1]), _homes(Settings)
        hint = f" It belongs in {homes[name]}." if name in homes else suggestion(name, homes)
        return f"there is no setting {place}.{hint} `factormodel init --print` lists them all."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(problem["input"], dict):
        return f"{place}: {reason}."
    hint = " Write 0.99 for 99%." if place.endswith("confidence") else ""
    return f"{place} is {problem['input']!r}, but {reason}.{hint}"


def _homes(section: type[BaseModel], place: str = "") -> dict[str, str]:
    """Where each setting's name lives, for messages."""
    homes = {}
    for name, field in section.model_fields.items():
        homes[name] = f"[{place}]" if place else "the top level"
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, Section):
                suffix = "" if inner is field.annotation else ".NAME"
                homes = _homes(inner, f"{place}.{name}{suffix}".lstrip(".")) | homes
    return homes
