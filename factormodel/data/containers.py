"""Opening what a file holds: archives, workbooks, Parquet or text, each as rows of text cells."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import IO, Any

from factormodel.data import markup
from factormodel.data.indents import Indent, SheetIndents, no_indent, text_indents
from factormodel.support import size_limits
from factormodel.support.errors import InputError
from factormodel.support.text import decode

_DELIMITERS = "\t;|,"
_MARKED_TEXT = ("'=", "'+", "'-", "'@")
"""How text that looks like a formula is protected in a CSV file, by `export` among others."""
_UNREAD = {
    "JSON": re.compile(rb'\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$'),
    "PDF": re.compile(rb"%PDF-"),
    "a web archive": re.compile(rb"(?i)MIME-Version:"),
}

EncodingOf = Callable[[str], str | None]
"""From a file's name to the encoding that the settings give it."""


@dataclass(frozen=True)
class Cells:
    """One table's rows that are not empty, with their lines. `sheet` is a workbook's tab."""

    label: str
    file_name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ","
    sheet: str = ""
    indent: Indent = no_indent
    has_formats: bool = True
    """False if a cell that shows 5% comes as 0.05."""


def open_cells(
    content: bytes, label: str, file_name: str, encoding_of: EncodingOf, packed: bool = False
) -> Iterator[Cells]:
    """The kind of file is told by its first bytes, whatever its name ends in."""
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size_limits.check_archive(archive, label)
                if "xl/workbook.xml" in archive.namelist():
                    yield from _workbook(content, label, file_name)
                elif {"xl/workbook.bin", "META-INF/manifest.xml"} & set(archive.namelist()):
                    yield from _other_workbook(content, label, file_name)
                else:
                    yield from _archive(archive, label, encoding_of, packed)
        elif content.startswith(b"\x1f\x8b") and not packed:
            inner = _unpack(gzip.GzipFile(fileobj=io.BytesIO(content)), label)
            yield from open_cells(
                inner, label, file_name.removesuffix(".gz"), encoding_of, packed=True
            )
        elif content.startswith(b"PAR1"):
            yield _parquet(content, label, file_name)
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            yield from _other_workbook(content, label, file_name)
        else:
            yield from _text(content, label, file_name, encoding_of(file_name))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise _broken(label, error) from None


def _broken(label: str, error: BaseException) -> InputError:
    return InputError(f"{label} is damaged or protected ({str(error)[:80]}). Export it again.")


def _unpack(stream: Any, label: str) -> bytes:
    content = stream.read(size_limits.MOST_BYTES + 1)
    size_limits.check_size(len(content), label, " unpacked")
    return content


def _archive(
    archive: zipfile.ZipFile, label: str, encoding_of: EncodingOf, packed: bool
) -> Iterator[Cells]:
    if packed:
        raise InputError(f"{label} is an archive inside an archive. Unpack it.")
    for member in sorted(archive.namelist()):
        name = member.rsplit("/", 1)[-1]
        if is_data_file(name) and not member.startswith("__MACOSX"):
            stream: IO[bytes] = archive.open(member)
            yield from open_cells(
                _unpack(stream, label), f"{label}: {member}", name, encoding_of, packed=True
            )


def is_data_file(name: str) -> bool:
    prose = r"(?i)(|\..*|~\$.*|(readme|licen[cs]e).*|.*\.(md|toml|pdf|png|ini|db|log|checksum))"
    return not re.fullmatch(prose, name)


def _collect(
    rows: Iterable[tuple[int, Iterable[str]]], label: str
) -> tuple[list[list[str]], list[int]]:
    kept, lines, cells = [], [], 0
    most_rows, most_columns = size_limits.MOST_ROWS, size_limits.MOST_COLUMNS
    for line, row in rows:
        stripped = [*map(str.strip, row)]
        width = len(stripped)
        cells += width
        if line > most_rows or width > most_columns or cells > size_limits.MOST_CELLS:
            size_limits.check_shape(line, width, cells, label)
        if any(stripped):
            kept.append(stripped)
            lines.append(line)
    return kept, lines


def _text(content: bytes, label: str, file_name: str, encoding: str | None) -> list[Cells]:
    start = content[:1000].lstrip(b"\xef\xbb\xbf \t\r\n")
    for kind, opening in _UNREAD.items():
        if opening.match(start):
            raise InputError(f"{label}: {kind} is not read. Export the table as CSV or Excel.")
    cure = f'set {{}} under [data.files."{file_name}"] in the settings'
    text = decode(content, label, encoding or markup.declared_encoding(content), cure)
    if markup.is_spreadsheet_xml(text):
        sheets = markup.xml_sheets(text, label)
        return [_sheet(rows, label, file_name, name) for name, rows in sheets]
    if markup.is_markup(text):
        # A page's numbers are written for people, so a comma may be their decimal mark.
        return [Cells(label, file_name, *_collect(markup.html_rows(text, label), label), "\t")]
    return [_delimited(text, label, file_name)]


