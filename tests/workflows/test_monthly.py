from contextlib import chdir

import openpyxl
import pytest
from helpers import contents, run_cli

import factormodel as fm

QUICK = {"backtest": {"years": 0}, "tails": {"replications": 50, "paths": 2000}}
QUICK_TOML = """
[inputs]
crypto = "crypto"
factors = "factors"
assets = "assets"
holdings = "holdings.csv"
[backtest]
years = 0
[tails]
replications = 50
paths = 2000
[[limits]]
measure = "es"
max = 0.001
"""


def test_python_and_the_command_line_do_the_same_job(demo, capsys):
    (demo / "factormodel.toml").write_text(QUICK_TOML)
    flags = ["--store", "a", "--out", "a.xlsx", "--as-of", "2023-11-30", "--confidence", 0.975]
    ran = run_cli(demo, "run", *flags, "--json")
    with chdir(demo):
        done = fm.run(store="b", out="b.xlsx", as_of="2023-11-30", confidence=0.975)
    assert capsys.readouterr() == ("", "")
    assert done.to_dict() | {"workbook": ""} == ran.json | {"workbook": ""}
    assert done.risks["holdings"].es == ran.json["es"]
    assert ran.status == 1
    (breach,) = done.breaches
    assert "ES, 99%" in breach  # A run's confidence never changes a limit's.

    ours, theirs = (openpyxl.load_workbook(demo / name) for name in ("a.xlsx", "b.xlsx"))
    assert [list(sheet.values) for sheet in ours] == [list(sheet.values) for sheet in theirs]
    assert fm.load_model(demo / "b").settings.risk.confidence == 0.99


def test_a_notebook_needs_no_input_file(frames, model, tmp_path):
    crypto, factors, assets = frames
    book, steps = {"SPY": 0.9, "BTC": 0.1}, []
    with chdir(tmp_path):
        done = fm.run(
            QUICK,
            crypto=crypto,
            factors=factors,
            assets=assets,
            holdings=book,
            benchmark={"SPY": 1.0},
            progress=steps.append,
        )
    expected, risk = model.risk(book, benchmark={"SPY": 1.0}), done.risks["Portfolio"]
    assert (risk.es, risk.tracking_error) == pytest.approx((expected.es, expected.tracking_error))
    assert fm.load_model(tmp_path / "models").risk(book).es == pytest.approx(expected.es)
    assert (tmp_path / done.workbooks[0]).is_file()
    assert steps[-1] == "Wrote report.xlsx"


def test_a_mapping_is_laid_over_the_folders_settings(demo):
    with chdir(demo):
        done = fm.run(QUICK, holdings="pension.csv", store="new")
    assert done.limits["pension"]["max"].tolist() == [0.04, 0.1]
    assert done.model.settings.backtest.years == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"holdings": {"BTX": 1.0}}, "Did you mean BTC"),
        ({"holdings": "nowhere.csv"}, "nowhere.csv"),
        ({"confidence": 99}, "Write 0.99"),
        ({"out": "report.pdf"}, "xlsx"),
        ({"as_of": "someday"}, "someday"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(demo, arguments, words):
    before = contents(demo)
    with chdir(demo), pytest.raises(fm.InputError, match=words):
        fm.run(QUICK, store="new", **arguments)
    assert contents(demo) == before
