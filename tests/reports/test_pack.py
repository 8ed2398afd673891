"""The committee's pack as LibreOffice prints it, on the demo's simulated market."""

import os
import re
import shutil
import subprocess
from typing import NamedTuple
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import factormodel as fm
from factormodel.reports import committee
from factormodel.reports.content import DATE, Chart, Column, Sheet, Table
from factormodel.reports.workbook import render

BOOKS = ["report", "hedged", "small", "crowded"]
SPANS = {
    "Two runs": pd.to_datetime(["2023-12-29", "2024-01-31"]),
    "A quarter": pd.bdate_range("2023-10-02", "2023-12-29"),
    "Three years": pd.bdate_range("2021-01-01", "2023-12-29"),
}


class Page(NamedTuple):
    sheet: str
    texts: list[str]
    smallest_type: float


def crowded_book():
    """5,000 lines, of which 150 are options, at 40 custodians with long names."""
    options = [f"ETH-29MAR24-{3000 + 20 * step}-P" for step in range(150)]
    assets = [*options, *["BTC", "ETH", "STOCKS", "SIMB", "Cash"] * 970]
    return pd.DataFrame(
        {
            "Asset": assets,
            "Quantity": [-3.0] * len(options) + [0.1, 1.0, 50.0, 10.0, 1e4] * 970,
            "Custodian": [f"Custody and Trust Company no. {n % 40}" for n in range(len(assets))],
        }
    )


def crowded_limits():
    """50 that match nothing, 27 that are kept, and last of all 3 that are breached."""
    terms = [{"group": f"Sleeve {n}", "max": 0.9} for n in range(50)]
    terms += [{"position": "BTC", "max": most} for most in [0.9] * 27 + [0.001] * 3]
    return [{"name": f"Limit {n}", "measure": "weight", **each} for n, each in enumerate(terms)]


def dated_sheet(name, dates):
    frame = pd.DataFrame({"day": dates, "x": 0.1})
    table = Table("", frame, [Column("day", "Day", DATE), Column("x", "X")], printed=False)
    return Sheet(name, "A guide.", [Chart("line", "X", table, "day", ["x"], "", ""), table])


@pytest.fixture(scope="module")
def folder(demo_original, demo_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    for name in ("report", "hedged"):
        shutil.copy(demo_original / f"{name}.xlsx", folder)
    small = {"STOCKS": 0.6, "BTC": 0.05, "Cash": 0.35}
    fm.write_report(demo_model, small, folder / "small.xlsx", settings={"limits": []})
    settings = {"limits": crowded_limits()}
    fm.write_report(demo_model, crowded_book(), folder / "crowded.xlsx", settings=settings)
    sheets = [dated_sheet(*span) for span in SPANS.items()]
    (folder / "dates.xlsx").write_bytes(render(sheets, "Dates"))
    return folder


@pytest.fixture(scope="module")
def printed(folder):
    if not (shutil.which("soffice") and shutil.which("pdftohtml")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs LibreOffice Calc and poppler")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", folder]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=600)
    return {path.stem: pages_of(path) for path in folder.glob("*.pdf")}


def pages_of(pdf):
    # Sizes come as whole numbers, and 3 is the largest zoom that is allowed.
    command = ["pdftohtml", "-xml", "-i", "-stdout", "-zoom", "3", pdf]
    root = ElementTree.fromstring(subprocess.run(command, check=True, capture_output=True).stdout)
    sizes = {font.get("id"): int(font.get("size")) / 3 for font in root.iter("fontspec")}
    pages = []
    for page in root.iter("page"):
        texts = ["".join(text.itertext()).strip() for text in page.iter("text")]
        (sheet,) = re.findall(r"^(.+), page \d+ of \d+$", "\n".join(texts), re.MULTILINE)
        pages.append(Page(sheet, texts, min(sizes[text.get("font")] for text in page.iter("text"))))
    return pages


def opened(folder, name):
    return openpyxl.load_workbook(folder / f"{name}.xlsx")


def words(sheet):
    return " ".join(cell for row in sheet.values for cell in row if isinstance(cell, str))


def test_there_are_no_more_questions_than_pages():
    assert len(committee.PAGES) <= 10


@pytest.mark.parametrize("name", BOOKS)
def test_the_committee_gets_a_page_a_question_and_the_rest_is_marked(printed, name):
    sheets = [page.sheet for page in printed[name]]
    count = sheets.index("Contents")
    assert sheets[0] == "Summary"
    assert len(set(sheets[:count])) == count <= 10
    marked = ["APPENDIX" in page.texts for page in printed[name]]
    assert marked == [False] * count + [True] * (len(sheets) - count)


@pytest.mark.parametrize("name", BOOKS)
def test_no_type_is_below_eight_points_and_no_figure_is_hidden(printed, name):
    assert {
        page.sheet: page.smallest_type for page in printed[name] if page.smallest_type < 8
    } == {}
    assert not [text for page in printed[name] for text in page.texts if "###" in text]


@pytest.mark.parametrize("name", BOOKS)
def test_the_contents_link_to_each_sheet_in_sight_and_give_its_page(folder, printed, name):
    book, sheets = opened(folder, name), [page.sheet for page in printed[name]]
    rows = [row for row in book["Contents"].iter_rows() if row[0].hyperlink]
    visible = [s.title for s in book if s.sheet_state == "visible" and s.title != "Contents"]
    assert [row[0].hyperlink.location for row in rows] == [f"'{title}'!A1" for title in visible]
    assert [row[2].value for row in rows] == [sheets.index(title) + 1 for title in visible]


def test_what_is_empty_is_left_out_with_the_reason(folder):
    book = opened(folder, "small")
    for name in ("Limits", "Liquidity", "Derivatives", "Change", "Backtest", "Recorded risk"):
        assert name not in book.sheetnames
        assert re.search(rf"{name}: \w+ \w+", words(book["Contents"]))
    assert {"Limits", "Change", "Backtest"} <= set(opened(folder, "report").sheetnames)


def test_a_book_without_crypto_has_no_sheet_on_events(demo_model, tmp_path):
    book = openpyxl.load_workbook(fm.write_report(demo_model, {"STOCKS": 1}, tmp_path / "a.xlsx"))
    assert "Event risk" not in book.sheetnames
    assert "Event risk: no event touches" in words(book["Contents"])
    assert "By asset class" not in words(book["Risk sources"])


def test_a_page_that_is_cut_keeps_the_breaches_and_the_appendix_has_the_rest(folder):
    book = opened(folder, "crowded")
    page, whole = (
        set(re.findall(r"Limit \d+", words(book[name]))) for name in ("Limits", "Limits, in full")
    )
    assert {"Limit 77", "Limit 78", "Limit 79"} < page < whole
    assert len(whole) == 80
    assert f"{len(page)} of 80 rows. The sheet 'Limits, in full'" in words(book["Limits"])


@pytest.mark.parametrize(
    ("name", "notation"),
    [("Two runs", "%d %b %Y"), ("A quarter", "%d %b %Y"), ("Three years", "%b %Y")],
)
def test_an_axis_of_dates_shows_whole_years_within_its_span(printed, name, notation):
    (page,) = (page for page in printed["dates"] if page.sheet == name)
    labels = re.findall(r"(?:\b\d+ )?[A-Z][a-z]{2} \d{4}", "\n".join(page.texts))
    dates = pd.to_datetime(labels, format=notation)
    assert len(dates) >= 2
    assert dates.is_unique
    assert dates.min() > SPANS[name][0] - pd.Timedelta(days=7)
    assert dates.max() <= SPANS[name][-1]
