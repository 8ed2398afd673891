import numpy as np
import ot
import pandas as pd
import pytest
from scipy import stats

import factormodel as fm
from factormodel.crypto.tails import transport


def test_the_map_agrees_with_pot():
    days, points = np.random.default_rng(0).normal(size=(25, 3)), transport.ball(512, 3, 0)
    masses = np.full(512, 1 / 512), np.full(25, 1 / 25)
    plan = ot.sinkhorn(*masses, ot.dist(points, days) / 2, 0.02, "sinkhorn_log", numItermax=20_000)
    ours = transport.solve(days, points, 0.02).quantile(points)
    np.testing.assert_allclose(ours, 512 * plan @ days, atol=0.01)


def test_a_normals_contours_are_circles_of_known_radii():
    even = stats.qmc.Sobol(2, seed=0).random_base2(10)
    joint = fm.vector_at_risk(pd.DataFrame(stats.norm.ppf(even), columns=["A", "B"]), 0.8)
    radius, edge = stats.rayleigh(), stats.rayleigh.ppf(0.8)
    means = {
        "quantile": edge,
        "superquantile": radius.expect(lb=edge, conditional=True),
        "expected_shortfall": radius.expect(ub=edge, conditional=True),
    }
    for kind, expected in means.items():
        assert np.linalg.norm(joint.contour(kind), axis=1).mean() == pytest.approx(
            expected, rel=0.03
        )
    assert joint.var.sum() == pytest.approx(edge * np.sqrt(2), rel=0.08)
    assert joint.cvar.sum() > joint.var.sum()
    assert not joint.saturated


def test_the_papers_sample_saturates_on_its_worst_day_in_any_units(data):
    closes = fm.load_market(data / "papers/yahoo").coins[["BTC", "ETH", "XRP", "BNB"]]
    losses = -np.log(closes).diff()["2021-07-02":"2022-09-13"]
    joint = fm.vector_at_risk(100 * losses, 0.95)
    assert joint.var.tolist() == pytest.approx([11.72, 13.67, 21.10, 17.21], abs=0.01)
    assert "saturated" in joint.notes[0]
    assert joint.worst_day == pd.Timestamp("2021-09-07")
    table_4 = [5.908, 7.368, 7.666, 6.274]
    assert joint.baselines.loc["historical", "var"].tolist() == pytest.approx(table_4, abs=0.002)
    table_5 = [5.796, 7.411, 7.486, 6.639]
    assert joint.baselines.loc["variance-covariance", "var"].tolist() == pytest.approx(
        table_5, abs=0.002
    )
    np.testing.assert_allclose(100 * fm.vector_at_risk(losses).cvar, joint.cvar)


def test_a_solver_stopped_at_its_cap_is_an_error():
    days = np.random.default_rng(1).standard_t(3, size=(200, 3))
    with pytest.raises(fm.UnavailableError, match="did not converge"):
        transport.solve(days, transport.ball(2048, 3, 0), 1e-5, most_iterations=3)
