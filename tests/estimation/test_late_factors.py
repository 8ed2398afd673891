import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import EQUITY_VOL, run_cli

import factormodel as fm
from factormodel.estimation.imputation import Imputer
from factormodel.numerics.weighting import decay

DAY, END = pd.Timestamp("2023-12-29"), "2023-10-31"
BOOK = {"SPY": 0.6, "AGG": 0.3, "BTC": 0.1}
ANNUAL = EQUITY_VOL * np.sqrt(252)


def ending(factors, **ends):
    cut = factors.assign(**{name: factors[name].loc[:end] for name, end in ends.items()})
    return cut.dropna(how="all")


def figures(model, stock="TECH"):
    risk = model.risk(
        BOOK | {"SPY": 0.4, stock: 0.2}, events=False, benchmark={"SPY": 0.6, "AGG": 0.4}
    )
    return [risk.volatility, risk.var, risk.es, risk.tracking_error]


@pytest.fixture(scope="module")
def small(frames):
    coins, factors, assets = (table.loc["2022":] for table in frames)
    return coins.iloc[:, :4], factors[["Equity", "Rates", "Noise1"]], assets


@pytest.fixture(scope="module")
def whole(small):
    return fm.estimate(fm.load_market(*small))


@pytest.mark.parametrize(
    "ends",
    [
        {"Equity": END},
        {"Equity": END, "Rates": END, "Noise1": END},
        {"Equity": "2023-11-30", "Rates": END, "Noise1": "2023-12-27"},
    ],
)
def test_late_factors_give_nearly_the_whole_files_figures(small, whole, ends):
    coins, factors, assets = small
    market = fm.load_market(coins, ending(factors, **ends), assets)
    model = fm.estimate(market)
    assert model.as_of == DAY
    assert model.returns.index.equals(whole.returns.index)
    assert figures(model) == figures(fm.estimate(market, DAY))
    assert figures(model) == pytest.approx(figures(whole), rel=0.06)
    assert model.volatilities()["BTC"] == pytest.approx(whole.volatilities()["BTC"], rel=1e-3)
    assert all(name in model.notes[0] for name in ends)
    assert model.coverage.at["Equity", "last"] == pd.Timestamp(ends["Equity"])


def test_a_storm_in_the_missing_days_is_seen_and_assets_keep_their_own_risk(small):
    coins, factors, assets = small
    equity = factors["Equity"].pct_change().where(factors.index > END, 0.0)
    betas = pd.Series({"SPY": 1.0, "TECH": 1.3, "AGG": 0.0})
    stormy = assets[betas.index].pct_change().fillna(0.0) + np.outer(2 * equity, betas)
    assets = 50 * (1 + stormy).cumprod()
    factors = factors.assign(Equity=factors["Equity"] * ((1 + 3 * equity) / (1 + equity)).cumprod())
    true = fm.estimate(fm.load_market(coins, factors, assets)).volatilities()["Equity"]
    model = fm.estimate(fm.load_market(coins, ending(factors, Equity=END), assets))
    assert true > 2 * ANNUAL
    assert model.volatilities()["Equity"] == pytest.approx(true, rel=0.1)
    assert model.exposures["Equity"][betas.index].tolist() == pytest.approx(list(betas), abs=0.07)
    specific = model.specific_risk[betas.index] / np.sqrt(252)
    assert specific.tolist() == pytest.approx([0.002, 0.004, 0.001], rel=0.35)


def test_half_explained_days_shrink_no_volatility_and_swell_no_exposure(small):
    """The fund is the factor plus as much noise, so the estimates have half the true variance."""
    coins, factors, _ = small
    found = []
    for seed in range(6):
        factor, noise = np.random.default_rng(seed).normal(0, EQUITY_VOL, (2, len(factors)))
        prices = pd.DataFrame({"Style": factor, "ETF": factor + noise}, factors.index)
        prices = 100 * (1 + prices).cumprod()
        market = fm.load_market(coins, prices[["Style"]].loc[:"2023-09-29"], prices[["ETF"]])
        model = fm.estimate(market)
        sizes = [model.volatilities()["Style"], model.specific_risk["ETF"]]
        found.append([*np.divide(sizes, ANNUAL), model.exposures.at["ETF", "Style"]])
    assert np.mean(found, axis=0) == pytest.approx(1, abs=0.07)


def test_many_unrelated_assets_do_not_seem_to_explain_a_factor():
    random = np.random.default_rng(0)
    factors, assets = random.normal(size=(540, 2)), random.normal(size=(540, 1000))
    assets[:, 0] = factors[:, 0] + 0.1 * assets[:, 0]
    weights = decay(500, 90)
    imputed = Imputer(factors[:500], assets[:500], weights).impute(
        np.full((40, 2), np.nan), assets[500:]
    )
    assert weights @ imputed.errors**2 == pytest.approx([0.01, 1], abs=0.15)
    assert np.corrcoef(imputed.values[:, 0], factors[500:, 0])[0, 1] > 0.98
    assert imputed.unrest.mean() == pytest.approx(1, abs=0.1)


def test_many_weak_exposures_give_estimates_of_full_size():
    random = np.random.default_rng(0)
    factor = random.normal(size=(540, 1))
    assets = factor * random.normal(0, 0.08, 2000) + random.normal(size=(540, 2000))
    weights = decay(500, 90)
    imputer = Imputer(factor[:500], assets[:500], weights)
    imputed = imputer.impute(np.full((40, 1), np.nan), assets[500:])
    variance = np.mean(imputed.values**2) + weights @ imputed.errors[:, 0] ** 2
    assert np.sqrt(variance / np.mean(factor[500:] ** 2)) == pytest.approx(1, abs=0.12)


