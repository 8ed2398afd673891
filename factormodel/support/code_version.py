"""What tells one build of the package from another, when their version numbers are the same."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

_PACKAGES = ("factormodel.crypto", "factormodel.mappings", "factormodel.reports")
"""In a checkout these lie beside the package's own folder."""
_LIBRARIES = (
    *("numpy", "scipy", "pandas", "scikit-learn", "numba", "arch", "statsmodels"),
    *("pyarrow", "openpyxl", "python-calamine"),
)


@cache
def code_version() -> str:
    """A digest of the package's files, and the versions of Python and of the libraries that read
    and compute."""
    own = Path(__file__).parents[1]
    specs = (util.find_spec(name) for name in _PACKAGES)
    others = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    versions = [platform.python_version()]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    return digest_of_code([own, *(each for each in others if each.parent != own)], versions)


def digest_of_code(folders: list[Path], versions: list[str]) -> str:
    """The same wherever the folders lie, and for a checkout as for its wheel."""
    files = {
        file.relative_to(folder.parent).as_posix().removeprefix("factormodel/"): file
        for folder in folders
        for file in folder.rglob("*")
        if file.suffix in (".py", ".pyc", ".csv") and file.parent.name != "__pycache__"
    }
    digest = hashlib.sha256(" ".join(versions).encode())
    for name in sorted(files):
        digest.update(name.encode() + hashlib.sha256(files[name].read_bytes()).digest())
    return digest.hexdigest()
