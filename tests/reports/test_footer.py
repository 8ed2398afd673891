import io
import re
import zipfile
from xml.etree import ElementTree

import pytest

from factormodel.reports.content import Sheet
from factormodel.reports.workbook import render


def printed_footer(text):
    """The left part as Excel prints it, after checking its size and the rest of the footer."""
    with zipfile.ZipFile(io.BytesIO(render([Sheet("Page", "A guide.", [])], text))) as book:
        code = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml")).find(".//{*}oddFooter")
    assert len(code.text.encode("utf-16-le")) <= 2 * 255
    tokens = re.findall(r"&\d+ ?|&.|[^&]", code.text)
    assert [token.strip() for token in tokens if token[0] == "&" and token != "&&"] == [
        *("&L", "&9", "&R", "&9", "&A", "&P", "&N")
    ]
    return "".join(token[-1] for token in tokens[2 : tokens.index("&R")])


@pytest.mark.parametrize(
    "name", ["401k", "2030 Target", "P&G", "R&D &", "A&&B", "&[Picture]", "&[Page]", '&"Arial"']
)
def test_a_books_name_is_printed_as_it_is(name):
    assert printed_footer(f"{name}, 2023-12-29") == f"{name}, 2023-12-29"


@pytest.mark.parametrize("letter", ["x", "&", "7", "\N{ROCKET}"])
def test_a_long_name_is_cut_and_keeps_its_date(letter):
    printed = printed_footer(f"{letter * 300}, 2023-12-29")
    assert re.fullmatch(f"{letter}+…{letter}+, 2023-12-29", printed)


def test_a_name_stays_on_one_line():
    assert printed_footer("One\nTwo\x07") == "One Two "
