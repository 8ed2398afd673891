"""Settings for what the monthly job keeps from one run to the next: [cache]."""

from pathlib import Path

from factormodel.config.section import Section, setting


class CacheOptions(Section):
    """What `run` keeps, so as not to compute it again. Deleting it loses nothing."""

    enabled: bool = setting(
        True, "Whether to read and write the cache. False is the same as --no-cache"
    )
    folder: Path | None = setting(None, "Where it is kept. Default: .cache in the store", '"cache"')
    megabytes: int = setting(
        1000, "Its largest size. What was used longest ago is deleted first", ge=1
    )
