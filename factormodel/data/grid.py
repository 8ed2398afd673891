"""A file as rows of text cells, before anything is known of what they mean."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd

from factormodel.config.data import Data, FileOptions
from factormodel.data.containers import Cells, frame_cells, is_data_file, open_cells
from factormodel.data.indents import Indent
from factormodel.support.errors import InputError, listing
from factormodel.support.text import read_bytes


@dataclass(frozen=True)
class Grid:
    """The rows of one table that are not empty, with the line that each came from."""

    label: str
    file_name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    sheet: str
    options: FileOptions
    digest: str
    indent: Indent
    has_formats: bool

    def column(self, position: int, rows: list[int]) -> list[str]:
        cells = self.rows
        return [cells[row][position] if position < len(cells[row]) else "" for row in rows]

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.label}, line {self.lines[row]}: {problem}")

    def setting(self, assignment: str) -> str:
        """Words that tell the user how to decide something about this file."""
        return f'set {assignment} under [data.files."{self.file_name}"] in the settings'


def data_files(path: Path) -> list[Path]:
    """The file itself, or those in a folder and below it, without hidden ones and notes."""
    if not path.is_dir():
        return [path]
    found = (file for file in sorted(path.rglob("*")) if file.is_file() and is_data_file(file.name))
    files = [
        file
        for file in found
        if not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"{path} has no data files. Put them there, or name another folder.")
    return files


def read_grids(path: Path, data: Data) -> list[Grid]:
    """Every table in a file: one, or a workbook's sheets, or an archive's files."""
    return grids_of(read_bytes(path), str(path), path.name, data)


def grids_of(content: bytes, label: str, file_name: str, data: Data) -> list[Grid]:
    digest = hashlib.sha256(content).hexdigest()
    tables = open_cells(content, label, file_name, lambda name: options_for(name, data).encoding)
    grids = [_grid(cells, data, digest) for cells in tables if cells.rows]
    if not grids:
        raise InputError(f"{label} is empty. Export it again, or remove it.")
    return grids


def read_grid(path: Path, data: Data, sheet: str = "") -> Grid:
    return one_grid(read_grids(path, data), path, sheet)


def one_grid(grids: list[Grid], path: Path, sheet: str) -> Grid:
    """A file's one table. Of several, that which the settings name, or whose name has `sheet` in it."""
    wanted = heading_key(grids[0].options.sheet or sheet)
    named = [
        grid for grid in grids if wanted and wanted in heading_key(grid.sheet or grid.file_name)
    ]
    if len(named) == 1 or (len(grids) == 1 and not grids[0].options.sheet):
        return (named or grids)[0]
    names = listing(grid.sheet or grid.file_name for grid in grids)
    raise InputError(
        f"{path} has the tables {names}. To choose, {grids[0].setting('sheet = NAME')}."
    )


def frame_grid(frame: pd.DataFrame, name: str, index_heading: str, data: Data) -> Grid:
    return _grid(frame_cells(frame, f"The {name} DataFrame", name, index_heading), data, "")


def _grid(cells: Cells, data: Data, digest: str) -> Grid:
    return Grid(**vars(cells), options=options_for(cells.file_name, data), digest=digest)


def find_header(
    grid: Grid, meanings: Mapping[str, Sequence[str]], enough: Callable[[dict[str, int]], bool]
) -> tuple[int, dict[str, int]] | None:
    """The first row whose headings are `enough`, and the column of each meaning that it has."""
    for header, headings in enumerate(grid.rows[:100]):
        keys = [heading_key(heading) for heading in headings]
        found = {
            meaning: next((w for w in words if w in keys), "")
            for meaning, words in meanings.items()
        }
        fields = {meaning: keys.index(word) for meaning, word in found.items() if word}
        if enough(fields):
            for position in fields.values():
                if keys.count(keys[position]) > 1:
                    raise grid.error(
                        header, f"two columns are headed {headings[position]!r}. Keep one."
                    )
            return header, fields
    return None


def fits(file_name: str, pattern: str) -> bool:
    return pattern.lower() == file_name.lower() or fnmatch(file_name.lower(), pattern.lower())


def options_for(file_name: str, data: Data) -> FileOptions:
    """The options of every pattern that matches the file, later patterns winning."""
    merged = {}
    for pattern, options in data.files.items():
        if fits(file_name, pattern):
            merged.update(options.model_dump(exclude_none=True))
    return FileOptions(**merged)


def heading_key(heading: str) -> str:
    """A heading without case, spaces or punctuation: `Adj. Close` is `adjclose`."""
    return re.sub(r"[\W_]+", "", heading.lower())
