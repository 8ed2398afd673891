import numpy as np
import pandas as pd
import pytest
from helpers import run_cli, simulate
from scipy import stats

import factormodel as fm

BOOK = pd.Series({"V1": 0.5, "V2": 0.3, "SPY": 0.2})


@pytest.fixture(scope="module")
def vendor(frames):
    random, names = np.random.default_rng(0), list(frames[1])
    root = random.normal(0, 0.02, (6, 6)) + 0.15 * np.eye(6)
    exposures = pd.DataFrame(random.normal(0.2, 0.4, (4, 6)), [*BOOK.index, "FUND"], names)
    return (
        pd.DataFrame(root @ root.T, names, names),
        exposures,
        pd.Series([0.3, 0.2, 0.02, 0.6], exposures.index),
    )


def vendors_volatility(vendor):
    covariance, exposures, risks = vendor
    total = BOOK @ exposures.loc[BOOK.index]
    return np.sqrt(total @ covariance @ total + ((BOOK * risks[BOOK.index]) ** 2).sum())


@pytest.mark.parametrize("monthly", [False, True])
def test_a_book_without_crypto_has_exactly_the_vendors_volatility(
    frames, vendor, tmp_path, monthly
):
    covariance, exposures, risks = vendor
    (covariance * 1e4 / 12).to_csv(tmp_path / "c.csv")
    exposures.stack().rename_axis(["Asset", "Factor"]).rename("Exposure").reset_index().to_parquet(
        tmp_path / "x.parquet"
    )
    (100 * risks / np.sqrt(12)).to_frame("Risk").to_excel(tmp_path / "s.xlsx")
    files = {
        "covariance": tmp_path / "c.csv",
        "exposures": tmp_path / "x.parquet",
        "specific_risk": tmp_path / "s.xlsx",
    }
    factors = frames[1].resample("ME").last().pct_change() if monthly else frames[1]
    market = fm.load_market(
        frames[0],
        factors,
        frames[2],
        settings={"host": files | {"units": "percent", "frequency": "monthly"}},
    )
    fm.estimate(market).save(tmp_path / "models")
    model = fm.load_model(tmp_path / "models")
    risk, normal = (model.risk(BOOK, 0.975, method=method) for method in ("filtered", "normal"))
    assert risk.volatility == pytest.approx(vendors_volatility(vendor), rel=1e-12)
    assert risk.es == pytest.approx(normal.es, rel=0.2)
    assert risk.factors["es"].sum() == pytest.approx(risk.positions["es"].sum())
    assert model.volatilities()["ETH"] == pytest.approx(
        fm.estimate(fm.load_market(frames[0]), model.as_of).volatilities()["ETH"]
    )
    assert model.risk({"FUND": 1, "BTC": -1}).volatility < model.volatilities()["FUND"]
    np.linalg.cholesky(model.covariance())
    fm.write_report(model, {**BOOK, "BTC": 0.05}, tmp_path / "out.xlsx", market=market)


@pytest.mark.parametrize(
    ("frequency", "periods"), [("daily", 252), ("weekly", 52), ("monthly", 12), ("annual", 1)]
)
def test_a_vendors_figures_are_made_annual(vendor, frequency, periods):
    covariance, exposures, risks = vendor
    tables = covariance / periods, exposures, risks / np.sqrt(periods)
    host = fm.load_host_model(*tables, units="fraction", frequency=frequency)
    np.testing.assert_allclose(host.covariance, covariance)
    np.testing.assert_allclose(host.specific_risk, risks)


def test_a_vendors_specific_risk_grows_with_the_root_of_time(frames, vendor):
    covariance, exposures, risks = vendor
    host = fm.load_host_model(
        covariance, 0 * exposures, risks, units="fraction", frequency="annual"
    )
    model = fm.estimate(fm.load_market(*frames[:2], host=host))
    expected = stats.norm.ppf(0.975) * risks["V1"] * np.sqrt(21 / 252)
    assert model.risk({"V1": 1}, 0.975, 21).var == pytest.approx(expected, rel=0.02)


