import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factormodel as fm
from factormodel.backtests.portfolios import market_resolver

MIX = {"proxies": {"Mixed": {"mix": {"btc-usd": 0.3, "Bitcoin": 0.2, "spy": 0.5}}}}
SPELLINGS = {
    "BTC": ["BTC", " btc ", "BTC-USD", "BTCUSDT", "XBTUSD", "Bitcoin"],
    "SPY": ["SPY", "spy"],
    "Equity": ["Equity", "EQUITY"],
    "Cash": ["Cash", "cash", "USD"],
    "Mixed": ["Mixed", "MIXED"],
    None: ["SPY-USD", "BTX", ""],
}


@pytest.fixture(scope="module")
def proxied(market):
    return fm.estimate(market, settings=MIX)


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_model_and_a_backtest_read_a_name_alike(market, proxied, name):
    for resolver in (proxied.resolver, market_resolver(market, proxied.settings)):
        assert set(resolver.find_all(SPELLINGS[name])) == {name}


@given(st.text("BTCUSDbtcspyCash-/ 1€", max_size=9))
def test_any_text_is_unknown_or_finds_a_name_that_finds_itself(proxied, text):
    if found := proxied.resolver.find(text):
        assert proxied.resolver.find(found) == found
    else:
        with pytest.raises(fm.InputError, match="Here: "):
            proxied.resolver.require(text, "Here")


def test_a_proxy_is_its_mix_in_risk_stress_and_backtests(market, proxied):
    books = {"proxy": {"mixed": 1.0}, "parts": {"BTC": 0.5, "SPY": 0.5}}
    proxy, parts = (proxied.risk(book) for book in books.values())
    assert (proxy.volatility, proxy.es) == pytest.approx((parts.volatility, parts.es), rel=1e-3)

    scenarios = {
        "replay": {"start": "2023-03-01", "end": "2023-04-03"},
        "still": {"shocks": {"BTC": -0.5}, "others": "still"},
    }
    proxy, parts = (
        fm.stress(proxied, book, scenarios).scenarios["loss"] for book in books.values()
    )
    pd.testing.assert_series_equal(proxy, parts)
    assert parts["still"] == pytest.approx(0.25)

    forecasts = fm.backtest(market, books, "2023-12-15", settings=MIX).forecasts
    proxy, parts = (rows[["var", "loss"]].to_numpy() for _, rows in forecasts.groupby("portfolio"))
    assert proxy == pytest.approx(parts)


@pytest.mark.parametrize(
    ("mix", "words"), [("BTX", "Did you mean BTC"), ("Cash", "cannot be made of Cash")]
)
def test_a_faulty_proxy_gets_one_message_everywhere(market, model, mix, words):
    settings, book = {"proxies": {"IBIT": mix}}, {"IBIT": 1.0}
    with pytest.raises(fm.InputError, match=f"The proxy for IBIT.*{words}"):
        model.risk(book, settings=settings)
    with pytest.raises(fm.InputError, match=f"The proxy for IBIT.*{words}"):
        fm.backtest(market, {"book": book}, "2023-12-15", settings=settings)
