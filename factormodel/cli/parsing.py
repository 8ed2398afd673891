"""From flags' text to values. Commands import this module when they run, as it needs pandas."""

from pathlib import Path
from typing import Any

from factormodel.cli.output import warn_of
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.questions.amounts import fraction, percentage
from factormodel.support.errors import InputError
from factormodel.workflows.inputs import job_settings, open_stored


def settings_from(config: Path | None, as_of: str | None = None, **inputs: Any) -> Settings:
    return job_settings(config, as_of, warn=warn_of, **inputs)


def stored_model(
    config: Path | None, as_of: str | None, **inputs: Any
) -> tuple[ModelData, Settings]:
    return open_stored(settings_from(config, as_of, **inputs))


def comma_separated(words: list[str] | None) -> list[str]:
    return [name.strip() for word in words or [] for name in word.split(",")]


def pairs(words: list[str] | None, flag: str) -> dict[str, str]:
    """Flags of the form NAME=VALUE."""
    found: dict[str, str] = {}
    for word in words or []:
        name, _, value = (part.strip() for part in word.rpartition("="))
        if not name or not value or name in found:
            raise InputError(
                f"{flag} {word}: write NAME=VALUE, such as BTC=5%, once for each name."
            )
        found[name] = value
    return found


def percentages(words: list[str] | None, flag: str) -> dict[str, float]:
    return {name: percentage(text, name) for name, text in pairs(words, flag).items()}


def ranges(
    words: list[str] | None, flag: str, nav: float | None
) -> dict[str, tuple[float | None, float | None]]:
    """Flags of the form NAME=LEAST:MOST, in which either end may be blank."""
    found = {}
    for name, text in pairs(words, flag).items():
        if text.count(":") != 1:
            raise InputError(f"{flag} {name}={text}: write LEAST:MOST, such as 1%:5% or :5%.")
        least, most = (fraction(end, nav, name) if end else None for end in text.split(":"))
        found[name] = (least, most)
    return found
