import openpyxl
import pandas as pd
import pytest
from helpers import run_cli

import factormodel as fm
from factormodel.reports.content import DATE, Chart, Column, Sheet, Table, label
from factormodel.reports.workbook import render


def row_of(sheet, first):
    return next(row for row in sheet.iter_rows() if row[0].value == first)


def test_the_workbook_holds_the_figures_of_the_json_as_formatted_numbers(demo):
    printed = run_cli(demo, "run", "--json").json
    book = openpyxl.load_workbook(demo / "report.xlsx")
    wanted = {
        "Summary",
        "Positions",
        "Factors",
        "Crypto factors",
        "Mapping",
        "Event risk",
        "Coverage",
    }
    assert wanted <= set(book.sheetnames)
    _, market, total, _, money, *_ = row_of(book["Summary"], "ES, 99%, 1 day")
    assert market.value == pytest.approx(printed["without_events"]["es"])
    assert total.value == pytest.approx(printed["es"])
    assert money.value == pytest.approx(printed["amounts"]["es"])
    assert total.number_format == "0.00%"
    assert pytest.approx(printed["es"]) in [
        cell.value for cell in row_of(book["Positions"], "Total")
    ]


def test_users_text_stays_text(frames, tmp_path):
    coins, factors, assets = frames
    model = fm.estimate(fm.load_market(coins, factors, assets.rename(columns={"SPY": "=1+1"})))
    lines = pd.DataFrame({"asset": ["=1+1", "BTC"], "weight": [0.9, 0.1], "=A1": ["@x", "a\x07"]})
    holdings = fm.Holdings(lines, name="Growth/Income [a name of more than 31 characters] & co")
    book = openpyxl.load_workbook(fm.write_report(model, holdings, tmp_path / "out.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=A1")} == {"s"}


def test_zoned_dates_and_missing_numbers_give_a_valid_workbook(tmp_path):
    days = pd.date_range("2024-01-01", periods=3, tz="Europe/Paris")
    frame = pd.DataFrame({"day": days, "x": [float("nan"), float("inf"), 0.5]})
    before = frame.copy()
    table = Table("", frame, [Column("day", "Day", DATE), Column("x", "X")])
    (tmp_path / "out.xlsx").write_bytes(render([Sheet("One", "A guide.", [table])], "footer"))
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["One"].values)[3:]
    assert [(row[0].day, row[1]) for row in rows] == [(1, None), (2, None), (3, 0.5)]
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("book", [{"BTC": 1}, {"Cash": 1}, {"BTC": 1, "ETH": -1}])
def test_a_crypto_only_model_and_odd_books(frames, tmp_path, book):
    path = fm.write_report(fm.estimate(fm.load_market(frames[0])), book, tmp_path / "out.xlsx")
    sheets = openpyxl.load_workbook(path)
    assert "Mapping" not in sheets.sheetnames
    texts = [str(row[0]) for row in sheets["Contents"].values]
    assert any(text.startswith("Mapping:") and "no host factors" in text for text in texts)


@pytest.mark.parametrize(("heights", "start"), [([0.98, 1.0], 0), ([-0.1, 1.0], None)])
def test_columns_stand_on_zero_and_none_is_cut_off(tmp_path, heights, start):
    frame = pd.DataFrame({"name": ["a", "b"], "x": heights})
    table = Table("", frame, [label("name", "Name"), Column("x", "X")])
    chart = Chart("column", "Heights", table, "name", ["x"], "Name", "Height")
    (tmp_path / "out.xlsx").write_bytes(
        render([Sheet("One", "A guide.", [table, chart])], "footer")
    )
    assert (
        openpyxl.load_workbook(tmp_path / "out.xlsx")["One"]._charts[0].y_axis.scaling.min == start
    )


def test_compact_charts_and_the_unprinted_data_behind_them(tmp_path):
    days = pd.bdate_range("2021-01-01", "2023-12-29")
    frame = pd.DataFrame({"day": days, "x": range(len(days))})
    columns = [Column("day", "Day", DATE), Column("x", "X")]
    apart = Table("", frame, columns, own_sheet="Data", printed=False)
    below = Table("Below", frame.head(3), columns, printed=False)
    wide = Chart("line", "Wide", apart, "day", ["x"], "", "", height=120, alone=True)
    half = Chart("line", "Half", below, "day", ["x"], "", "", height=90)
    sheet = Sheet("One", "A guide.", [below, apart, wide, half, half], one_page=True)
    (tmp_path / "out.xlsx").write_bytes(render(sheet.split(), "footer"))
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book["Data"].sheet_state == "hidden"
    first, left, right = (chart.anchor for chart in book["One"]._charts)
    assert first.to.row < left._from.row == right._from.row
    assert first.to.row - first._from.row > left.to.row - left._from.row
    last_printed = int(book["One"].print_area.rpartition("$")[2])
    assert right.to.row < last_printed < row_of(book["One"], "Below")[0].row
