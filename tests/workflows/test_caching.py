"""The monthly job's cache as a user meets it, on the demo's simulated files."""

import shutil
from collections import Counter
from contextlib import chdir
from itertools import chain
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import contents, run_cli

import factormodel as fm
from factormodel.backtests import periods
from factormodel.crypto.tails import coin
from factormodel.data.prices import days, files
from factormodel.support.cache import Cache, entry_name, using
from factormodel.workflows.caching import save_cache

SETTINGS = """
[inputs]
crypto = "crypto"
factors = "factors"
assets = "assets"
holdings = "holdings.csv"
store = "store"
[backtest]
years = {years}
[tails]
replications = 50
paths = 2000
[cache]
{cache}
"""
BOOK = "Asset,Weight\nSTOCKS,{}\nBTC,0.1\nETH,0.05\nCash,{}\n"


def configure(folder, years=0, cache=""):
    (folder / "factormodel.toml").write_text(SETTINGS.format(years=years, cache=cache))


def figures(folder, *flags):
    ran = run_cli(folder, "run", "--json", *flags)
    assert ran.status == 0, ran.err
    return ran.json


@pytest.fixture
def job(demo):
    configure(demo)
    (demo / "holdings.csv").write_text(BOOK.format(0.8, 0.05))
    return demo


@pytest.fixture
def work(monkeypatch):
    counts = Counter()

    def count(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: counts.update([name]) or real(*given))

    count(periods, "fit_structure")
    count(coin, "forecast_coin")
    count(files, "grids_of")
    return counts


def test_next_months_workbook_is_that_of_a_run_without_the_cache(job, work):
    configure(job, years=1)
    figures(job, "--as-of", "2023-11-30")
    assert work["fit_structure"] == 12
    (job / "holdings.csv").write_text(BOOK.format(0.7, 0.15))
    shutil.copytree(job / "store", job / "other")
    work.clear()
    figures(job, "--out", "cached.xlsx")
    assert work == {"fit_structure": 1, "forecast_coin": 2}

    kept = contents(job / "other" / ".cache")
    figures(job, "--out", "plain.xlsx", "--store", "other", "--no-cache")
    assert work["fit_structure"] == 1 + 12
    assert contents(job / "other" / ".cache") == kept
    books = (openpyxl.load_workbook(job / f"{name}.xlsx") for name in ("cached", "plain"))
    for ours, theirs in zip(*books, strict=True):
        for cell, expected in zip(chain(*ours.values), chain(*theirs.values), strict=True):
            is_number = isinstance(expected, int | float)
            assert cell == (pytest.approx(expected, 1e-8, 1e-12) if is_number else expected)


def test_a_second_run_reads_and_fits_nothing_and_other_commands_pass_over_the_cache(job, work):
    first = figures(job)
    work.clear()
    assert figures(job) == first
    assert not work

    commands = (["risk", "--json"], ["inspect"], ["update"])
    with_it = [run_cli(job, *words) for words in commands]
    shutil.rmtree(job / "store" / ".cache")
    assert with_it == [run_cli(job, *words) for words in commands]
    assert [ran.status for ran in with_it] == [0, 0, 0]


def test_the_settings_move_it_or_turn_it_off(job, work):
    configure(job, cache='folder = "elsewhere"')
    figures(job)
    assert (kept := contents(job / "elsewhere"))
    assert not (job / "store" / ".cache").exists()

    configure(job, cache='folder = "elsewhere"\nenabled = false')
    work.clear()
    figures(job, "--as-of", "2023-11-30")
    assert work["grids_of"]
    assert contents(job / "elsewhere") == kept


def test_a_cache_that_cannot_be_written_is_only_a_warning(job, monkeypatch):
    real = Path.open

    def read_only(path, mode="r", *others, **options):
        if path.parent.name == ".cache" and mode != "rb":
            raise PermissionError(13, "Permission denied")
        return real(path, mode, *others, **options)

    monkeypatch.setattr(Path, "open", read_only)
    with chdir(job):
        done = fm.run()
    assert sum("cannot be written" in note and "--no-cache" in note for note in done.notes) == 1
    assert (job / done.workbooks[0]).is_file()


def test_a_file_in_the_folders_place_is_only_a_warning(tmp_path):
    (tmp_path / "taken").write_text("Mine")
    cache, name = Cache(tmp_path / "taken", 1000), entry_name("test")
    assert cache.get(name) is None
    cache.put(name, 1)
    (warning,) = save_cache(cache, tmp_path)
    assert "cannot be written" in warning
    assert (tmp_path / "taken").read_text() == "Mine"


@pytest.fixture
def read(tmp_path):
    """Writes Bitcoin's closes up to 2023-12-29, and reads them with one cache."""
    cache, dates = Cache(tmp_path / "cache", 10**6), pd.date_range(end="2023-12-29", periods=40)

    def read(last, settings=None):
        closes = pd.Series([*np.arange(101.0, 140.0), last], dates.rename("Date"), name="Close")
        closes.to_csv(tmp_path / "BTC.csv")
        with using(cache):
            return fm.load_market(tmp_path / "BTC.csv", settings=settings).coins["BTC"]

    return read


def test_a_changed_file_or_option_is_read_again(read):
    assert [read(last).iloc[-1] for last in (141.0, 142.0, 141.0)] == [141, 142, 141]
    shifted = read(141.0, {"data": {"files": {"BTC.csv": {"shift": -1}}}})
    assert shifted.index[-1] == pd.Timestamp("2023-12-28")


def test_a_day_that_was_unfinished_counts_once_it_is_over(read, monkeypatch):
    for today, last in (("2023-12-29", 139), ("2023-12-30", 141)):
        monkeypatch.setattr(days, "today", lambda today=today: pd.Timestamp(today))
        assert read(141.0).iloc[-1] == last
