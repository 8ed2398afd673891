"""A backtest with a cache against one without, on a simulated market, and the work that it spares."""

import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import factormodel as fm
from factormodel.backtests import periods
from factormodel.support import cache as cache_module
from factormodel.support.cache import Cache, using

START, NOVEMBER, MONTHS = "2023-10-01", "2023-11-30", 3
BOOK = {"SPY": 0.5, "BTC": 0.2, "NEW": 0.1, "WBTC": 0.05, "C01": -0.05, "Cash": 0.2}


@pytest.fixture(scope="module")
def tables(frames):
    """With a young coin, a copy, a stablecoin and a group of stocks."""
    coins, factors, assets = (table.loc["2022-06":] for table in frames)
    random = np.random.default_rng(5)

    def walk(like, size):
        return np.exp(random.normal(0, size, len(like)).cumsum())

    coins = coins.iloc[:, :6].assign(
        NEW=coins["C09"].loc["2023-06":],
        WBTC=coins["BTC"] * np.exp(random.normal(0, 0.001, len(coins))),
        USDC=1 + random.normal(0, 0.0003, len(coins)),
    )
    sector = assets["SPY"] * walk(assets, 0.015)
    assets = assets.assign(**{f"OIL{n}": sector * walk(assets, 0.005) for n in range(3)})
    assets.loc[:"2023-01", "OIL2"] = np.nan
    index = pd.DataFrame({"BTC": 60 * walk(coins, 0.02)}, coins.index)
    return {"crypto": coins, "factors": factors.iloc[:, :2], "assets": assets, "implied": index}


class Tester:
    """Counts, in `work`, the structures that a cached run fits and the months that it assembles."""

    __test__ = False

    def __init__(self, tables, folder, monkeypatch):
        self.tables, self.folder, self.work = tables, folder, Counter()
        for name in ("fit_structure", "fit_shared"):
            monkeypatch.setattr(periods, name, self._counting(name))

    def _counting(self, name):
        real = getattr(periods, name)
        return lambda *given: self.work.update([name]) or real(*given)

    def run(self, books=None, settings=None, horizon=1, *, cache=None, **changed):
        market = fm.load_market(**self.tables | changed, settings=settings)
        with using(cache):
            return fm.backtest(market, books or {"book": BOOK}, START, None, 0.95, horizon=horizon)

    def cached(self, *given, most_bytes=10**9, **changed):
        cache = Cache(self.folder, most_bytes)
        self.work.clear()
        result = self.run(*given, cache=cache, **changed)
        cache.save(self.folder.parent)
        return result, (self.work["fit_structure"], self.work["fit_shared"])

    def checked(self, *given, tolerance=1e-11, most_bytes=10**9, **changed):
        """The cached run's work, once its results are found to be those of an uncached one."""
        ours, work = self.cached(*given, most_bytes=most_bytes, **changed)
        theirs = self.run(*given, **changed)
        assert len(ours.forecasts) > 30
        for one, other in ((ours.forecasts, theirs.forecasts), (ours.trend, theirs.trend)):
            pd.testing.assert_frame_equal(one, other, rtol=tolerance, atol=tolerance / 10)
        assert ours.notes == theirs.notes
        return work


