"""The workbook as LibreOffice recalculates and prints it."""

import os
import re
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from PIL import Image

import factormodel as fm


@pytest.fixture
def convert(tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs LibreOffice Calc and poppler")

    def convert(path, kind):
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            kind,
            "--outdir",
            tmp_path / "out",
            path,
        ]
        subprocess.run(command, check=True, capture_output=True, timeout=180)
        return tmp_path / "out" / f"{path.stem}.{kind}"

    return convert


def named(book, name):
    ((sheet, cells),) = book.defined_names[name].destinations
    found = book[sheet][cells]
    return [cell for row in found for cell in row] if isinstance(found, tuple) else [found]


def recalculated(book, tmp_path, convert):
    """Saving through openpyxl removes every stored result."""
    book.save(tmp_path / "bare.xlsx")
    assert (
        named(openpyxl.load_workbook(tmp_path / "bare.xlsx", data_only=True), "Calm")[0].value
        is None
    )
    return openpyxl.load_workbook(convert(tmp_path / "bare.xlsx", "xlsx"), data_only=True)


@pytest.mark.parametrize("holdings", [None, {"Cash": 1}, {"BTC": 1}])
def test_stored_results_are_what_the_formulas_give(
    demo_original, demo_model, tmp_path, convert, holdings
):
    path = (
        fm.write_report(demo_model, holdings, tmp_path / "own.xlsx")
        if holdings
        else demo_original / "report.xlsx"
    )
    book, stored = openpyxl.load_workbook(path), openpyxl.load_workbook(path, data_only=True)
    fresh = recalculated(book, tmp_path, convert)
    formulas = [
        (s.title, c.coordinate)
        for s in book
        for row in s.iter_rows()
        for c in row
        if c.data_type == "f"
    ]
    assert len(formulas) > 300
    for sheet, cell in formulas:
        # With no risk at all, rounding alone decides which side of zero a bisection step falls.
        if not (holdings == {"Cash": 1} and sheet == "Live model" and cell[0] == "E"):
            assert (fresh[sheet][cell].value or 0) == pytest.approx(
                stored[sheet][cell].value or 0, abs=1e-6
            ), (sheet, cell)


@pytest.mark.parametrize(("confidence", "probability"), [(0.975, 0.002), (0.995, 0.02)])
def test_changed_inputs_give_the_librarys_figures(
    demo_original, demo_model, tmp_path, convert, confidence, probability
):
    book = openpyxl.load_workbook(demo_original / "report.xlsx")
    weights = demo_model.risk(demo_original / "holdings.csv").positions["weight"].drop("Cash")
    weights[["BTC", "MINER"]] = 0.15, -0.03
    changes = {
        "Confidence": [confidence],
        "Event_probability": [probability],
        "Event_loss": [0.95],
        "Your_weights": weights,
    }
    for name, values in (
        changes | {"Picked_coins": ["SIMB", "SIMC"], "Picked_weights": [0.04, 0.01]}
    ).items():
        for cell, value in zip(named(book, name), values, strict=False):
            cell.value = value
    fresh = recalculated(book, tmp_path, convert)
    events = {
        "market": {"probability": probability, "loss": 0.95},
        "stablecoin": {"annual_probability": 0},
    }
    model, held = (
        replace(demo_model, settings=fm.Settings(events=events)),
        {**weights, "SIMB": 0.04, "SIMC": 0.01},
    )
    calm, wild = (
        model.risk(held, confidence, 1, e, method="normal", benchmark=demo_original / "policy.csv")
        for e in (False, True)
    )
    expected = [
        calm.volatility,
        wild.volatility,
        calm.var,
        wild.var,
        calm.es,
        wild.es,
        calm.tracking_error,
    ]
    assert [cell.value for cell in named(fresh, "Live_results")][:7] == pytest.approx(
        expected, abs=1e-6
    )
    parts = [
        cell.offset(column=1).value
        for name in ("Your_weights", "Picked_weights")
        for cell in named(fresh, name)
    ]
    assert [part for part in parts if part] == pytest.approx(
        calm.positions["volatility"].tolist(), abs=1e-6
    )


def test_the_printed_workbook_has_a_one_page_summary_and_no_error(demo_original, convert):
    pdf = convert(demo_original / "report.xlsx", "pdf")
    text = subprocess.run(
        ["pdftotext", "-layout", pdf, "-"], check=True, capture_output=True, text=True
    ).stdout
    assert text.count("Summary, page") == 1
    assert not re.search(r"###|#(N/A|REF|NAME|VALUE|DIV|NUM)|Err:\d|\bnan\b", text)


def test_sheets_are_linked_guided_and_charted(demo_original):
    book = openpyxl.load_workbook(demo_original / "report.xlsx")
    links = [row[0].hyperlink.location for row in book["Contents"].iter_rows(min_row=4)]
    assert links == [f"'{name}'!A1" for name in book.sheetnames if name != "Contents"]
    assert sum(len(sheet._charts) for sheet in book) >= 10
    for sheet in book:
        assert len(sheet["A2"].value) > 20
        assert sheet.print_area
        assert not any(
            "_" in column.name for table in sheet.tables.values() for column in table.tableColumns
        )
    assert pd.read_excel(demo_original / "report.xlsx", "Live what-if").iloc[3, 1] > 0


def test_a_logo_and_a_title_come_from_the_settings(demo_model, tmp_path):
    Image.new("RGB", (900, 300), "navy").save(tmp_path / "logo.png")
    settings = {"report": {"title": "Our committee", "logo": tmp_path / "logo.png"}}
    page = openpyxl.load_workbook(
        fm.write_report(demo_model, {"BTC": 1}, tmp_path / "r.xlsx", settings=settings)
    )["Summary"]
    assert (page["A1"].value, len(page._images)) == ("Our committee", 1)
