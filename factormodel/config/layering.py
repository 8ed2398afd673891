"""How settings from several places combine. The command line and Python share these rules."""

from typing import Any

from factormodel.config.loading import SettingsLike, load_settings, validated
from factormodel.config.section import Section
from factormodel.config.settings import Settings

_TERMS = ("confidence", "horizon", "method")


def lay_over(base: Settings, given: SettingsLike) -> Settings:
    """`base`, with each section in which a file or a mapping sets anything put in its place.

    A `Settings` object is complete, and replaces everything.
    """
    if given is None:
        return base
    if isinstance(given, Settings):
        return given
    return base.model_copy(update=written_sections(load_settings(given)))


def written_sections(settings: Settings) -> dict[str, Any]:
    """The sections that the settings' source gave. A bare heading, as `init` writes, is not one."""
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    return {
        name: section
        for name, section in given.items()
        if not isinstance(section, Section) or section.model_fields_set
    }


def override(settings: Settings, section: str, **values: Any) -> Settings:
    """A validated copy with some of a section's values replaced. None leaves a value alone."""
    given = {key: value for key, value in values.items() if value is not None}
    if not given:
        return settings
    merged = {**getattr(settings, section).model_dump(exclude_unset=True), **given}
    changed = getattr(validated({section: merged}, "The options"), section)
    return settings.model_copy(update={section: changed})


def with_risk_options(
    settings: Settings,
    confidence: float | None = None,
    horizon: int | None = None,
    method: str | None = None,
    allow_uncovered: bool = False,
) -> Settings:
    """The settings for one run. Its options change what is shown, never whether a limit is kept,
    so each limit first takes any terms that it lacks from [risk] as that stands."""
    limits = []
    for limit in settings.limits:
        terms = {key: getattr(limit, key) or getattr(settings.risk, key) for key in _TERMS}
        limits.append(limit.model_copy(update=terms))
    return override(
        settings.model_copy(update={"limits": tuple(limits)}),
        "risk",
        confidence=confidence,
        horizon=horizon,
        method=method,
        allow_uncovered=allow_uncovered or None,
    )
