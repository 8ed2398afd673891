import numpy as np
import pandas as pd
import pytest

import factormodel as fm
from factormodel.numerics import column_chunks

BOOK = {"SPY": 0.6, "FUND": 0.1, "BTC": 0.2, "C03": 0.1}


def figures(model, book=BOOK):
    risk = model.risk(book)
    return [risk.volatility, risk.var, risk.es, *model.covariance(book).to_numpy().ravel()]


def test_nothing_after_the_date_changes_a_figure(frames, market):
    day, changed = "2023-03-15", []
    for table in frames:
        table = table.copy()
        table.loc["2023-03-16":] *= np.random.default_rng(0).lognormal(size=table.shape[1])
        table.loc["2023-04-01":, table.columns[-1]] = np.nan
        changed.append(table.assign(**{f"LATE{len(changed)}": table.iloc[:, 0]["2023-03-16":]}))
    whole = fm.estimate(market, day)
    for tables in ([table.loc[:day] for table in frames], changed):
        other = fm.estimate(fm.load_market(*tables), day)
        assert figures(other) == pytest.approx(figures(whole), rel=1e-10)
        pd.testing.assert_frame_equal(other.coverage, whole.coverage)


def test_real_files_cut_at_the_date_give_the_same_figures(data, real_market, tmp_path):
    def is_later(line):
        cells = line.split(",")
        stamps = [cell.strip().replace("-", "")[:8] for cell in cells[:2]]
        return any(len(s) == 8 and s[:2] == "20" and s.isdigit() and s > "20220511" for s in stamps)

    for path in (data / "market").rglob("*.csv"):
        target = tmp_path / path.parent.name / path.name
        target.parent.mkdir(exist_ok=True)
        target.write_text("\n".join(x for x in path.read_text().splitlines() if not is_later(x)))
    cut = fm.estimate(
        fm.load_market(*(tmp_path / name for name in ("crypto", "factors", "assets")))
    )
    assert cut.as_of == pd.Timestamp("2022-05-11")
    book = {"SPY": 0.5, "MSTR": 0.1, "BTC": 0.2, "LUNA1": 0.1, "USTC": 0.1}
    whole = fm.estimate(real_market, "2022-05-11")
    assert figures(cut, book) == pytest.approx(figures(whole, book), rel=1e-9)


def test_dead_series_do_not_pull_back_the_default_date(frames, real_market):
    coins, factors, assets = (table.copy() for table in frames)
    coins.loc["2023-06-01":, "C01"] = assets.loc["2023-02-01":, "TECH"] = np.nan
    model = fm.estimate(fm.load_market(coins, factors, assets))
    assert model.as_of == fm.estimate(real_market).as_of == pd.Timestamp("2023-12-29")
    with pytest.raises(fm.InputError, match=r"C01 is not covered.*2023-05-31"):
        model.risk({"C01": 1})


def test_a_factor_that_misses_a_few_days_is_waited_for_or_reported(frames):
    factors = frames[1].assign(Rates=frames[1]["Rates"].loc[:"2023-12-22"])
    market = fm.load_market(frames[0], factors, frames[2])
    assert "as of 2023-12-22, where the data of Rates end" in fm.estimate(market).notes[0]
    assert "Rates end on 2023-12-22" in fm.estimate(market, "2023-12-29").notes[0]


def test_a_folder_that_was_not_refreshed_is_named(frames):
    coins, factors, assets = frames
    model = fm.estimate(fm.load_market(coins, factors, assets.loc[:"2023-11-30"]))
    assert "as of 2023-11-30, where the data of the stocks and funds end" in model.notes[0]


def test_working_in_blocks_changes_no_figure(real_market, real_model, monkeypatch):
    monkeypatch.setattr(column_chunks, "_CELLS", 9000)
    blocked = fm.estimate(real_market, "2023-12-29")
    for name in ("exposures", "factor_covariance", "specific_scenarios"):
        pd.testing.assert_frame_equal(
            getattr(blocked, name), getattr(real_model, name), rtol=1e-8, atol=1e-10
        )


def test_a_weekend_date_falls_back_to_friday_and_says_so(market):
    model = fm.estimate(market, "2023-09-30")
    assert model.as_of == pd.Timestamp("2023-09-29")
    assert "not a trading day" in model.notes[0]


@pytest.mark.parametrize(
    ("day", "words"),
    [("2015-01-01", "start on"), ("2024-06-28", "end on"), ("01/02/2023", "clear")],
)
def test_impossible_dates_are_refused(market, day, words):
    with pytest.raises(fm.InputError, match=words):
        fm.estimate(market, day)


def test_an_asset_listed_last_year_shortens_no_history(frames, model):
    coins, factors, assets = frames
    joined = fm.estimate(
        fm.load_market(coins, factors, assets.assign(IPO=assets["TECH"].tail(150)))
    )
    assert figures(joined) == pytest.approx(figures(model))
    assert joined.risk({"IPO": 1}).var == pytest.approx(model.risk({"TECH": 1}).var, rel=0.15)


def test_callers_frames_are_left_alone(frames):
    copies = [table.copy() for table in frames]
    fm.estimate(fm.load_market(*frames)).risk(BOOK)
    for table, copy in zip(frames, copies, strict=True):
        pd.testing.assert_frame_equal(table, copy)


def test_a_move_across_a_gap_is_not_one_days_move(frames, model):
    coins, factors, assets = (table.copy() for table in frames)
    assets.loc["2023-12-20":, "TECH"] *= 1.5
    assets.loc["2023-11-15":"2023-12-20", "TECH"] = np.nan
    assets.loc[assets.index.day_of_week != 4, "AGG"] = np.nan
    gapped = fm.estimate(fm.load_market(coins, factors, assets))
    assert gapped.volatilities()["TECH"] == pytest.approx(model.volatilities()["TECH"], rel=0.1)
    assert "TECH: prices are missing" in gapped.notes[0]
    assert not gapped.coverage.at["AGG", "covered"]


def test_scenarios_have_todays_exposures(real_model):
    risk = real_model.risk({"MSTR": 1}, 0.9, events=False, method="cornish-fisher")
    common = real_model.factor_scenarios @ real_model.exposures.loc["MSTR"]
    deviation = (common + real_model.specific_scenarios["MSTR"]).std() * np.sqrt(252)
    assert deviation == pytest.approx(risk.volatility, rel=0.12)


def test_a_peg_that_is_breaking_has_a_large_risk_and_a_warning(real_market):
    risk = fm.estimate(real_market, "2022-05-10").risk({"USTC": 1})
    assert risk.var > 0.15
    assert "broken its peg" in risk.notes[0]