def test_with_nothing_to_go_by_a_factor_keeps_its_volatility_and_is_named(small):
    coins, factors, _ = small
    model = fm.estimate(fm.load_market(coins, factors.loc[:END]))
    assert model.as_of == DAY
    assert model.volatilities()[list(factors)].tolist() == pytest.approx([ANNUAL] * 3, rel=0.1)
    assert model.risk({"Equity": 1}).var == pytest.approx(2.33 * EQUITY_VOL, rel=0.2)
    assert model.notes[1].startswith("Equity, Noise1, Rates: other series explain under half")


def test_nothing_after_the_date_changes_an_estimate(small):
    coins, factors, assets = small
    day, late = "2023-11-30", ending(factors, Equity=END)
    then = fm.estimate(fm.load_market(*(table.loc[:day] for table in (coins, late, assets))))
    resumed = factors.assign(Equity=factors["Equity"].drop(factors.loc["2023-11-01":day].index))
    later = assets.mul(np.where(assets.index > day, 1.2, 1.0), axis=0)
    assert figures(fm.estimate(fm.load_market(coins, resumed, later), day)) == figures(then)


def test_each_cure_for_a_factor_beyond_the_limit_works(small):
    coins, factors, assets = small
    market = fm.load_market(coins, ending(factors, Rates="2023-08-31", Equity="2023-09-08"), assets)
    with pytest.raises(fm.InputError, match="Rates end on 2023-08-31, 120 days") as refusal:
        fm.estimate(market)
    day, delay = re.search(r"--as-of (\S+),.*delay = (\d+)", str(refusal.value)).groups()
    assert "exclude" not in str(refusal.value)
    assert fm.estimate(market, day).as_of == pd.Timestamp(day)
    assert fm.estimate(market, settings={"model": {"max_factor_delay": int(delay)}}).as_of == DAY

    dead = fm.load_market(coins, ending(factors, Rates="2022-02-01"), assets)
    with pytest.raises(fm.InputError, match=r"at most\. Update the file\. If the factor is no"):
        fm.estimate(dead)


def test_a_late_yield_is_estimated_as_changes_and_a_late_price_values_nothing(small):
    coins, factors, assets = small
    factors = factors.assign(Rates=3 + 100 * factors["Rates"].pct_change().fillna(0).cumsum())
    levels = factors[["Rates"]].loc[:END].rename(columns={"Rates": "DGS10"}) - 20
    late = factors.drop(columns="Rates").loc[:END].join(levels)
    model = fm.estimate(fm.load_market(coins, late, assets))
    assert model.coverage.at["DGS10", "treatment"] == "level"
    assert model.exposures.at["AGG", "DGS10"] == pytest.approx(0.4, abs=0.03)
    with pytest.raises(fm.InputError, match="Equity"):
        model.risk(pd.DataFrame({"Asset": ["Equity"], "Quantity": [10]}))


def test_a_backtest_stops_where_the_factors_do(small):
    coins, factors, assets = small
    late, true = (
        fm.backtest(fm.load_market(coins, table, assets), {"b": BOOK}, "2023-10-20", end)
        for table, end in ((ending(factors, Equity=END), None), (factors, END))
    )
    pd.testing.assert_frame_equal(late.forecasts, true.forecasts)
    assert "ends on 2023-10-31, with the data of Equity" in late.notes[0]


def test_late_monthly_factors_use_the_months_that_there_are(frames):
    coins, factors, assets = frames
    monthly = factors[["Equity", "Rates"]].resample("ME").last()
    late = fm.load_market(
        coins.iloc[:, :4], ending(monthly, Equity=END, Rates="2023-11-30"), assets
    )
    model = fm.estimate(late)
    assert model.as_of == DAY
    assert "Equity end in 2023-10" in model.notes[0]
    assert model.volatilities()["Equity"] == pytest.approx(ANNUAL, rel=0.25)
    with pytest.raises(fm.InputError, match="--as-of 2023-10-31"):
        fm.estimate(late, settings={"model": {"max_factor_delay": 30}})


def test_a_stored_model_says_so_in_warnings_json_and_the_first_page(small, tmp_path):
    coins, factors, assets = small
    fm.estimate(fm.load_market(coins, ending(factors, Equity=END), assets)).save(
        tmp_path / "models"
    )
    (tmp_path / "book.csv").write_text("Asset,Weight\nSPY,0.9\nBTC,0.1\n")
    ran = run_cli(tmp_path, "risk", "book.csv", "--json")
    assert "Equity after 2023-10-31" in ran.json["notes"][0]
    assert "Late factors" in ran.err
    fm.write_report(fm.load_model(tmp_path / "models"), tmp_path / "book.csv", tmp_path / "r.xlsx")
    page = openpyxl.load_workbook(tmp_path / "r.xlsx", read_only=True).worksheets[0]
    lines = [str(row[0]) for row in page.iter_rows(values_only=True) if row]
    top = lines[: lines.index("Risk")]  # The sentences above the first table.
    assert any("Equity end on 2023-10-31" in cell for cell in top)


def test_frenchs_files_two_months_late_in_the_crash_of_2020(real_market):
    french = ["Mkt-RF", "SMB", "HML", "RMW", "CMA", "Mom"]
    late = replace(
        real_market, factors=ending(real_market.factors, **dict.fromkeys(french, "2020-01-31"))
    )
    true, found = (
        figures(fm.estimate(market, "2020-03-31"), "IWM") for market in (real_market, late)
    )
    assert found == pytest.approx(true, rel=0.05)
