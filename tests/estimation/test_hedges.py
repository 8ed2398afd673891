"""Hedged books, today and a year ahead, in a simulated market whose true risks are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import simulate

import factormodel as fm
from factormodel.estimation.shared import _correlation

ROOT_YEAR = np.sqrt(252)
BASIS, PREMIUM, SECTOR, OWN, AFTER_CLOSE = 0.001, 0.004, 0.008, 0.008, 0.015
BANKS = [f"BANK{number}" for number in range(8)]


def hedgers_market():
    """Funds close before Bitcoin does, each with a small basis that lasts.

    TRUST had a wild premium until two years ago, the two NEW funds are a year old, and INVERSE is
    short. WBTC strays from Bitcoin and comes back. The banks share a factor that the host lacks.
    """
    (coins, factors, assets), random = simulate(1), np.random.default_rng(1)
    days = len(assets)

    def noise(size):
        return random.normal(0, size, days)

    after_close = pd.Series(random.normal(0, AFTER_CLOSE, len(coins)), coins.index)
    coins = coins.mul(np.exp(after_close.cumsum()), axis=0)
    at_the_close = (coins["BTC"] / np.exp(after_close))[assets.index].pct_change().fillna(0)
    coins["WBTC"] = coins["BTC"] * np.exp(random.normal(0, PREMIUM, len(coins)))
    equity, sector = factors["Equity"].pct_change().fillna(0), noise(SECTOR)
    returns = {name: at_the_close + noise(BASIS) for name in ("OLD", "NEW1", "NEW2", "TRUST")}
    returns["TRUST"] += noise(0.03) * (np.arange(days) < days - 750)
    returns["INVERSE"] = -at_the_close + noise(BASIS)
    returns["MAKER"] = equity + 0.25 * at_the_close + noise(0.025)
    returns |= {name: equity + sector + noise(OWN) for name in BANKS}
    closes = 20 * (1 + pd.DataFrame(returns)).cumprod()
    closes.loc[closes.index[:-250], ["NEW1", "NEW2"]] = np.nan
    return coins, factors, assets.drop(columns="FUND").join(closes)


@pytest.fixture(scope="module")
def prices():
    return hedgers_market()


@pytest.fixture(scope="module")
def hedgers(prices):
    return fm.estimate(fm.load_market(*prices))


def volatility(model, book, horizon=None):
    weights = pd.Series(book)
    return np.sqrt(weights @ model.covariance(weights.index, horizon=horizon) @ weights)


HEDGES = [
    ({"NEW1": 1, "NEW2": -1}, np.sqrt(2) * BASIS),
    ({"NEW1": 1, "OLD": -1}, np.sqrt(2) * BASIS),
    ({"INVERSE": 1, "OLD": 1}, np.sqrt(2) * BASIS),
    ({"BANK0": 1, "BANK1": -1}, np.sqrt(2) * OWN),
    ({**dict.fromkeys(BANKS, 1 / 8), "Equity": -1}, np.sqrt(SECTOR**2 + OWN**2 / 8)),
]


@pytest.mark.parametrize(("book", "true_daily"), HEDGES)
def test_a_hedge_has_its_true_risk_in_the_covariance_and_in_the_scenarios(
    hedgers, book, true_daily
):
    assert volatility(hedgers, book) == pytest.approx(true_daily * ROOT_YEAR, rel=0.3)
    var = hedgers.risk(book, 0.975, events=False).var
    assert var == pytest.approx(1.96 * true_daily, rel=0.3)


def test_a_premium_of_years_ago_is_not_in_todays_scenarios(hedgers):
    book = {"TRUST": 1, "OLD": -1}
    daily = volatility(hedgers, book) / ROOT_YEAR
    assert daily < 0.003
    assert hedgers.risk(book, 0.975, events=False).var < 3 * daily


def test_shared_factors_are_named_by_their_members_and_leave_volatilities_alone(prices, hedgers):
    loadings = hedgers.exposures[hedgers.shared_factors]
    assert any(
        (loadings[name] != 0).equals(loadings.index.to_series().isin(BANKS)) for name in loadings
    )
    for name, column in loadings.items():
        named = name.removeprefix("Shared: ").split(" and ")[0].split(", ")
        assert (column[named] != 0).all()

    capped = fm.estimate(fm.load_market(*prices), settings={"model": {"max_shared_factors": 1}})
    assert len(capped.shared_factors) == 1
    np.testing.assert_allclose(capped.volatilities(), hedgers.volatilities())


def test_ragged_residuals_correlate_over_the_days_that_each_pair_has():
    random, weights = np.random.default_rng(0), np.ones(400)
    shocks = random.normal(size=(400, 1)) + random.normal(0, 0.03, (400, 4))
    shocks[:300, 1], shocks[:200, 2] = np.nan, np.nan
    shocks[:200, 0] *= 3
    both = [
        shocks[~np.isnan(shocks[:, [i, j]]).any(axis=1)][:, [i, j]].T for i, j in np.ndindex(4, 4)
    ]
    expected = [a @ b / np.sqrt((a @ a) * (b @ b)) for a, b in both]
    np.testing.assert_allclose(_correlation(shocks, weights).ravel(), expected, atol=1e-5)


def test_unrelated_residuals_get_no_shared_factor(model):
    assert model.shared_factors.empty


def test_the_exported_tables_rebuild_the_covariance(hedgers, tmp_path):
    exposures, factors, specific = (
        pd.read_csv(path, index_col=0) for path in fm.export(hedgers, tmp_path)
    )
    rebuilt = exposures @ factors @ exposures.T + np.diag(specific["specific_risk"] ** 2)
    np.testing.assert_allclose(rebuilt, hedgers.covariance(), atol=1e-12)
    np.linalg.cholesky(hedgers.covariance(horizon=250))


def test_a_vendors_assets_join_no_group_and_compound(prices, monkeypatch):
    factors = prices[1].columns
    exposures = pd.DataFrame(0.0, BANKS[:4], factors).assign(Equity=1.0)
    covariance = pd.DataFrame(0.04 * np.eye(len(factors)), factors, factors)
    host = fm.load_host_model(
        covariance, exposures, pd.Series(0.25, BANKS[:4]), units="fraction", frequency="annual"
    )
    model = fm.estimate(fm.load_market(*prices, host=host))
    for horizon in (None, 250):
        given = 0.04 + 0.25**2 * np.eye(4)
        np.testing.assert_allclose(model.covariance(BANKS[:4], horizon=horizon), given)
    assert volatility(model, {"NEW1": 1, "NEW2": -1}) < 0.03

    def year(side):
        return model.risk({"BANK0": side}, 0.9, 252, False, settings={"risk": {"paths": 3000}})

    deviation = np.sqrt(0.04 + 0.25**2)
    low, high = np.expm1(np.array([-1.28, 1.28]) * deviation - deviation**2 / 2)
    assert (year(1).var, year(-1).var) == pytest.approx((-low, high), rel=0.12)
    monkeypatch.setattr("factormodel.risk.gains.MOST_VENDOR_PATHS", 0)
    assert any("not compounded" in note for note in year(1).notes)


def test_an_old_spike_does_not_set_the_next_year_and_a_new_twin_is_named(prices):
    coins, factors, assets = prices
    assets = assets[BANKS[:2]].assign(TWIN=assets["BANK1"].iloc[-70:])
    assets.iloc[-900:, 0] *= 5
    model = fm.estimate(fm.load_market(coins.iloc[:, :4], factors, assets))
    # At its full size, that day would add 0.92 to an annual variance of 0.06.
    assert volatility(model, {"BANK0": 1}, 250) < 0.5
    assert any("TWIN against BANK1" in note for note in model.notes)


@pytest.mark.parametrize("fall", [-0.1, -0.7, -1.0])
def test_an_inverse_fund_gains_no_more_than_its_coin_loses(hedgers, fall):
    book = {"BTC": 0.5, "INVERSE": 0.5}
    loss = fm.stress(hedgers, book, {"fall": {"shocks": {"BTC": fall}}}).scenarios["loss"].item()
    assert loss == pytest.approx(0, abs=0.02)
    assert hedgers.risk(book).crypto.at["total", "weight"] == pytest.approx(0, abs=0.02)


def test_a_fund_has_its_coins_exposures_and_no_others(hedgers):
    assert hedgers.assets.loc[["NEW1", "OLD", "INVERSE"], "crypto_beta"].tolist() == pytest.approx(
        [1, 1, -1], abs=0.03
    )
    assert hedgers.risk({"NEW1": 1}).crypto.loc["total"].tolist() == pytest.approx([1] * 4)


def test_only_the_part_of_a_stock_that_follows_bitcoin_counts_as_crypto(prices, hedgers):
    maker = prices[2]["MAKER"].pct_change()
    true_part = maker.corr(prices[2]["OLD"].pct_change()) ** 2
    share = hedgers.risk({"MAKER": 0.1, "SPY": 0.9}, events=False)
    from_maker = share.positions.at["MAKER", "volatility"] / share.volatility
    assert share.crypto.at["total", "volatility"] / from_maker == pytest.approx(true_part, abs=0.1)
    assert share.crypto.at["total", "weight"] == pytest.approx(0.1 * 0.25, abs=0.01)

    limits = [{"measure": "weight", "group": "crypto", "max": 0.05}]
    used = fm.check_limits(hedgers, {"MAKER": 0.1, "SPY": 0.9}, settings={"limits": limits})
    assert used["value"].item() == pytest.approx(share.crypto.at["total", "weight"])


@pytest.mark.parametrize("horizon", [21, 250])
def test_a_wrapped_coins_premium_does_not_add_up(hedgers, horizon):
    book = {"WBTC": 1, "BTC": -1}
    one_day, whole = (
        volatility(hedgers, book),
        volatility(hedgers, book, horizon) * np.sqrt(horizon),
    )
    assert one_day <= whole < 2.5 * one_day
    if horizon == 21:
        assert (
            hedgers.risk(book, 0.975, 21, False).var < 2 * hedgers.risk(book, 0.975, 1, False).var
        )


def test_closing_times_add_up_to_little_over_a_month(hedgers):
    true = np.sqrt((2 * AFTER_CLOSE**2 + 21 * BASIS**2) / 21) * ROOT_YEAR
    book = {"OLD": 1, "BTC": -1}
    assert true < volatility(hedgers, book, 21) < 2 * true < 0.6 * volatility(hedgers, book)


def test_a_fund_that_is_shocked_apart_from_its_coin_takes_nothing_with_it(hedgers):
    scenario = {"gap": {"shocks": {"BTC": -0.5, "OLD": -0.6, "WBTC": -0.7}}}
    returns = fm.stress(hedgers, {"NEW1": 1, "TRUST": 1}, scenario).positions["return"]
    assert returns.tolist() == pytest.approx([-0.5, -0.5], abs=0.02)


def in_a_storm(model):
    """The model in which every factor is three times as volatile as usual."""
    return replace(model, usual_factors=0 * model.usual_factors + 1 / 3)


@pytest.mark.parametrize("horizon", [2, 21, 63, 250])
def test_volatility_fades_to_its_usual_level_with_the_half_life(hedgers, horizon):
    left = 0.5 ** (np.arange(horizon) / hedgers.settings.model.fading_half_life)
    expected = np.sqrt(np.mean((1 / 3 + 2 / 3 * left) ** 2)) * volatility(hedgers, {"Equity": 1})
    assert volatility(in_a_storm(hedgers), {"Equity": 1}, horizon) == pytest.approx(expected, 0.005)


@pytest.mark.parametrize("book", [{"Equity": 1}, {"BANK0": 1, "BANK1": -1}])
def test_paths_have_the_variance_of_the_horizons_covariance(hedgers, book):
    model = in_a_storm(hedgers)
    one_day, quarter = (
        model.risk(book, 0.9, days, False, settings={"risk": {"paths": 5000}}) for days in (1, 63)
    )
    by_covariance = np.sqrt(63) * quarter.volatility / one_day.volatility
    assert quarter.volatility == pytest.approx(volatility(model, book, 63))
    assert quarter.var / one_day.var == pytest.approx(by_covariance, rel=0.1)


def test_a_storm_raises_the_next_year_far_less_than_the_next_day(prices):
    coins, factors, _ = prices
    returns = factors.pct_change().fillna(0)
    returns.iloc[-15:] *= 4
    stormy = fm.estimate(fm.load_market(coins.iloc[:, :4], 100 * (1 + returns).cumprod()))
    today, year = (volatility(stormy, {"Rates": 1}, days) / (0.01 * ROOT_YEAR) for days in (1, 250))
    assert today > 3 and 1 < year < today / 2


@pytest.mark.parametrize("horizon", [1, 2, 12, 30, 60, 120, 364])
def test_the_variance_of_a_horizon_grows_with_every_day(hedgers, horizon):
    book = {"OLD": 1, "WBTC": -1, "BANK0": 0.1}
    shorter, longer = (
        days * volatility(hedgers, book, days) ** 2 for days in (horizon, horizon + 1)
    )
    assert shorter < longer


def test_a_proxy_is_its_mix_at_every_horizon(hedgers):
    mix = {"OLD": 0.5, "WBTC": 0.2, "BANK0": 0.3}
    book = {"Wrapper": 1, **{name: -weight for name, weight in mix.items()}}
    settings = {"proxies": {"Wrapper": {"mix": mix}}, "risk": {"paths": 1000}}
    for horizon in (1, 40):
        risk = hedgers.risk(book, horizon=horizon, events=False, method="normal", settings=settings)
        assert risk.volatility < 1e-4


@pytest.mark.parametrize("horizon", [0, 400, 2.5, True, "a year"])
def test_a_bad_horizon_is_refused(hedgers, horizon):
    with pytest.raises(fm.InputError, match="horizon"):
        hedgers.covariance(["BTC"], horizon=horizon)


def test_an_unchanged_model_shows_no_change_in_any_step(hedgers):
    book = {"NEW1": 1, "OLD": -0.5, "BANK0": 1, "BANK1": -1}
    steps = fm.compare(hedgers, hedgers, book).steps.drop(["before", "after"])
    np.testing.assert_allclose(steps, 0, atol=1e-9)
