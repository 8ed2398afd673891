import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import run_cli

import factormodel as fm
from factormodel.crypto.series import log_losses

QUICK = {"tails": {"replications": 50, "paths": 2000}}


def test_every_coin_gets_a_row_and_the_unusable_a_reason(demo):
    printed = run_cli(demo, "tails", "--json", "--paths", 2000).json
    notes = {row["coin"]: row["note"] for row in printed["coins"]}
    assert "Pegged" in notes["USDC"]
    assert "at least 200" in notes["SIMNEW"]
    assert "no forecast" in notes["SIMDEAD"]
    row = next(r for r in printed["estimates"] if (r["coin"], r["measure"]) == ("BTC", "es"))
    assert row["fall"] == pytest.approx(1 - np.exp(-row["value"]))
    assert row["lower"] < row["value"] < row["upper"]


def test_one_coin_in_depth_and_a_pair_have_their_plots(demo):
    ran = run_cli(
        demo, "tails", "bitcoin", "--holdings", "holdings.csv", "--plot", "png", "--out", "t.xlsx"
    )
    assert "QMES against the book" in ran.out
    assert "Ljung-Box" in ran.out
    assert "Vector-at-Risk" in run_cli(demo, "tails", "BTC", "ETH", "--plot", "png").out
    names = {path.name for path in (demo / "png").iterdir()}
    assert {"BTC-by-k.png", "BTC-forecasts.png", "BTC-ETH-contours.png"} <= names


def test_mes_is_against_the_given_index_and_nothing_later_is_seen(frames):
    coins = frames[0][["BTC", "ETH", "C01"]]
    settings = {"tails": QUICK["tails"] | {"index": {"BTC": 0.75, "ETH": 0.25}}}
    study = fm.tails(fm.load_market(coins), as_of="2023-06-30", settings=settings)
    losses = coins[:"2023-06-30"].apply(log_losses)
    expected = fm.tail_estimates(losses["C01"], market=0.75 * losses["BTC"] + 0.25 * losses["ETH"])
    assert study.estimates.at[("C01", "qmes_index"), "value"] == pytest.approx(
        expected.at["qmes", "value"]
    )


def test_the_index_is_weighted_by_the_day_befores_market_value(frames):
    closes = frames[0][["BTC", "ETH", "C01"]]
    # Supplies that jump about from day to day, so that any other day's weights would show.
    caps = closes * np.random.default_rng(0).lognormal([3, 1, 0], 1, closes.shape)
    columns = {"Close": closes.stack(), "Market Cap": caps.stack()}
    rows = pd.DataFrame(columns).rename_axis(["Date", "Symbol"]).reset_index()
    study = fm.tails(fm.load_market(rows), settings=QUICK)

    losses, weights = closes.apply(log_losses), caps.div(caps.sum(axis=1), axis=0).shift()
    index = (losses * weights.loc[losses.index]).sum(axis=1)
    expected = fm.tail_estimates(losses["C01"], market=index).at["qmes", "value"]
    assert study.estimates.at[("C01", "qmes_index"), "value"] == pytest.approx(expected)
    assert "capitalisation" in study.index


def test_the_workbook_has_the_held_coins_and_their_vector(demo):
    firsts = [row[:2] for row in openpyxl.load_workbook(demo / "report.xlsx")["Coin tails"].values]
    assert {"BTC", "ETH", "USDC"} <= {first for first, _ in firsts}
    assert ("Optimal transport", "Vector-at-Risk") in firsts
