import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.regression.linear_model import OLS

import factormodel as fm
from factormodel.backtests import coverage, overlapping, scores
from factormodel.backtests.overlap import Overlap

HORIZON, PERIODS, TAIL = 10, 750, 0.025
DAILY = Overlap(tuple(range(PERIODS)), HORIZON)


def records(freedom, count, seed=0):
    """Overlapping losses of unit variance, a column for each record, with their true VaR and ES."""
    days = np.random.default_rng(seed).standard_t(freedom, (PERIODS + HORIZON - 1, count))
    losses = np.lib.stride_tricks.sliding_window_view(days, HORIZON, axis=0).sum(axis=2)
    losses /= np.sqrt(HORIZON * freedom / (freedom - 2))
    var = np.quantile(losses, 1 - TAIL)
    return losses, np.full(PERIODS, var), np.full(PERIODS, losses[losses > var].mean())


def table(loss, var=1.0, **columns):
    days = pd.bdate_range("2020-01-01", periods=len(loss))
    return pd.DataFrame({"date": days, "loss": loss, "var": var, "es": 1.3 * var, **columns})


def in_runs(starts, length, periods=PERIODS):
    loss = np.random.default_rng(0).uniform(-0.5, 0.5, periods)
    loss[np.add.outer(starts, np.arange(length))] = 1.2
    return table(loss)


@given(st.sets(st.integers(0, 80), min_size=2), st.integers(2, 12), st.randoms())
def test_subseries_and_episodes_agree_with_the_days_that_periods_hold(ends, horizon, random):
    ends = sorted(ends)
    dates = pd.bdate_range("2020-01-01", periods=81)[ends]
    held = [set(range(end - horizon, end)) for end in ends]
    overlap = Overlap.of(pd.DataFrame({"date": dates}), horizon)
    depth = max(sum(day in period for period in held) for day in set().union(*held))
    assert (overlap.depth if overlap else 1) == depth
    if overlap:
        for rows in overlap.subseries:
            assert len(set().union(*held[rows])) == horizon * len(held[rows])
        hits = np.array([random.random() < 0.5 for _ in ends])
        breached = [period for period, hit in zip(held, hits, strict=True) if hit]
        apart = [
            not (one & other) for one, other in zip([set(), *breached], breached, strict=False)
        ]
        assert len(set(overlap.episodes(hits))) == sum(apart)


def test_periods_that_share_no_day_have_the_binomial_law():
    correct = overlapping.correct_records(Overlap(tuple(range(0, 500, 2)), 2), 0.01)
    assert correct.effective_periods == pytest.approx(250, rel=0.04)
    assert correct.count(6).p_value == pytest.approx(stats.binom.sf(5, 250, 0.01), abs=0.005)
    assert [correct.traffic_light(count) for count in (4, 5, 12)] == ["green", "yellow", "red"]


@pytest.mark.parametrize(("freedom", "least"), [(3, 0.02), (30, 0.005)])
def test_count_and_depth_keep_their_size_where_the_binomial_does_not(freedom, least):
    losses, var, es = records(freedom, 600)
    correct = overlapping.correct_records(DAILY, TAIL)

    def rejections(scale):
        rows = []
        for loss in losses.T * scale:
            count = int((loss > var).sum())
            tests = correct.count(count), correct.acerbi_szekely(loss, var, es)
            rows.append([test.p_value < 0.05 for test in tests])
        return np.mean(rows, axis=0)

    assert all(least < size < 0.07 for size in rejections(1))
    assert rejections(1.6).min() > 0.85
    counts = (losses > var[0]).sum(axis=0)
    assert np.mean([correct.kupiec(count).p_value < 0.05 for count in counts]) < 0.07
    assert (stats.binom.sf(counts - 1, PERIODS, TAIL) < 0.025).mean() > 0.13


