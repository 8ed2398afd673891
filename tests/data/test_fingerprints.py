"""Which changes to a simulated market make its past another one."""

from dataclasses import fields, replace

import pandas as pd
import pytest

import factormodel as fm
from factormodel.config.data import Data
from factormodel.data.fingerprints import Fingerprints
from factormodel.support.cache import Cache

DAY, BEFORE = pd.Timestamp("2023-06-15"), pd.Timestamp("2023-06-14")


@pytest.fixture
def prints(tmp_path):
    cache = Cache(tmp_path, 10**8)
    return lambda market, day=DAY: Fingerprints(market, Data(), cache).until(day)


@pytest.fixture(scope="module")
def bars(market):
    return replace(market, high=market.coins * 1.02, low=market.coins * 0.97, volume=market.coins)


def changed(market, table, name, times):
    values = getattr(market, table).copy()
    values.loc[DAY, name] *= times
    return replace(market, **{table: values})


@pytest.mark.parametrize("table", ["coins", "high", "low"])
def test_coins_must_be_the_same_exactly_but_only_up_to_the_day(bars, prints, table):
    other = changed(bars, table, "ETH", 1 + 1e-12)
    assert prints(other) != prints(bars)
    assert prints(other, BEFORE) == prints(bars, BEFORE)


def test_later_days_and_later_series_make_no_difference(bars, prints):
    listed_later = bars.coins.assign(NEW=bars.coins["BTC"].loc["2023-07":])
    assert prints(bars.until(DAY)) == prints(replace(bars, coins=listed_later))


def test_volume_counts_once_there_is_a_jump_to_judge(bars, prints):
    assert prints(changed(bars, "volume", "ETH", 9)) == prints(bars)
    spiked = changed(bars, "coins", "ETH", 2.5)
    assert prints(changed(spiked, "volume", "ETH", 9)) != prints(spiked)


def test_a_cent_is_a_correction_where_closes_are_in_cents(market, prints):
    in_cents = replace(market, assets=market.assets.round(2))
    a_cent = 1 + 0.01 / in_cents.assets.at[DAY, "SPY"]
    assert prints(in_cents) != prints(changed(in_cents, "assets", "SPY", a_cent))


def test_a_yield_is_not_rescaled_as_a_price_is(frames, prints):
    coins, factors, _ = frames
    markets = [fm.load_market(coins, factors.assign(DGS10=factors["Rates"] / n)) for n in (30, 31)]
    assert markets[0].changes == {"DGS10"}
    assert prints(markets[0]) != prints(markets[1])


def test_a_new_part_of_the_market_must_be_hashed_or_known_to_have_no_bearing():
    hashed = {"coins", "factors", "assets", "high", "low", "volume", "levels"}
    hashed |= {"changes", "declared_levels", "ever_negative"}
    for_contracts = {"implied", "unadjusted"}  # Their forecasts are never kept.
    unread = {"market_cap", "remarks", "inputs", "host", "settings", "file_names"}
    assert {field.name for field in fields(fm.Market)} == hashed | for_contracts | unread
