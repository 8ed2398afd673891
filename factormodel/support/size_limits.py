"""The largest inputs that are read. Past them a file is refused before it can fill the memory."""

import zipfile

from factormodel.support.errors import InputError

MOST_BYTES = 256 * 2**20
MOST_ROWS = 3_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 30_000_000
MOST_MEMBERS = 20_000


def check_size(size: int, label: str, state: str = "") -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{label} is over the limit of {MOST_BYTES >> 20} MB{state}. Split it into several files."
        )


def check_archive(archive: zipfile.ZipFile, label: str) -> None:
    members = archive.infolist()
    check_size(sum(member.file_size for member in members), label, " unpacked")
    if len(members) > MOST_MEMBERS:
        raise InputError(f"{label} is over the limit of {MOST_MEMBERS:,} files. Unpack it.")


def check_text(text: str, delimiter: str, label: str) -> None:
    rows = text.count("\n")
    check_shape(rows, 0, rows + text.count(delimiter), label)


def check_shape(rows: int, columns: int, cells: int, label: str) -> None:
    counts = (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, MOST_CELLS, "cells"),
    )
    for count, most, what in counts:
        if count > most:
            raise InputError(
                f"{label} is over the limit of {most:,} {what}. Split it into several files."
            )