def test_runs_from_overlap_are_not_clustering_and_the_band_holds_the_bias():
    losses, var, es = records(4, 200)
    rejected = []
    for loss in losses.T[:40]:
        hits = loss > var
        runs = overlapping.in_subseries(
            DAILY, lambda rows, h=hits: coverage.ljung_box(h[rows], TAIL)
        )
        deep = overlapping.mcneil_frey(DAILY, loss, var, es)
        bias, low, high = overlapping.bias_band(DAILY, loss, np.ones(PERIODS))
        rejected.append([runs.p_value < 0.05, deep.p_value < 0.05, not low < bias < high])
    assert np.mean(rejected, axis=0).max() <= 0.1
    assert coverage.ljung_box(hits, TAIL).p_value < 0.01


def test_equally_good_rivals_are_seldom_told_apart():
    first, second = (records(30, 300, seed)[0].T for seed in (1, 2))
    allowing, ignoring = (
        np.mean(
            [
                scores.diebold_mariano(one, other, depth).p_value < 0.05
                for one, other in zip(first, second, strict=True)
            ]
        )
        for depth in (HORIZON, 1)
    )
    assert 0.02 < allowing < 0.085 < ignoring
    robust = OLS(first[0] - second[0], np.ones(PERIODS)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 30}
    )
    found = scores.diebold_mariano(first[0], second[0], HORIZON)
    assert found.statistic == pytest.approx(robust.tvalues[0])


def test_a_comparison_needs_thirty_periods_that_do_not_overlap():
    loss = records(30, 1)[0][:200, 0]
    rows = pd.concat([table(loss, var, method=str(var)) for var in (0.5, 2.0)])
    assert fm.backtest_forecasts(rows, 0.975).comparison["p_value"].notna().any()
    allowing = fm.backtest_forecasts(rows, 0.975, horizon=HORIZON).comparison
    assert allowing[["p_value", "confidence_set"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("starts", "confidence", "verdict", "words"),
    [
        (
            [100, 300, 600],
            0.975,
            "pass",
            "24 of 750 overlapping 10-day losses exceeded the VaR, in 3",
        ),
        (range(20, 740, 150), 0.975, "pass", "high and needs watching"),
        ([100], 0.99, "pass", "weak evidence"),
        ([100], 0.995, "not testable", "in one episode"),
        (range(20, 740, 70), 0.975, "fail", "too many, even allowing for the overlap"),
        ([300, 310, 320, 330], 0.975, "clustered", "one episode followed another"),
    ],
)
def test_verdicts_on_overlapping_periods(starts, confidence, verdict, words):
    result = fm.backtest_forecasts(in_runs(starts, 8), confidence, horizon=HORIZON)
    (row,) = result.summary.itertuples()
    assert (row.verdict, result.horizon) == (verdict, HORIZON)
    assert words in row.explanation
    assert (result.tests["p_value"].isna() == (result.tests["reason"] != "")).all()


def test_six_breaches_in_151_periods_fail_whether_or_not_the_days_between_are_forecast():
    rows = in_runs(range(100, 1500, 250), HORIZON, periods=1510)
    apart, every = (fm.backtest_forecasts(each, 0.99, horizon=10) for each in (rows[::10], rows))
    assert apart.summary[["days", "breaches", "verdict"]].to_numpy().tolist() == [[151, 6, "fail"]]
    assert apart.tests["p_value"].iloc[0] == pytest.approx(stats.binom.sf(5, 151, 0.01))
    assert every.summary["verdict"].tolist() == ["fail"]


def test_a_files_origins_or_its_losses_show_that_periods_overlap():
    rows = table(records(30, 1)[0][:, 0], 2.0)
    assert "as if the periods overlapped" in fm.backtest_forecasts(rows, 0.975).notes[0]
    told = fm.backtest_forecasts(rows, 0.975, horizon=HORIZON)
    assert not told.notes
    dated = rows.assign(origin=rows["date"] - pd.offsets.BDay(HORIZON))
    pd.testing.assert_frame_equal(fm.backtest_forecasts(dated, 0.975).summary, told.summary)
    with pytest.raises(fm.InputError, match="Correct the horizon"):
        fm.backtest_forecasts(dated, 0.975, horizon=1)
    other = fm.backtest_forecasts(rows.assign(origin="vendor"), 0.975, horizon=HORIZON)
    assert "origin column is not used" in other.notes[0]