@pytest.fixture(scope="module")
def filled(tables, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        tester = Tester(tables, tmp_path_factory.mktemp("filled") / "cache", patch)
        assert tester.checked() == (MONTHS, MONTHS)
    return tester.folder


@pytest.fixture
def empty(tables, tmp_path, monkeypatch):
    return Tester(tables, tmp_path / "cache", monkeypatch)


@pytest.fixture
def warm(empty, filled):
    shutil.copytree(filled, empty.folder)
    return empty


def revised(table, name, day, by=1e-4):
    """Only that day's return changes."""
    table = table.copy()
    table.loc[day:, name] *= 1 + by
    return table


def test_nothing_is_done_twice(warm):
    assert warm.checked() == (0, 0)


@pytest.mark.parametrize(
    "rounded", [lambda closes: closes.astype("f4").astype(float), lambda closes: closes.round(4)]
)
def test_next_month_after_a_dividend_only_the_new_month_is_done(empty, tables, rounded):
    adjusted = ("factors", "assets")
    before = {name: table.loc[:NOVEMBER] for name, table in tables.items()}
    empty.cached(**before | {name: rounded(before[name] / 0.993) for name in adjusted})
    after = {name: rounded(tables[name]) for name in adjusted}
    drifted = {"book": BOOK | {"SPY": 0.48, "BTC": 0.22}}
    assert empty.checked(drifted, tolerance=1e-4, **after) == (1, 1)


@pytest.mark.parametrize(
    ("kind", "name", "day", "work"),
    [
        ("crypto", "BTC", "2022-06-10", (3, 3)),
        ("crypto", "C02", "2023-11-15", (1, 2)),  # Not held, but part of the crypto factors.
        ("crypto", "BTC", "2023-12-29", (0, 1)),
        ("factors", "Rates", "2022-06-10", (3, 3)),
        ("factors", "Equity", "2023-11-30", (1, 2)),
        ("assets", "SPY", "2022-06-10", (3, 3)),
        ("assets", "SPY", "2023-12-12", (0, 1)),
    ],
)
def test_a_return_revised_by_a_basis_point_is_recomputed(warm, tables, kind, name, day, work):
    assert warm.checked(**{kind: revised(tables[kind], name, day)}) == work


def test_small_revisions_do_not_add_up(warm, tables):
    for by, work in ((1.5e-6, (0, 0)), (3e-6, (0, 1))):
        assert warm.cached(assets=revised(tables["assets"], "SPY", "2023-12-12", by))[1] == work


def test_a_series_or_a_day_that_comes_or_goes_is_recomputed(warm, tables):
    assets = tables["assets"]
    assert warm.checked(assets=assets.drop(columns="OIL1")) == (MONTHS, MONTHS)
    assert warm.checked(assets=assets.drop(pd.Timestamp("2023-12-12"))) == (0, 1)


@pytest.mark.parametrize(
    ("settings", "work"),
    [
        ({"model": {"scenario_days": 300}}, (3, 3)),
        ({"data": {"ignore": {"BTC": ["2023-09-12"]}}}, (3, 3)),
        ({"risk": {"seed": 7}}, (0, 3)),
        ({"risk": {"method": "normal"}}, (0, 3)),
        ({"report": {"title": "Another"}}, (0, 0)),
    ],
)
def test_a_changed_setting_recomputes_what_it_bears_on(warm, settings, work):
    assert warm.checked(None, settings) == work


def test_a_changed_fund_is_not_taken_for_the_old(warm):
    for multiple in (1, 2):
        funds = {"funds": {"NEWB": {"coin": "BTC", "multiple": multiple}}}
        assert warm.checked({"book": {"NEWB": 0.3, "SPY": 0.7}}, funds) == (0, MONTHS)


def test_other_code_recomputes_all(warm, monkeypatch):
    monkeypatch.setattr(cache_module, "code_version", lambda: "next")
    assert warm.cached()[1] == (MONTHS, MONTHS)


def test_other_weights_need_no_model(warm):
    books = {"short": {"NEW": -0.4, "SPY": 1.4}, "copy": {"WBTC": 1.0}, "book": BOOK}
    assert warm.checked(books) == (0, 0)


def test_a_new_asset_needs_no_estimation_and_drives_out_no_other(warm):
    assert warm.checked({"book": {"OIL2": 0.5, "USDC": 0.3, "Rates": 0.2}}) == (0, MONTHS)
    assert warm.checked({"book": {"OIL2": 0.5, "BTC": 0.5}}) == (0, 0)


def test_the_books_that_were_held_need_no_model(warm):
    rows = [("2023-10-16", "BTC", 40.0), ("2023-10-16", "SPY", 60.0), ("2023-11-20", "SPY", 90.0)]
    for last in (10.0, 25.0):
        history = [*rows, ("2023-11-20", "NEW", last)]
        table = pd.DataFrame(history, columns=["Date", "Ticker", "Market Value"])
        assert warm.checked({"fund": table}) == (0, 0)


def test_contracts_follow_a_revised_index_and_need_no_estimation(warm, tables):
    price = tables["crypto"]["BTC"].iloc[-1]
    lines = [(f"BTC-29MAR24-{price:.0f}-P", -1, 0.6), ("BTC_USDC-PERPETUAL", 2, None)]
    table = pd.DataFrame(lines, columns=["Asset", "Quantity", "Implied Volatility"])
    books = {"options": fm.load_holdings(table, nav=5 * price), "book": BOOK}
    before, work = warm.cached(books)
    index = revised(tables["implied"], "BTC", "2023-10-10", 0.2)
    assert warm.checked(books, implied=index) == work == (0, MONTHS)
    assert not warm.cached(books, implied=index)[0].forecasts.equals(before.forecasts)


def test_several_days_reuse_the_structure_and_then_the_forecasts(warm):
    settings = {"risk": {"paths": 1000}}
    assert warm.checked(None, settings, 3) == (0, MONTHS)
    assert warm.checked(None, settings, 3) == (0, 0)


def test_a_cache_too_small_for_unit_losses_still_keeps_the_models(empty):
    assert empty.checked(most_bytes=10**6) == (MONTHS, MONTHS)
    assert empty.checked({"book": {"BTC": 1.0, "SPY": -0.5}}, most_bytes=10**6) == (0, MONTHS)


def test_workers_fill_the_cache_too(empty):
    empty.cached(None, {"parallel": {"jobs": 2}})
    assert empty.checked({"book": {"BTC": 1.0}}) == (0, 0)


@pytest.mark.parametrize("damage", ["cut", "flipped", "swapped"])
def test_damaged_files_are_recomputed_and_mended(warm, damage):
    files = sorted(warm.folder.iterdir())
    contents = [file.read_bytes() for file in files]
    for at, (file, whole) in enumerate(zip(files, contents, strict=True)):
        flipped = whole[:-20] + bytes([whole[-20] ^ 1]) + whole[-19:]
        file.write_bytes({"cut": whole[:-16], "flipped": flipped}.get(damage, contents[at - 1]))
    assert warm.checked() == (MONTHS, MONTHS)
    assert warm.cached()[1] == (0, 0)
