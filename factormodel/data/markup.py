"""Tables in HTML and in Excel 2003's XML, both of which are often exported under the name .xls.

Such files are seldom well formed, so the forgiving HTML parser reads both.
"""

import codecs
import re
from html.parser import HTMLParser

from factormodel.support import size_limits
from factormodel.support.errors import InputError

Rows = list[tuple[int, list[str]]]
"""Each row's number and its cells."""

_Attributes = list[tuple[str, str | None]]
_OPENING = re.compile(
    r"(?i)\s*<(\?xml|!doctype|!--|(html|head|meta|body|table|div|style|\w*:?workbook)\b)"
)
_DECLARATION = re.compile(rb"(?i)\s*<[^\0]*?(?:charset|encoding)=[\"']?([\w-]+)")


def is_markup(text: str) -> bool:
    return bool(_OPENING.match(text))


def is_spreadsheet_xml(text: str) -> bool:
    return is_markup(text) and bool(re.search(r"<(\w+:)?Workbook\b", text[:5000]))


def declared_encoding(content: bytes) -> str | None:
    """The code page that a page names, unless its bytes are UTF-8 or it is only the usual default."""
    if not (declared := _DECLARATION.match(content[:2000])):
        return None
    try:
        name = codecs.lookup(declared[1].decode()).name
        is_utf8 = content.decode("utf-8", "ignore").encode() == content
        is_default = name.startswith(("utf", "ascii")) or name in ("iso8859-1", "cp1252")
        return name if not (is_utf8 or is_default) and content.decode(name) else None
    except (LookupError, ValueError):
        return None


def html_rows(text: str, label: str) -> Rows:
    """The rows of all the page's tables, one under another, as a spreadsheet would show them."""
    reader = _Page(label)
    reader.read(text)
    if not reader.rows:
        raise InputError(
            f"{label} is a web page or XML without a table, perhaps a page of error or for "
            "logging in. Export it again, as CSV or Excel."
        )
    return reader.rows


def xml_sheets(text: str, label: str) -> list[tuple[str, Rows]]:
    """The visible sheets, each with its name."""
    if not re.search(r"</(\w+:)?Workbook>", text):
        raise InputError(f"{label} is cut short. Export it again.")
    reader = _Workbook(label)
    reader.read(text)
    return reader.sheets


class _Tables(HTMLParser):
    """Gathers text into the cells of rows."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self.label = label
        self.rows: Rows = []
        self.pieces: list[str] | None = None
        self.span, self.cells = 1, 0

    def read(self, text: str) -> None:
        try:
            self.feed(text)
            self.close()
        except AssertionError as error:  # How the parser rejects a declaration.
            raise InputError(f"{self.label} is damaged ({error}). Export it again.") from None
        self.end_cell()

    def handle_data(self, data: str) -> None:
        if self.pieces is not None:
            self.pieces.append(data)

    def start_row(self, number: int = 0) -> None:
        self.end_cell()
        self.rows.append((number or (self.rows[-1][0] if self.rows else 0) + 1, []))

    def pad(self, width: int) -> None:
        row = self.rows[-1][1]
        self.cells += max(width - len(row), 0)
        size_limits.check_shape(len(self.rows), width, self.cells, self.label)
        row.extend([""] * (width - len(row)))

    def end_cell(self) -> None:
        if self.pieces is not None and self.rows:
            row = self.rows[-1][1]
            place = len(row)
            self.pad(place + max(self.span, 1))
            row[place] = self.shown(" ".join("".join(self.pieces).split()))
        self.pieces = None

    def shown(self, text: str) -> str:
        return text


class _Page(_Tables):
    def __init__(self, label: str) -> None:
        super().__init__(label)
        self.covered_until: dict[int, int] = {}
        """By column, the last row that a cell above reaches down to."""

    def handle_starttag(self, tag: str, attrs: _Attributes) -> None:
        if tag == "tr":
            self.start_row()
        elif tag == "table":
            self.covered_until = {}
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("td", "th"):
            if not self.rows:
                self.start_row()
            self.end_cell()
            number, row = self.rows[-1]
            while self.covered_until.get(len(row), 0) >= number:
                self.pad(len(row) + 1)
            self.pieces, self.span = [], _count(attrs, "colspan") or 1
            if (height := _count(attrs, "rowspan")) > 1:
                size_limits.check_shape(0, self.span, 0, self.label)
                places = range(len(row), len(row) + self.span)
                self.covered_until |= dict.fromkeys(places, number + height - 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.end_cell()


class _Workbook(_Tables):
    CDATA_CONTENT_ELEMENTS = ()  # type: ignore[misc, unused-ignore]  # Here a style has tags inside.

    def __init__(self, label: str) -> None:
        super().__init__(label)
        self.sheets: list[tuple[str, Rows]] = []
        self.percent_styles: set[str] = set()
        self.style, self.is_number, self.in_visibility = "", False, False

    def handle_starttag(self, tag: str, attrs: _Attributes) -> None:
        tag = tag.rpartition(":")[2]
        self.in_visibility = tag == "visible"
        if tag == "style":
            self.style = _attribute(attrs, "id")
        elif tag == "numberformat":
            shape = re.sub(r'"[^"]*"', "", _attribute(attrs, "format"))
            if shape == "Percent" or "%" in shape:
                self.percent_styles.add(self.style)
        elif tag == "worksheet":
            self.rows = []
            self.sheets.append((_attribute(attrs, "name"), self.rows))
        elif tag == "row":
            self.start_row(_count(attrs, "index"))
        elif tag == "cell" and self.rows:
            self.end_cell()
            self.pad(_count(attrs, "index") - 1)
            self.pieces, self.span = [], _count(attrs, "mergeacross") + 1
            self.style, self.is_number = _attribute(attrs, "styleid"), False
        elif tag == "data":
            self.is_number = _attribute(attrs, "type") == "Number"
        elif tag == "comment":
            self.end_cell()

    def handle_endtag(self, tag: str) -> None:
        self.in_visibility = False
        if tag.rpartition(":")[2] in ("data", "cell"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self.in_visibility and "Hidden" in data:
            del self.sheets[-1:]
        super().handle_data(data)

    def unknown_decl(self, data: str) -> None:
        super().handle_data(data.removeprefix("CDATA["))

    def shown(self, text: str) -> str:
        is_percent = self.is_number and self.style in self.percent_styles
        if is_percent and re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d+)?", text):
            return f"{100 * float(text):.15g}%"
        return text


def _attribute(attributes: _Attributes, wanted: str) -> str:
    return next((value or "" for key, value in attributes if key.rpartition(":")[2] == wanted), "")


def _count(attributes: _Attributes, wanted: str) -> int:
    value = _attribute(attributes, wanted)
    return int(value[:9]) if value.isdecimal() else 0
