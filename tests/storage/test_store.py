import json
from dataclasses import replace

import pandas as pd
import pytest
from helpers import contents

import factormodel as fm

BOOK = {"SPY": 0.6, "FUND": 0.1, "BTC": 0.3}


@pytest.mark.parametrize("hosted", [True, False])
def test_a_stored_model_gives_the_same_figures(frames, model, tmp_path, hosted):
    model, book = (model, BOOK) if hosted else (fm.estimate(fm.load_market(frames[0])), {"ETH": 1})
    model.save(tmp_path)
    stored = fm.load_model(tmp_path)
    for options in ({}, {"horizon": 5}, {"method": "historical"}, {"calendar_days": 3}):
        ours, theirs = (each.risk(book, **options).positions for each in (model, stored))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-12)
    pd.testing.assert_frame_equal(stored.coverage, model.coverage, check_dtype=False)


def test_the_newest_is_the_default_and_a_missing_date_lists_the_others(market, model, tmp_path):
    model.save(tmp_path)
    fm.estimate(market, "2023-09-29").save(tmp_path)
    assert fm.load_model(tmp_path).as_of == model.as_of
    assert fm.load_model(tmp_path, "2023-09-30").as_of == pd.Timestamp("2023-09-29")
    with pytest.raises(fm.InputError, match="2023-12-29, 2023-09-29"):
        fm.load_model(tmp_path, "2023-10-02")


def test_a_model_is_replaced_only_on_request(market, model, tmp_path):
    model.save(tmp_path)
    before = contents(tmp_path)
    model.save(tmp_path)
    other = fm.estimate(market, settings={"model": {"coin_short_weight": 0.9}})
    riskier = replace(model, settings=fm.Settings(events={"market": {"probability": 0.001}}))
    for different in (other, riskier):
        with pytest.raises(fm.InputError, match="--replace"):
            different.save(tmp_path)
    assert contents(tmp_path) == before
    other.save(tmp_path, replace=True)
    assert fm.load_model(tmp_path).settings.model.coin_short_weight == 0.9


@pytest.mark.parametrize(
    ("change", "words"), [({"format": 99}, "format 99"), ({"closing_lag": 0.2}, "damaged")]
)
def test_a_changed_manifest_is_refused(model, tmp_path, change, words):
    manifest = model.save(tmp_path) / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(fm.InputError, match=words):
        fm.load_model(tmp_path)


def test_a_damaged_table_is_detected(model, tmp_path):
    table = model.save(tmp_path) / "exposures.parquet"
    table.write_bytes(table.read_bytes()[:-1] + b"x")
    with pytest.raises(fm.InputError, match=r"exposures\.parquet does not match"):
        fm.load_model(tmp_path)
