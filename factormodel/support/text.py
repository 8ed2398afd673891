"""Bytes to text, in the one place where files are opened."""

import codecs
import re
from pathlib import Path

from factormodel.support import code_pages
from factormodel.support.errors import InputError
from factormodel.support.size_limits import MOST_BYTES, check_size

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY = re.compile("[\udc80-\udcff]")
"""A byte that is not UTF-8, as the handler `surrogateescape` keeps it."""
_CHARACTERS_A_STRAY = 4
"""Other code pages form valid UTF-8 by chance, but far less often than this."""


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            return file.read(MOST_BYTES)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(content: bytes, label: str, encoding: str | None = None, cure: str = "") -> str:
    """Text in the given encoding, or else in the one that its bytes and its spelling show.

    `cure` is a sentence with `{}` for the setting that names the encoding, if there is one.
    """
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not (marked or encoding) and b"\0" in content[:2]:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = None
    if marked:
        text = code_pages.read_as(content, marked) or "\0"
    elif encoding and not content.startswith(codecs.BOM_UTF8):
        text = _as_told(content, label, encoding)
    elif b"\0" not in content:
        text = _as_utf8(content)
        text = _in_its_code_page(content, label, cure) if text is None else text
    if text is None or "\0" in text:
        raise InputError(
            f"{label} is not a text file that can be read. Save it as plain text in UTF-8."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _as_told(content: bytes, label: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{label}, line {line}: this is not {encoding} text. Correct the line, or encoding "
            "under [data.files] in the settings."
        ) from None


def _as_utf8(content: bytes) -> str | None:
    """None unless it is UTF-8 but for stray bytes, which are taken as pasted Western text."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    strays = _STRAY.subn("", text)[1]
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if not sound and strays > 1:
        return None
    mended = text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )
    if content.startswith(codecs.BOM_UTF8) or sound >= _CHARACTERS_A_STRAY * strays:
        return mended
    if not code_pages.odd_share(mended):
        return mended
    western = code_pages.read_as(content, code_pages.WESTERN)
    return mended if strays == 1 and (not western or code_pages.odd_share(western)) else None


def _in_its_code_page(content: bytes, label: str, cure: str) -> str:
    sample = code_pages.sample_of(content)
    pages = code_pages.likely_pages(sample)
    if len(pages) == 1 and (text := code_pages.read_as(content, pages[0])):
        return text
    first = re.search(rb"[\x80-\xff]", content)
    line = content.count(b"\n", 0, first.start() if first else 0) + 1
    readings = [f'"{page}" gives {code_pages.read_as(sample, page)[:24]!r}' for page in pages]
    assignment = f'encoding = "{(pages or [code_pages.WESTERN])[0]}"'
    setting = f", or name its code page: for example, {cure.replace('{}', assignment)}"
    raise InputError(
        f"{label}, line {line}: the text is not UTF-8, and its code page is not clear"
        f"{': ' if readings else ''}{'; '.join(readings)}. Save it as UTF-8{setting if cure else ''}."
    )
