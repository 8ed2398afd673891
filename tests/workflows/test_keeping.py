"""The monthly job, when a file fails after the long work."""

import errno
import os
from pathlib import Path

import openpyxl
import pytest
from helpers import contents, run_cli

import factormodel as fm
from factormodel.reports import committee
from factormodel.support import files
from factormodel.workflows import monthly, update

SETTINGS = """
[backtest]
years = 0
[tails]
replications = 50
paths = 2000
[[limits]]
measure = "es"
max = {limit}
"""


@pytest.fixture(scope="module")
def remembered():
    return {}


@pytest.fixture
def job(market, model, remembered, tmp_path, monkeypatch):
    """Runs the command. What is estimated, examined and drawn is worked out once for each limit."""
    examine, draw = monthly.examine, committee.workbooks
    (tmp_path / "book.csv").write_text("Asset,Weight\nSPY,0.9\nAGG,0.1\n")

    def run(limit=0.001, meanwhile=lambda: None):
        def examined(*arguments):
            if limit not in remembered:
                results = examine(*arguments)
                remembered[limit] = results, list(draw(results))
            meanwhile()
            return remembered[limit][0]

        monkeypatch.setattr(monthly, "read_market", lambda *_: market)
        monkeypatch.setattr(monthly, "estimate_aloud", lambda *_: model)
        monkeypatch.setattr(monthly, "examine", examined)
        monkeypatch.setattr(committee, "workbooks", lambda _: remembered[limit][1])
        (tmp_path / "factormodel.toml").write_text(SETTINGS.format(limit=limit))
        return run_cli(tmp_path, "run", "--holdings", "book.csv")

    return run


def failing(real, suffix, code):
    """`real`, but for files that end in `suffix`."""

    def call(path, *arguments):
        if path.suffix == suffix:
            raise OSError(code, os.strerror(code))
        return real(path, *arguments)

    return call


def names(folder):
    return sorted(path.name for path in contents(folder))


@pytest.mark.parametrize(("limit", "late", "again"), [(0.5, 4, 0), (0.001, 5, 1)])
def test_a_workbook_that_cannot_take_its_place_is_kept(job, model, tmp_path, limit, late, again):
    (tmp_path / "report.xlsx").write_text("last month's")
    (tmp_path / "report.new.xlsx").write_text("the user's")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", failing(Path.replace, ".xlsx", errno.EACCES))
        ran = job(limit)
    assert (ran.status, "Limit breached in book" in ran.err) == (late, late == 5)
    for words in (
        "report.xlsx cannot be written",
        "report.new2.xlsx",
        "Stored the",
        "Recorded the",
    ):
        assert words in ran.err
    assert fm.load_model(tmp_path / "models").as_of == model.as_of
    assert (tmp_path / "report.xlsx").read_text() == "last month's"
    assert (tmp_path / "report.new.xlsx").read_text() == "the user's"
    assert "Summary" in openpyxl.load_workbook(tmp_path / "report.new2.xlsx", read_only=True)

    assert job(limit).status == again
    assert (tmp_path / "report.xlsx").read_bytes() == (tmp_path / "report.new2.xlsx").read_bytes()


def test_a_record_that_fails_does_not_cost_the_workbook(job, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", failing(Path.replace, ".json", errno.EIO))
    ran = job()
    assert (ran.status, "of book are not recorded" in ran.err) == (5, True)
    assert "Wrote report.xlsx" in ran.err
    assert "report.xlsx" in names(tmp_path)
    assert names(tmp_path / "models/books") == []


@pytest.mark.parametrize("suffix", [".xlsx", ".json"])
def test_a_full_disk_stores_nothing_and_still_tells_of_a_breach(job, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(files, "write_durably", failing(files.write_durably, suffix, errno.ENOSPC))
    ran = job()
    assert ran.status == 2
    for words in ("No space left", "Nothing was stored", "Limit breached"):
        assert words in ran.err
    assert names(tmp_path) == ["book.csv", "factormodel.toml"]


def test_a_workbook_opened_during_the_work_stores_nothing(job, tmp_path):
    (tmp_path / "report.xlsx").write_text("last month's")
    ran = job(meanwhile=(tmp_path / "~$report.xlsx").touch)
    assert (ran.status, "open in Excel" in ran.err) == (2, True)
    assert names(tmp_path) == ["book.csv", "factormodel.toml", "report.xlsx", "~$report.xlsx"]


def test_last_months_model_is_not_left_out_in_silence(job, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/2023-11-30").symlink_to(tmp_path / "archive")
    assert "Warning: The change in risk since the last model is left out" in job().err


def test_update_says_that_it_stored_the_model_but_not_its_workbook(market, tmp_path, monkeypatch):
    monkeypatch.setattr(update, "read_market", lambda *_: market)
    monkeypatch.setattr(files, "write_durably", failing(files.write_durably, ".xlsx", errno.ENOSPC))
    ran = run_cli(tmp_path, "update", "--out", "model.xlsx")
    assert (ran.status, "Stored the model" in ran.err, "No space left" in ran.err) == (
        4,
        True,
        True,
    )
