"""The simulated year, day by day: against Brownian motion, and against the engine's year-end."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from contract_books import MARCH, STILL, at, black, close_of, table
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import norm

import factormodel as fm
from factormodel.portfolio.book import open_books
from factormodel.portfolio.instruments import Linear
from factormodel.portfolio.positions import Position, Positions
from factormodel.questions.settings import under_settings
from factormodel.risk import baskets, path_contracts, paths, year_tail
from factormodel.risk.engine import Engine
from factormodel.risk.held_year import held_year
from factormodel.risk.path_figures import PathFigures

DAYS = 252
OVERSHOOT = 0.5826
"""Daily closes miss an extreme by so many of a day's deviations (Broadie, Glasserman and Kou)."""


def opened(model, holdings, count=1000, settings=None):
    model, chosen = under_settings(model, settings)
    model, book, _ = open_books(model, chosen, holdings)
    options = chosen.risk.model_copy(update={"horizon": DAYS, "paths": count})
    return model, book, options, chosen.events


def year_of(*arguments, **keywords):
    return held_year(*opened(*arguments, **keywords))


def incident(probability, loss):
    return {"probability": probability, "loss": loss, "loss_volatility": 0}


def at_venue(*lines):
    """Each line is an asset, an instrument, a value and an exposure."""
    held = [
        Position(name, kind, np.nan, *sizes, {"Custodian": "X"}) for name, kind, *sizes in lines
    ]
    return fm.Holdings.of(Positions.of(held))


def collar(model):
    strike = round(close_of(model))
    return table(
        ("BTC", 1),
        (f"BTC-{MARCH}-{round(0.9 * strike)}-P", 1, at(0.6)),
        (f"BTC-27JUN25-{round(1.3 * strike)}-C", -1, at(0.6)),
        ("Cash", strike),
    )


@pytest.fixture(scope="module")
def brownian(model):
    """A year of one asset whose days are normal and whose volatility stays at 20%, and its day's."""
    day = 0.2 / np.sqrt(DAYS)
    days = len(model.factor_scenarios)
    shocks = np.random.default_rng(0).permutation(norm.ppf((np.arange(days) + 0.5) / days))
    still = paths.Day(np.zeros((1, 0)), np.zeros(0), np.ones(1))
    material = paths.Material(
        model=replace(model, usual_factors=None),
        used=np.arange(0),
        factors=np.zeros((days, 0)),
        specifics=day * shocks[:, None] / shocks.std(),
        is_coin=np.zeros(1, bool),
        stretches=[(DAYS, still)],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paths.Material, "of", lambda *_: material)
        patch.setattr(paths._Memories, "step", lambda *_: 1.0)
        return year_of(model, {"SPY": 1.0}, 20_000).with_crypto, day


@pytest.mark.parametrize("fall", [0.05, 0.1, 0.2, 0.3])
def test_the_chance_of_ever_being_down_is_that_of_hitting_a_barrier(brownian, fall):
    year, day = brownian
    spread = day * np.sqrt(DAYS)
    barrier, drift = np.log(1 - fall) - OVERSHOOT * day, -(spread**2) / 2
    reflected = np.exp(2 * drift * barrier / spread**2) * norm.cdf((barrier + drift) / spread)
    chance = norm.cdf((barrier - drift) / spread) + reflected
    noise = np.sqrt(chance * (1 - chance) / len(year.fall))
    assert (year.fall >= fall).mean() == pytest.approx(chance, abs=3 * noise)


def test_the_mean_drawdown_is_that_of_brownian_motion(brownian):
    """It is sqrt(pi / 2) deviations without a drift, and half of a small downward drift is added."""
    year, day = brownian
    spread = day * np.sqrt(DAYS)
    expected = np.sqrt(np.pi / 2) * spread + spread**2 / 4 - 2 * OVERSHOOT * day
    assert -np.log1p(-year.drawdown).mean() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("asset", ["SPY", "BTC"])
def test_the_mean_year_gains_nothing(model, asset):
    loss = year_of(model, {asset: 1.0}, 4000).with_crypto.loss
    assert abs(loss.mean()) < 3 * loss.std() / np.sqrt(len(loss))


BOOKS = {
    "long": lambda _: {"SPY": 0.6, "BTC": 0.3, "FUND": 0.1},
    "short": lambda _: {"ETH": -0.05, "Cash": 1.05},
    "collar": collar,
    "future": lambda model: table(("BTC", 1), ("MBTH4", -5), ("Cash", close_of(model))),
}


@pytest.mark.parametrize("name", BOOKS)
def test_each_path_ends_where_the_engines_does(model, name):
    model, book, options, events = opened(model, BOOKS[name](model))
    year, engine = held_year(model, book, options, events), Engine(model, book, options)
    in_cash = book.with_weights(book.weights * (1 - book.crypto_parts))
    for figures, held in ((year.with_crypto, book), (year.without_crypto, in_cash)):
        lasts, expected = figures.fall < 1, engine.losses(held, None).mixture.mean[0]
        assert lasts.mean() > 0.95
        assert figures.loss[lasts] == pytest.approx(expected[lasts], abs=1e-5)


