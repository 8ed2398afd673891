"""A coin and a stock of one ticker."""

import pandas as pd
import pytest

import factormodel as fm
from factormodel.data.quality import clean


@pytest.fixture(scope="module")
def shared(frames):
    coins, factors, assets = (table["2023-03-01":] for table in frames)
    factors = factors[["Equity", "Rates"]].rename(columns={"Rates": "EURUSD"})
    return coins[["BTC", "ETH"]], factors, assets[["SPY", "TECH"]].rename(columns={"TECH": "ETH"})


def test_the_coin_keeps_the_ticker_unless_the_settings_name_the_stock(shared):
    def names(**data):
        market = fm.load_market(*shared, settings={"data": data})
        return [*market.coins, *market.assets]

    assert names() == ["BTC", "ETH", "ETH Equity", "SPY"]
    assert names(asset_names={"ETH": "ETH.US"}) == ["BTC", "ETH", "ETH.US", "SPY"]
    assert names(exclude=["eth equity"]) == ["BTC", "ETH", "SPY"]
    assert names(exclude=["ETH"]) == ["BTC", "ETH Equity", "SPY"]


def test_a_currency_given_for_the_ticker_is_the_stocks(shared):
    market = fm.load_market(*shared)
    plain = fm.estimate(market)
    foreign = fm.estimate(market, settings={"data": {"asset_currencies": {"ETH": "EUR"}}})
    added = (foreign.exposures - plain.exposures)["EURUSD"]
    assert added[["ETH", "ETH Equity"]].tolist() == pytest.approx([0, 1])
    pd.testing.assert_series_equal(foreign.returns["ETH"], plain.returns["ETH"])
    with pytest.raises(fm.InputError, match="BTC, which is a coin"):
        fm.load_market(*shared, settings={"data": {"asset_currencies": {"BTC": "EUR"}}})


@pytest.mark.parametrize(("trusted", "cleaned"), [("ETH", "ETH Equity"), ("eth equity", "ETH")])
def test_trust_in_one_is_not_trust_in_the_other(shared, trusted, cleaned):
    coins, factors, assets = (table.copy() for table in shared)
    for table in (coins, assets):
        table.loc["2023-06-07", "ETH"] *= 3
    market = fm.load_market(coins, factors, assets, settings={"data": {"trust": [trusted]}})
    assert set(clean(market, market.settings.data)[1].table()["name"]) == {cleaned}


def test_a_vendors_row_is_the_stocks(shared):
    coins, factors, _ = shared
    covariance = pd.DataFrame([[0.04, 0], [0, 0.01]], factors.columns, factors.columns)
    exposures = pd.DataFrame([[1.2, 0]], ["ETH"], factors.columns)
    risks = pd.Series([0.3], ["ETH"])
    host = fm.load_host_model(covariance, exposures, risks, units="fraction", frequency="annual")
    renamed = fm.load_market(coins, factors, host=host).host
    assert list(renamed.exposures.index) == list(renamed.specific_risk.index) == ["ETH Equity"]
