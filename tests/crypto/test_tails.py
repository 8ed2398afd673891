import numpy as np
import pandas as pd
import pytest
from helpers import garch_path
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import factormodel as fm
from factormodel.crypto.series import log_losses
from factormodel.crypto.tails import pareto
from factormodel.crypto.tails.conditional import critical_value
from factormodel.crypto.tails.expectiles import expectile


@pytest.fixture(scope="module")
def closes(data):
    return fm.load_market(data / "papers/coinmarketcap").coins


def test_every_row_of_the_r_packages_values(data, closes):
    weights = {"BTC": 0.5, "ETH": 0.2, "LTC": 0.1, "XMR": 0.1, "XRP": 0.1}
    index = sum(weight * log_losses(closes[coin]) for coin, weight in weights.items())
    for row in pd.read_csv(data.parent / "reference/extremerisks.csv").itertuples():
        market = index if "mes" in row.estimator else None
        table = fm.tail_estimates(
            log_losses(closes[row.series]).tail(row.n), row.k, row.interval, market=market
        )
        assert table.loc[row.estimator].tolist() == pytest.approx(
            [row.value, row.lower, row.upper], rel=0.002
        )


def test_teruzzis_table_1(closes):
    table = fm.tail_estimates(log_losses(closes["BTC"]), k=84)
    assert table["value"].round(3).tolist() == [0.401, 0.495, 0.389, 0.421]


@pytest.mark.parametrize(
    ("coin", "parameters", "var"),
    [
        (
            "ETH",
            (0.0279, 0.2820, 0.6983, 0.0429, -0.7575, 3.7934),
            (21.609, 31.296, 42.132, 59.152),
        ),
        (
            "XRP",
            (-0.0035, 0.5051, 0.5562, -0.1296, -0.3397, 2.7649),
            (19.632, 27.712, 37.004, 52.057),
        ),
        (
            "LTC",
            (-0.0936, 0.1855, 0.8937, -0.1679, -0.3125, 2.5237),
            (23.136, 33.713, 45.370, 61.299),
        ),
    ],
)
def test_stavroyianniss_tables_3_and_4(closes, coin, parameters, var):
    tail = fm.simulated_tail(log_losses(closes[coin]["2015-08-08":"2017-07-10"]))
    gaps = np.abs(
        tail.fit.parameters[["phi", "alpha", "beta", "gamma", "nu", "m"]] - np.array(parameters)
    )
    assert (gaps < [0.021, 0.021, 0.021, 0.021, 0.04, 0.17]).all()
    assert (100 * tail.table["var"]).tolist() == pytest.approx(var, rel=0.13)


def test_stavroyianniss_statistics_of_ether(closes):
    table = fm.describe_returns(-log_losses(closes["ETH"]["2015-08-08":"2017-07-10"]))
    assert table["value"].tolist() == pytest.approx(
        [0.0081, 0.075, 0.685, 7.78, 723.2, 7.904, 20.39, 146.61], rel=0.07
    )


def test_kelderss_nasdaq_row_and_table_2(data):
    closes = pd.read_csv(data / "papers/indices/IXIC.csv", index_col=0, parse_dates=True)["Close"]
    rows = fm.rolling_tails(log_losses(closes), "G-k-H", 0.995)
    breached = rows["loss"] > rows["var"]
    assert (len(rows), breached.sum()) == (4033, 17)
    assert ((rows["loss"] - rows["var"]) * (breached - 0.005)).sum() == pytest.approx(
        0.9527, rel=0.01
    )
    ours = [critical_value(0.95, 0.2), critical_value(0.5, 0.3), critical_value(0.9, 0.1)]
    assert ours == pytest.approx([56.752, 4.557, 30.424], rel=0.03)


@pytest.mark.parametrize("estimator", ["hill", "moment-ratio"])
def test_a_pareto_tail_is_recovered(estimator):
    law = stats.pareto(3)
    largest = pareto.descending(law.rvs(50_000, random_state=0))
    tail = pareto.fit_tail(largest, 5000, estimator)
    assert tail.index == pytest.approx(1 / 3, rel=0.04)
    assert (tail.var(0.999), tail.es(0.999)) == pytest.approx((10, 15), rel=0.06)


