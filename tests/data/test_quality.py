import numpy as np
import pandas as pd
import pytest

import factormodel as fm

DAY = "2023-11-15"


def spoiled(frames, change, **data):
    coins = frames[0].copy()
    coins["C04"] = change(coins["C04"].copy())
    return fm.load_market(coins, *frames[1:], settings={"data": data})


def on(day, factor):
    return lambda closes: closes.mask(closes.index == day, closes * factor)


@pytest.mark.parametrize(
    ("change", "issue"),
    [
        (on(DAY, 40), "A spike that reverses"),
        (on(DAY, 0.01), "A spike that reverses"),
        (on(DAY, 0), "A price of zero or less"),
        (lambda closes: closes.mask(closes.index >= DAY, closes * 1000), "A redenomination"),
        (lambda closes: closes.mask(closes.index >= DAY, closes / 100), "A redenomination"),
        (
            lambda closes: closes.mask(
                (closes.index > "2023-10-01") & (closes.index < "2023-10-12")
            ).ffill(),
            "The same price for days",
        ),
        (
            lambda closes: (closes * np.where(closes.index < "2022-01-01", 37, 1)).drop(
                closes["2021-10-01":"2021-12-31"].index
            ),
            "reused",
        ),
    ],
)
def test_junk_is_listed_and_leaves_the_risk_alone(frames, model, change, issue):
    mended = fm.estimate(spoiled(frames, change))
    assert mended.quality.query("name == 'C04'")["issue"].str.contains(issue).any()
    assert mended.volatilities()["C04"] == pytest.approx(model.volatilities()["C04"], rel=0.06)


def test_cleaning_can_be_overridden_both_ways(frames, model):
    assert (
        fm.estimate(spoiled(frames, on(DAY, 40), trust=["c04"])).volatilities()["C04"]
        > 1.5 * model.volatilities()["C04"]
    )
    ignored = fm.estimate(spoiled(frames, on(DAY, 1.5), ignore={"C04": [DAY]}))
    assert ignored.volatilities()["C04"] == pytest.approx(model.volatilities()["C04"], rel=0.03)


def test_a_spike_is_real_until_it_is_seen_to_reverse(frames):
    market = spoiled(frames, on(DAY, 0.3))
    assert fm.estimate(market, DAY).quality["action"].tolist() == ["Kept as real"]
    whole, cut = (
        fm.backtest(each, {"b": {"C04": 1}}, "2023-11-01", "2023-11-30").forecasts
        for each in (market, spoiled(frames, lambda c: c.mask(c.index >= DAY, c * 0.3)))
    )
    after = [rows.set_index("date").loc["2023-11-16", "var"].tolist() for rows in (whole, cut)]
    assert after[0] == pytest.approx(after[1])


def test_real_crashes_stay(real_market):
    model = fm.estimate(real_market, "2022-05-20")
    week = (1 + model.returns.loc["2022-05-09":"2022-05-13", ["LUNA1", "USTC"]]).prod()
    assert week.tolist() == pytest.approx([0.000102 / 77.464806, 0.154002 / 0.999624])
    assert model.quality["action"].str.startswith("Kept").all()


def test_impossible_ranges_and_a_thin_last_day_are_listed(demo):
    bars = pd.read_csv(demo / "crypto/ETH-USD.csv", index_col=0)
    bars.loc[DAY, ["High", "Low"]] = bars.loc[DAY, ["Low", "High"]].to_numpy()
    bars.iloc[-1] = [*[bars["Close"].iloc[-2]] * 4, 1000]
    bars.to_csv(demo / "crypto/ETH-USD.csv")
    issues = set(
        fm.estimate(fm.load_market(demo / "crypto")).quality.query("name == 'ETH'")["issue"]
    )
    assert issues == {"The high is below the low", "The last day looks unfinished"}


def test_the_dirty_folders_junk_does_not_distort_the_majors(data):
    dirty, majors = fm.load_market(data / "dirty"), ["BTC", "ETH", "XRP", "MATIC", "MKR"]
    whole, alone = (
        fm.estimate(dirty),
        fm.estimate(fm.load_market([data / f"dirty/{coin}-USD-1d.csv" for coin in majors])),
    )
    assert len(whole.coverage) == 127
    np.testing.assert_allclose(
        whole.volatilities()[majors], alone.volatilities()[majors], rtol=0.08
    )
    assert whole.risk({"BTC": 0.5, "ETH": 0.5}).es == pytest.approx(
        alone.risk({"BTC": 0.5, "ETH": 0.5}).es, rel=0.08
    )
    np.linalg.cholesky(whole.covariance())


def test_a_file_that_is_a_day_late_is_noticed(frames):
    assert (
        "C04 seems dated a day apart"
        in fm.estimate(spoiled(frames, lambda closes: closes.shift())).notes[0]
    )


@pytest.fixture(scope="module")
def with_levels(data):
    folders = (
        data / "market/crypto",
        [data / "market/factors", data / "levels"],
        data / "market/assets",
    )
    return fm.load_market(*folders)


def test_levels_enter_as_changes_from_the_day_that_they_must(with_levels):
    assert with_levels.factors.at["2020-04-20", "DCOILWTICO"] == pytest.approx(
        (-36.98 - 18.31) / 100
    )
    assert with_levels.factors.at["2014-01-03", "DGS10"] == pytest.approx(0.0001)
    assert "DCOILWTICO" not in with_levels.until("2020-04-17").changes
    with pytest.raises(fm.InputError, match="cannot be held"):
        fm.estimate(with_levels).risk({"DGS10": 1})


@pytest.mark.parametrize(("code", "fund", "other"), [("EUR", "FXE", "JPY"), ("JPY", "FXY", "EUR")])
def test_a_book_in_another_currency_carries_its_risk(with_levels, code, fund, other):
    dollars = fm.estimate(with_levels)
    model = fm.estimate(with_levels, settings={"data": {"currency": code}})
    assert model.risk({"Cash": 0.5, f"{code} Cash": 0.5}).volatility == 0
    hedged = dollars.risk({"SPY": 0.7, other: 0.3, fund: -1}, events=False)
    assert model.risk({"SPY": 0.7, f"Cash ({other})": 0.3}, events=False).es == pytest.approx(
        hedged.es, rel=1e-4
    )
    assert model.risk({"USD": 1}).volatility == pytest.approx(
        dollars.volatilities()[fund], rel=1e-4
    )
    loss = fm.backtest(
        with_levels, {"b": {"SPY": 1}}, "2023-12-29", settings=model.settings
    ).forecasts["loss"]
    day = dollars.returns.iloc[-1]
    assert loss[0] == pytest.approx(1 - (1 + day["SPY"]) / (1 + day[fund]))


def test_quantities_are_valued_at_the_models_prices(frames, model):
    book = pd.DataFrame({"Ticker": ["BTC", "SPY", "Cash"], "Quantity": [3, 10, 500]})
    values = np.array([3 * frames[0]["BTC"].iloc[-1], 10 * frames[2]["SPY"].iloc[-1], 500])
    assert model.risk(book).positions["weight"].tolist() == pytest.approx(values / values.sum())
    assert model.risk(fm.load_holdings(book, nav=1e6)).positions[
        "weight"
    ].tolist() == pytest.approx(values / 1e6)
