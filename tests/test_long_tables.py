"""A long table's rows, which are put straight into the XML, against those that XlsxWriter writes."""

import io
import zipfile
from datetime import date
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from office import recalculated

from factormodel.reports import long_tables
from factormodel.reports.content import DATE, FLAG, MONEY, TEXT, Column, Sheet, Table
from factormodel.reports.workbook import plain_workbook

COLUMNS = [
    Column("name", "Name", TEXT),
    Column("weight", "Weight", heat=True),
    Column("value", "Value", MONEY),
    Column("day", "Day", DATE),
    Column("held", "Held", FLAG),
]


def table_of(names, weights, **options):
    rows = np.arange(len(names))
    frame = pd.DataFrame({"name": pd.Series(names, dtype=object), "weight": weights})
    frame = frame.assign(value=1000 * rows, day=pd.date_range("2020-02-27", periods=len(rows)))
    return Table("Lines", frame.assign(held=rows % 2 == 0), COLUMNS, **options)


def written(tables, fewest_rows):
    with mock.patch.object(long_tables, "FEWEST_ROWS", fewest_rows):
        return plain_workbook([Sheet("Empty", "None.", []), Sheet("Book", "All lines.", tables)])


def as_read(workbook):
    page = openpyxl.load_workbook(io.BytesIO(workbook))["Book"]
    looks = ("value", "data_type", "number_format", "font", "fill", "border", "alignment")
    return {
        "cells": [[repr(getattr(cell, look)) for look in looks] for row in page for cell in row],
        "heights": {row: each.height for row, each in page.row_dimensions.items()},
        "tables": {each.name: (each.ref, repr(each.autoFilter)) for each in page.tables.values()},
        "size": page.dimensions,
    }


def takes_the_short_cut(workbook):
    return b"inlineStr" in zipfile.ZipFile(io.BytesIO(workbook)).read("xl/worksheets/sheet2.xml")


@pytest.mark.parametrize("total", [None, {"name": "Total", "weight": 1.0}])
def test_two_long_tables_read_as_xlsxwriter_would_write_them(total):
    names = ["A", "=1+1", " <b>R&D</b> ", "", None, "比特币", "long name " * 30, "007", "Z"]
    weights = [0.1, np.nan, -1e-20, np.inf, 0.0, 1e300, 1 / 3, -0.5, 2.0]
    tables = [table_of(names, weights, total=total), table_of(names[::-1], weights)]
    quick, usual = written(tables, 3), written(tables, 1000)
    assert takes_the_short_cut(quick)
    assert not takes_the_short_cut(usual)
    assert as_read(quick) == as_read(usual)


@given(st.lists(st.tuples(st.text(max_size=12), st.floats()), min_size=3, max_size=5))
def test_any_text_and_number_reads_the_same(rows):
    tables = [table_of(*map(list, zip(*rows, strict=True)))]
    assert as_read(written(tables, 3)) == as_read(written(tables, 1000))


def test_libreoffice_reads_every_row(tmp_path):
    count = long_tables.FEWEST_ROWS
    names, weights = [f"=R&D {row}" for row in range(count)], np.arange(count) / 8
    workbook = written([table_of(names, weights)], count)
    assert takes_the_short_cut(workbook)
    [path] = recalculated([workbook], tmp_path)
    rows = list(openpyxl.load_workbook(path, data_only=True)["Book"].values)[-count:]
    assert [row[:2] for row in rows] == list(zip(names, weights, strict=True))
    assert rows[2][3].date() == date(2020, 2, 29)