@pytest.mark.parametrize("estimator", ["hill", "moment-ratio"])
def test_the_data_driven_k_is_the_plain_searchs(estimator):
    largest = pareto.descending(stats.t(4).rvs(1000, random_state=1))

    def distance(k):
        tail = pareto.fit_tail(largest, k, estimator)
        return max(abs(largest[j] - tail.threshold * (j / k) ** -tail.index) for j in range(1, 201))

    assert pareto.choose_k(largest, estimator) == min(range(50, 201), key=distance)


@given(st.lists(st.floats(-5, 5), min_size=2, max_size=60), st.floats(0.5, 0.999))
def test_an_expectile_balances_its_two_sides(values, level):
    values = np.array(values)
    gaps = values - expectile(pareto.descending(values), level)
    assert level * gaps[gaps > 0].sum() == pytest.approx(
        -(1 - level) * gaps[gaps < 0].sum(), abs=1e-9
    )


def test_the_matching_expectile_is_the_quantile_and_k_can_be_varied():
    losses = stats.t(3).rvs(5000, random_state=2)
    table = fm.tail_estimates(losses, confidence=0.999, matched=True)["value"]
    assert table["expectile_qb"] == pytest.approx(table["weissman_quantile"])
    assert table["expectile_laws"] == pytest.approx(stats.t(3).ppf(0.999), rel=0.25)
    by_k = fm.tail_estimates_by_k(losses, [50, 90])
    np.testing.assert_allclose(
        by_k.xs(90, level="k").loc[table.index], fm.tail_estimates(losses, 90)
    )


def test_a_tail_without_a_mean_has_no_es_and_no_expectile():
    random = np.random.default_rng(3)
    losses = random.pareto(0.6, 1000) * random.choice([-1, 1], 1000)
    with pytest.warns(UserWarning, match="no mean"):
        table = fm.tail_estimates(losses)
    assert table["value"].isna().tolist() == [False, False, True, True]
    tomorrow = fm.conditional_tail(losses, interval="normal")
    assert tomorrow.table["value"].isna().tolist() == [False, True]
    assert "no ES" in tomorrow.notes[-1]


def test_the_default_interval_covers_and_the_papers_do_not():
    random, law, covered = np.random.default_rng(4), stats.t(4.2, scale=(2.2 / 4.2) ** 0.5), []
    multiples = np.array([law.ppf(0.99), law.expect(lb=law.ppf(0.99), conditional=True)])
    for _ in range(60):
        losses, volatility = garch_path(random, 1000, 3.2e-6, 0.0349, 0.9373, law.rvs(1000, random))
        table = fm.conditional_tail(losses, replications=60).intervals
        truth = np.tile(volatility[-1] * multiples, 3)
        covered.append((table["lower"] < truth) & (truth < table["upper"]))
    coverage = pd.concat(covered, axis=1).mean(axis=1)
    assert coverage["bootstrap"].min() >= 0.88
    assert coverage["normal", "es"] < 0.8


def test_filtered_simulation_of_normal_noise_scales_with_root_time():
    losses = np.random.default_rng(5).normal(0, 0.02, 20_000)
    losses -= losses.mean()
    table = fm.simulated_tail(losses, horizon=9, paths=50_000).table
    assert table["var"].tolist() == pytest.approx(
        list(0.06 * stats.norm.ppf(table.index)), rel=0.05
    )


def test_every_rolling_method_forecasts_a_known_quantile():
    random, law = np.random.default_rng(6), stats.t(5, scale=0.6**0.5)
    losses, volatility = garch_path(random, 3040, 2e-5, 0.1, 0.87, law.rvs(3040, random))
    methods = ["G-k-H", "AG-k*-MR", "pearson4", "expectile-laws", "expectile-qb"]
    rows = fm.rolling_tails(losses, methods, 0.99, window=3000)
    np.testing.assert_allclose(rows["var"], volatility[rows["date"]] * law.ppf(0.99), rtol=0.25)
    np.testing.assert_array_equal(rows["loss"], losses[rows["date"]])
