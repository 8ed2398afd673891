"""The workbook as LibreOffice recalculates and prints it."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from office import convert, inputs_for, named, opened, recalculated, typed
from PIL import Image

import factormodel as fm
from factormodel.config.layering import lay_over
from factormodel.portfolio.book import open_books
from factormodel.reports.sheets.live import live_sheets
from factormodel.reports.sheets.live_packing import Packing
from factormodel.reports.workbook import plain_workbook
from factormodel.risk import live_lines
from factormodel.risk.review import review

BOOKS = {
    "plain": ("holdings.csv", {}),
    "month": ("holdings.csv", {"horizon": 21, "paths": 4000}),
    "hedged": ("hedged.csv", {}),
    "hedged month": ("hedged.csv", {"horizon": 21, "paths": 4000}),
    "student": ("holdings.csv", {"method": "student-t", "confidence": 0.975}),
    "expansion": ("holdings.csv", {"method": "cornish-fisher"}),
    "cash": ({"Cash": 1}, {}),
    "crowded": ("holdings.csv", {}),
}
MOST_HELD_IF_CROWDED = 4


class Case(NamedTuple):
    book: str
    weights: dict
    tolerance: float = 0.0
    assumptions: dict | None = None


NO_COINS = dict.fromkeys(["BTC", "ETH", "WBTC", "SIMNEW", "USDC"], 0)
NEW_EVENT = {
    "Confidence": 0.975,
    "Event_probability": 0.02,
    "Event_loss": 0.95,
    "Event_spread": 0.1,
}
FOLLOWED = {
    "more coins": Case("plain", {"BTC": 0.12, "MINER": -0.03, "SIMB": 0.04, "SIMC": 0.01}, 0.005),
    "no coins": Case("plain", NO_COINS, 0.005),
    "another event": Case("plain", {"BTC": 0.12}, 0.02, NEW_EVENT),
    "a month": Case("month", {"ETH": 0.1, "STOCKS": 0.28, "BONDS": 0.34}, 0.05),
    "under options": Case("hedged", {"ETH": 0.06, "BTC": 0.03}, 0.005),
    "a month under options": Case("hedged month", {"ETH": 0.2}, 0.05),
    "student-t": Case("student", {"BTC": 0.12}, 0.05),
    "from cash": Case("cash", {"BTC": 0.1}, 0.005),
    "beside fixed lines": Case("crowded", {"STOCKS": 0.1}, 0.005),
}
WITHHELD = {
    "too large": Case("plain", {"BTC": 2}),
    "Pick one": Case("plain", {"NOSUCH": 0.1}),
    "custodian": Case("plain", {"BTC": -0.05}),
    "confidence": Case("plain", {}, assumptions={"Confidence": 0.9999}),
    "Cornish-Fisher": Case("expansion", {"BTC": 0.05}),
    "size of event": Case("hedged month", {}, assumptions={"Event_loss": 0.5}),
}
# A trade too small to matter makes the formulas unpack every outcome.
BARELY_CHANGED = {
    "plain": Case("plain", {"SIMB": 1e-10}),
    "hedged month": Case("hedged month", {"SIMB": 1e-10}),
}


@pytest.fixture(scope="module")
def office():
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs LibreOffice Calc and poppler")


@pytest.fixture(scope="module")
def asked(demo_original):
    """A book's holdings, benchmark and options."""

    def asked(name):
        holdings, risk = BOOKS[name]
        holdings = demo_original / holdings if isinstance(holdings, str) else holdings
        return holdings, demo_original / "policy.csv", risk

    return asked


@pytest.fixture(scope="module")
def workbook(demo_model, asked):
    @cache
    def workbook(name):
        holdings, benchmark, risk = asked(name)
        settings = lay_over(demo_model.settings, {"risk": risk})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("factormodel.risk.review.year_tail", lambda *_: None)
            if name == "crowded":
                patch.setattr(live_lines, "MOST_HELD", MOST_HELD_IF_CROWDED)
            books = open_books(demo_model, settings, holdings, benchmark)
            return plain_workbook(live_sheets(review(*books, settings)))

    return workbook


@pytest.fixture(scope="module")
def fresh(office, workbook, tmp_path_factory):
    """Each case's workbook, once LibreOffice has worked it out."""
    cases, changed = FOLLOWED | WITHHELD | BARELY_CHANGED, []
    for case in cases.values():
        inputs = inputs_for(workbook(case.book), case.weights)
        inputs |= {name: [value] for name, value in (case.assumptions or {}).items()}
        changed.append(typed(workbook(case.book), inputs))
    paths = recalculated(changed, tmp_path_factory.mktemp("live"))
    return {name: opened(path.read_bytes()) for name, path in zip(cases, paths, strict=True)}


def as_on_the_sheet(calm, wild):
    figures = [getattr(side, key) for key in ("volatility", "var", "es") for side in (calm, wild)]
    return [*figures, calm.tracking_error]


@pytest.mark.parametrize("name", BOOKS)
def test_it_starts_from_the_engines_figures(demo_model, asked, workbook, name):
    holdings, benchmark, risk = asked(name)
    model = replace(demo_model, settings=lay_over(demo_model.settings, {"risk": risk}))
    sides = [model.risk(holdings, events=events, benchmark=benchmark) for events in (False, True)]
    shown = named(opened(workbook(name)), "Live_results")[:7]
    assert shown == pytest.approx(as_on_the_sheet(*sides), rel=1e-12)