def test_monthly_factors_alone_find_the_link():
    coins, factors, assets = simulate(1, days=4000)
    model = fm.estimate(fm.load_market(coins, factors.resample("ME").last(), assets))
    assert model.exposures.at["TECH", "Equity"] == pytest.approx(1.3, abs=0.15)
    assert model.exposures.at["ETH", "Equity"] > 0.7
    with pytest.raises(fm.UnavailableError, match="monthly"):
        model.risk({"SPY": 1}, method="historical")


def test_faulty_vendor_tables_are_refused_with_the_names(vendor):
    covariance, exposures, risks = vendor
    lopsided, impossible = covariance.copy(), covariance.copy()
    lopsided.loc["Equity", "Rates"] += 0.01
    impossible.loc["Noise1", "Noise2"] = impossible.loc["Noise2", "Noise1"] = 0.2
    cases = [
        ((lopsided,), "Equity and Rates are not symmetric"),
        ((impossible,), "semidefinite.*Noise1, Noise2"),
        (
            (covariance, exposures.rename(columns={"Rates": "Rate"}), risks),
            "Rate only in the exposures; Rates only",
        ),
        ((covariance, exposures, risks.drop("V2")), "V2 is missing"),
    ]
    for tables, words in cases:
        with pytest.raises(fm.InputError, match=words):
            fm.load_host_model(*tables, units="fraction", frequency="annual")


def test_a_proxy_is_its_mix_down_to_the_specific_return(market, model):
    proxies = {
        "IBIT": "BTC",
        "ALT": "C03",
        "PE": {"mix": {"TECH": 1.2, "C03": 0.1}, "specific_risk": 0.2},
    }
    wider = fm.estimate(market, settings={"proxies": proxies})
    np.testing.assert_allclose(
        wider.covariance(model.exposures.index), model.covariance(), atol=1e-9
    )
    for proxy, original in (("IBIT", "BTC"), ("ALT", "C03")):
        assert wider.risk({proxy: 1}).es == pytest.approx(model.risk({original: 1}).es, rel=1e-4)
        assert wider.risk({proxy: 1, original: -1}).es < 1e-4
    assert wider.risk({"PE": 1, "TECH": -1.2, "C03": -0.1}).volatility == pytest.approx(
        0.2, rel=0.01
    )
    assert "IBIT is modelled by a proxy: BTC." in wider.notes


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
def test_exported_tables_rebuild_the_covariance(demo, demo_model, kind):
    with (demo / "factormodel.toml").open("a") as file:
        file.write('[proxies]\n"=1+1" = "SIMA"\n')
    assert run_cli(demo, "export", "out", "--format", kind).status == 0
    paths = [
        demo / f"out/{name}.{kind}" for name in ("factor_covariance", "exposures", "specific_risk")
    ]
    host = fm.load_host_model(*paths, units="fraction", frequency="annual")
    rebuilt = host.exposures @ host.covariance @ host.exposures.T + np.diag(host.specific_risk**2)
    names = demo_model.exposures.index
    np.testing.assert_allclose(rebuilt.loc[names, names], demo_model.covariance(), atol=1e-9)
    assert rebuilt.at["=1+1", "SIMA"] == pytest.approx(rebuilt.at["SIMA", "SIMA"])
    assert b"\n=1+1" not in paths[1].read_bytes()


def test_an_es_hedge_knows_the_vendors_specific_risk(frames, vendor):
    host = fm.load_host_model(*vendor, units="fraction", frequency="annual")
    result = fm.optimize(
        fm.estimate(fm.load_market(*frames[:2], host=host)), {"BTC": 1}, "hedge-es", ["V1", "FUND"]
    )
    assert result.what_if.after.es < 1.01 * result.what_if.before.es