@pytest.mark.parametrize("name", BOOKS)
def test_sharing_the_paths_leaves_the_years_var_and_es_as_they_are(model, name):
    model, book, options, events = opened(model, BOOKS[name](model), year_tail._MOST_PATHS)
    found = year_tail.year_tail(model, book, model.settings.risk, events)
    for figures, chosen in ((found.market, None), (found.total, events)):
        expected = Engine(model, book, options).totals(book, chosen)
        assert figures == pytest.approx({key: expected[key] for key in figures}, rel=1e-12)


@pytest.mark.parametrize("name", ["long", "collar"])
def test_frequent_events_end_in_the_engines_var(model, name):
    chosen = {"events": {"market": incident(0.001, 0.5)}}
    model, book, options, events = opened(model, BOOKS[name](model), 1000, chosen)
    options = options.model_copy(update={"confidence": 0.9})
    loss = held_year(model, book, options, events).with_events.loss
    expected = Engine(model, book, options).totals(book, events)["var"]
    assert np.quantile(loss, 0.9) == pytest.approx(expected, rel=0.05)


def test_a_failed_venue_ends_the_hedge_and_keeps_what_it_had_lost(model):
    hedge = at_venue(("BTC", Linear.SPOT, 1, 1), ("BTC", Linear.FUTURE, 0, -1))
    events = {"market": {"probability": 0}, "custodians": {"X": incident(0.002, 0.4)}}
    year = year_of(model, hedge, settings={"events": events})
    assert year.with_crypto.drawdown.max() < 1e-5
    failed = year.with_events.drawdown > 1e-5
    assert failed.mean() == pytest.approx(1 - 0.998**DAYS, abs=0.002)
    unhedged = 1 - 0.6 * (1 + year.ends.returns[failed, 0])
    owed = year.with_events.loss[failed] - unhedged
    # The hedge owes nothing where the coin was down at the failure, as it is a little over half the time.
    assert owed.min() > -1e-5
    assert 0.45 < (owed < 1e-5).mean() < 0.7


def test_a_theft_of_cash_comes_in_its_share_of_the_years(model):
    events = {"custodians": {"X": incident(0.001, 0.4)}}
    year = year_of(model, at_venue(("Cash", Linear.SPOT, 1, 1)), settings={"events": events})
    assert not year.with_crypto.drawdown.any()
    assert np.unique(year.with_events.drawdown.round(12)).tolist() == [0, 0.4]
    assert (year.with_events.fall > 0).mean() == pytest.approx(1 - 0.999**DAYS, abs=0.001)


def test_cryptos_weight_follows_from_its_return(model):
    year = year_of(model, {"BTC": 0.1, "Cash": 0.9})
    worth = 0.1 * (1 + year.ends.returns[:, 0])
    assert year.with_crypto.last_weight == pytest.approx(worth / (0.9 + worth))
    lowest = 1 - year.with_crypto.fall
    assert year.with_crypto.lowest_weight == pytest.approx((lowest - 0.9) / lowest)


def test_a_bought_option_never_loses_more_than_its_premium(model):
    spot = close_of(model)
    call = (f"BTC-{MARCH}-{round(spot)}-C", 1, at(0.6))
    year = year_of(model, table(call, ("Cash", spot)), settings=STILL)
    premium = black("C", spot, round(spot), 0.6, 90 + 8 / 24)
    assert year.with_events.fall.max() == pytest.approx(premium / (spot + premium), rel=1e-4)
    assert not year.with_events.last_weight.any()


def test_revaluing_weekly_is_close_to_daily(model, monkeypatch):
    daily = year_of(model, collar(model))
    monkeypatch.setattr(path_contracts, "_INTERVALS", (5,))
    weekly = year_of(model, collar(model))
    assert (daily.every, weekly.every) == (1, 5)
    found, expected = (
        np.quantile(each.with_events.drawdown, [0.5, 0.95]) for each in (weekly, daily)
    )
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("short", [0, -0.25])
def test_baskets_are_close_to_the_assets_own_paths(model, monkeypatch, short):
    coins = pd.Series([0.02] * 7 + [0.02 * (short or 1)] * 7, [f"C{n:02}" for n in range(14)])
    arguments = opened(model, {**coins, "SPY": 0.3, "AGG": 0.2, "Cash": 0.5 - coins.sum()})
    monkeypatch.setattr(baskets, "_MOST_KEPT", 2)
    own, pooled = (held_year(*arguments, is_pooled) for is_pooled in (False, True))
    assert pooled.pooled_count == 14
    for name in ("drawdown", "loss", "last_weight"):
        found, expected = (
            np.quantile(getattr(each.with_crypto, name), 0.95) for each in (pooled, own)
        )
        assert found == pytest.approx(expected, rel=0.04)


@given(arrays(float, (12, 3), elements=st.floats(-0.4, 0.4)))
def test_the_figures_of_any_paths(changes):
    values = np.vstack([np.ones(3), 1 + changes.cumsum(axis=0)])
    found = PathFigures.of(values)
    assert (found.loss <= found.fall).all()
    assert (found.fall <= found.drawdown).all()
    for path, drawdown in zip(values.T, found.drawdown, strict=True):
        falls = [
            1 - later / peak for day, peak in enumerate(path) if peak > 0 for later in path[day:]
        ]
        assert drawdown == pytest.approx(min(max(falls), 1))
