"""The monthly job's cache: where it is, and saving it once all else is done."""

from pathlib import Path

from factormodel.config.settings import Settings
from factormodel.support.cache import Cache
from factormodel.support.code_version import code_version
from factormodel.support.errors import cause_of

# Now, while the files are those that were imported: a notebook may outlive an upgrade.
code_version()


def open_cache(settings: Settings) -> Cache | None:
    """Touches nothing on disk."""
    options = settings.cache
    if not options.enabled:
        return None
    return Cache(options.folder or settings.inputs.store / ".cache", options.megabytes * 10**6)


def save_cache(cache: Cache | None, store: Path) -> list[str]:
    """Returns a warning if it cannot be written. It shows what is held, as the books' records do."""
    if cache is None:
        return []
    try:
        records = store / "books"
        cache.save(private_as=records if records.is_dir() else store)
    except OSError as error:
        return [
            f"The cache in {cache.folder} cannot be written: {cause_of(error)}. The results are "
            "complete, but the next run will be slower. Put that right, set folder under [cache], "
            "or pass --no-cache."
        ]
    return []