@pytest.mark.parametrize("name", FOLLOWED)
def test_it_follows_the_engine_through_trades(demo_model, asked, fresh, name):
    case = FOLLOWED[name]
    holdings, benchmark, risk = asked(case.book)
    settings = {"risk": risk}
    if case.assumptions:
        confidence, probability, loss, spread = case.assumptions.values()
        market = {"probability": probability, "loss": loss, "loss_volatility": spread}
        settings = {"risk": {"confidence": confidence}, "events": {"market": market}}
    calm, wild = (
        fm.what_if(
            demo_model,
            holdings,
            case.weights,
            benchmark=benchmark,
            events=events,
            settings=settings,
        ).after
        for events in (False, True)
    )
    shown, expected = named(fresh[name], "Live_results")[:7], as_on_the_sheet(calm, wild)
    assert shown == pytest.approx(expected, rel=case.tolerance)
    assert shown != pytest.approx(named(fresh[name], "Live_results", 2)[:7], rel=0.05)
    assert (shown[0], shown[6]) == pytest.approx((expected[0], expected[6]), rel=1e-4)
    assert named(fresh[name], "Live_check") == ["The figures follow your changes."]


def test_contributions_and_cash_follow_too(demo_model, demo_original, fresh):
    book, weights = fresh["more coins"], FOLLOWED["more coins"].weights
    after = fm.what_if(demo_model, demo_original / "holdings.csv", weights, events=False).after
    for column, key in enumerate(["weight", "volatility"]):
        shown = {}
        for name in ("Your_weights", "Picked_weights"):
            shown |= dict(zip(named(book, name, -1), named(book, name, column), strict=True))
        del shown[None]
        assert shown == pytest.approx(after.positions[key].to_dict(), abs=1e-8)


@pytest.mark.parametrize("reason", WITHHELD)
def test_what_it_cannot_follow_is_withheld_with_the_reason(fresh, reason):
    (status,) = named(fresh[reason], "Live_check")
    assert status.startswith("n/a: ")
    assert reason in status
    assert named(fresh[reason], "Live_results")[3:6:2] == ["n/a", "n/a"]


@pytest.mark.parametrize("name", BARELY_CHANGED)
def test_stored_results_are_what_the_formulas_give(workbook, fresh, name):
    stored, count = opened(workbook(name)), 0
    for sheet in opened(workbook(name), formulas=True):
        sides = (sheet.values, stored[sheet.title].values, fresh[name][sheet.title].values)
        for number, rows in enumerate(zip(*sides, strict=False), 1):
            # The picked coin's own row has changed, and so has the status.
            if rows[2][0] == "SIMB" or str(rows[1][0]).startswith("Nothing is changed"):
                continue
            for text, kept, worked_out in zip(*rows, strict=False):
                if str(text).startswith("="):
                    count += 1
                    assert (worked_out or 0) == pytest.approx(kept or 0, abs=1e-7), (sheet, number)
    assert count > 1000


def test_a_book_with_too_many_assets_says_that_some_are_fixed(workbook):
    book = opened(workbook("crowded"))
    assert len(named(book, "Held_weights")) == MOST_HELD_IF_CROWDED
    assert any("rest are fixed" in str(row[0]) for row in book["Live what-if"].values)


def test_formulas_use_only_what_excel_2016_has(workbook):
    known = "ABS AND IF INDEX INT ISNUMBER MATCH MAX MID MIN OR REPT SQRT SUM SUMPRODUCT"
    book = opened(workbook("hedged month"), formulas=True)
    cells = {
        cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, str)
    }
    formulas = [cell for cell in cells if cell.startswith("=")]
    assert set(re.findall(r"([A-Z.]+)\(", " ".join(formulas))) == set(known.split())
    assert max(map(len, formulas)) < 8192
    assert [sheet.title for sheet in book if sheet.sheet_state == "visible"] == ["Live what-if"]


@given(arrays(float, (3, 4), elements=st.floats(-1e3, 1e3).map(lambda x: round(x, 9))))
def test_packed_numbers_come_back_within_half_a_step(numbers):
    packing = Packing("Packed", 5)
    starts = packing.add(numbers[:, :1]) + packing.add(numbers[:, 1:])
    for row, text, step in zip(numbers, *packing.packed(), strict=True):
        digits = np.array([int(text[start - 1 : start + 4]) for start in starts])
        assert (digits - packing.zero) * step == pytest.approx(row, abs=0.501 * step)


def test_the_printed_workbook_has_a_one_page_summary_and_no_error(demo_original, tmp_path, office):
    (pdf,) = convert([demo_original / "report.xlsx"], "pdf", tmp_path)
    text = subprocess.run(
        ["pdftotext", "-layout", pdf, "-"], check=True, capture_output=True, text=True
    ).stdout
    assert text.count("Summary, page") == 1
    assert not re.search(r"###|#(N/A|REF|NAME|VALUE|DIV|NUM)|Err:\d|\bnan\b", text)


def test_sheets_are_guided_and_charted(demo_original):
    book = openpyxl.load_workbook(demo_original / "report.xlsx")
    assert sum(len(sheet._charts) for sheet in book) >= 10
    for sheet in book:
        assert len(sheet["A2"].value) > 20
        assert sheet.print_area or sheet.sheet_state == "hidden"
        assert not any(
            "_" in column.name for table in sheet.tables.values() for column in table.tableColumns
        )


def test_a_logo_and_a_title_come_from_the_settings(demo_model, tmp_path):
    Image.new("RGB", (900, 300), "navy").save(tmp_path / "logo.png")
    settings = {"report": {"title": "Our committee", "logo": tmp_path / "logo.png"}}
    page = openpyxl.load_workbook(
        fm.write_report(demo_model, {"BTC": 1}, tmp_path / "r.xlsx", settings=settings)
    )["Summary"]
    assert (page["A1"].value, len(page._images)) == ("Our committee", 1)