def _sheet(
    rows: Iterable[tuple[int, Iterable[str]]],
    label: str,
    file_name: str,
    name: str,
    has_formats: bool = True,
) -> Cells:
    where = f"{label}, sheet {name}"
    indents = SheetIndents()
    kept, lines = _collect(indents.noting(rows), where)
    return Cells(
        where, file_name, kept, lines, sheet=name, indent=indents.of, has_formats=has_formats
    )


def _delimited(text: str, label: str, file_name: str) -> Cells:
    text = text.replace("\xa0", " ")
    declared = re.match(r'(?i)"?sep=(.)"?\n', text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text)
    size_limits.check_text(text, delimiter, label)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows, lines = _collect(
            ((reader.line_num, row) for row in islice(reader, bool(declared), None)), label
        )
    except csv.Error as error:
        raise InputError(
            f"{label}, line {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None
    if any(mark in text for mark in _MARKED_TEXT):
        rows = [
            [cell[1:] if cell.startswith(_MARKED_TEXT) else cell for cell in row] for row in rows
        ]
    return Cells(label, file_name, rows, lines, delimiter, indent=text_indents(text, delimiter))


def _delimiter(text: str) -> str:
    """The mark that splits the most lines alike; a comma last, as it may be a decimal mark."""
    sample = re.sub(r'"[^"\n]*"', "", text[:200_000]).splitlines()[:300]

    def regularity(mark: str) -> int:
        counts = Counter(line.count(mark) for line in sample if mark in line)
        return max(counts.values(), default=0)

    best = max(map(regularity, _DELIMITERS))
    return next((mark for mark in _DELIMITERS if regularity(mark) > 0.6 * best), ",")


def _workbook(content: bytes, label: str, file_name: str) -> list[Cells]:
    import openpyxl

    def text(cell: Any) -> str:
        if isinstance(cell.value, int | float) and "%" in re.sub(
            r'"[^"]*"', "", cell.number_format or ""
        ):
            return f"{100 * cell.value:.15g}%"
        if isinstance(cell.value, str):
            return " " * int(cell.alignment.indent) + cell.value
        return as_text(cell.value)

    tables = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()
                rows = ((line, map(text, row)) for line, row in enumerate(sheet.iter_rows(), 1))
                tables.append(_sheet(rows, label, file_name, sheet.title))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' many exceptions through.
        raise _broken(label, error) from None
    return tables


def _other_workbook(content: bytes, label: str, file_name: str) -> list[Cells]:
    """An .xls, .xlsb or .ods file. Its cells come without their formats: 5% is 0.05."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def text(value: Any) -> str:
        is_whole = isinstance(value, float) and value.is_integer()
        return as_text(int(value) if is_whole else value)

    tables = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for entry in book.sheets_metadata:
            if entry.visible != SheetVisibleEnum.Visible or entry.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = book.get_sheet_by_name(entry.name)
            height, width = (last + 1 for last in sheet.end or (0, 0))
            size_limits.check_shape(height, width, height * width, label)
            values = sheet.to_python(skip_empty_area=False)
            rows = ((line, map(text, row)) for line, row in enumerate(values, 1))
            tables.append(_sheet(rows, label, file_name, entry.name, has_formats=False))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust is not an Exception.
        raise _broken(label, error) from None
    return tables


def _parquet(content: bytes, label: str, file_name: str) -> Cells:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        size_limits.check_shape(rows, columns, rows * columns, label)
        sizes = (file.metadata.row_group(n).total_byte_size for n in range(file.num_row_groups))
        size_limits.check_size(sum(sizes), label, " unpacked")
        frame = file.read().to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, ValueError, KeyError, TypeError) as error:
        raise _broken(label, error) from None
    return frame_cells(frame, label, file_name, "")


def frame_cells(frame: Any, label: str, file_name: str, index_heading: str) -> Cells:
    """A DataFrame. An index that is not just row numbers becomes its first columns."""
    numbered = frame.index.dtype.kind in "iu" and frame.index.name is None
    table = frame.reset_index(drop=numbered, allow_duplicates=True).rename(
        columns={"index": index_heading}
    )
    values = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    rows = [(line, map(as_text, row)) for line, row in enumerate([list(table.columns), *values])]
    return Cells(label, file_name, *_collect(rows, label))


def as_text(value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)
