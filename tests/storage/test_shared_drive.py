"""A store that a team shares: parts of it are out of reach, and what is written stays open to all."""

import errno
import os
import re
import shutil
import stat
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import factormodel as fm
from factormodel.storage import book_history, snapshot
from factormodel.storage import store as storing

NEWEST, EARLIER = "2023-12-29", "2023-11-30"


@pytest.fixture(scope="module")
def risk(model):
    return model.risk(fm.load_holdings({"SPY": 1.0}))


@pytest.fixture
def store(model, risk, tmp_path):
    store, earlier = tmp_path / "share/models", pd.Timestamp(EARLIER)
    replace(model, as_of=earlier).save(store)
    model.save(store)
    book_history.record(store, fm.load_holdings({"SPY": 1.0}), replace(risk, as_of=earlier), False)
    return store


def deny(monkeypatch, place, code=errno.EACCES):
    """As root may read everything, the refusal is simulated: of `place`, and of all below it."""

    def guarded(real):
        def call(path, *arguments):
            if Path(path).is_relative_to(place):
                raise OSError(code, os.strerror(code), str(path))
            return real(path, *arguments)

        return call

    monkeypatch.setattr(os, "scandir", guarded(os.scandir))
    monkeypatch.setattr(Path, "read_bytes", guarded(Path.read_bytes))


def harmless_refusal(work, *arguments):
    with pytest.raises(fm.InputError) as refusal:
        work(*arguments)
    assert not re.search("damaged|delete|--replace|backup", str(refusal.value))
    return str(refusal.value)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("code", [errno.EACCES, errno.ESTALE])
@pytest.mark.parametrize("part", [".", NEWEST, f"{NEWEST}/returns.parquet"])
def test_an_unreadable_model_gets_its_cause_and_no_older_one(model, store, monkeypatch, part, code):
    deny(monkeypatch, store / part, code)
    assert os.strerror(code) in harmless_refusal(fm.load_model, store)
    assert os.strerror(code) in harmless_refusal(model.save, store)


@pytest.mark.parametrize("pattern", ["books", "books/*", "books/*/*.json"])
def test_an_unreadable_history_is_not_an_empty_one(store, risk, monkeypatch, pattern):
    assert len(book_history.risk_history(store, risk)) == 2
    deny(monkeypatch, next(store.glob(pattern)))
    for work, *arguments in [
        (book_history.risk_history, store, risk),
        (book_history.recorded_holdings, store, risk.name, pd.Timestamp(EARLIER)),
        (book_history.check_history, store, risk.name, risk.as_of, False),
    ]:
        assert "Permission denied" in harmless_refusal(work, *arguments)


@pytest.mark.parametrize("part", ["..", ".", NEWEST])
def test_a_link_to_a_drive_that_is_gone_is_named(store, tmp_path, part):
    link = (store / part).resolve()
    shutil.rmtree(link)
    link.symlink_to(tmp_path / "unmounted")
    assert "unmounted, which is not there" in harmless_refusal(fm.load_model, store)


def test_a_share_that_goes_during_the_reading_is_not_damage(store, monkeypatch):
    read = snapshot._read_file

    def read_once(folder, name):
        content = read(folder, name)
        store.rename(store.with_name("gone"))
        return content

    monkeypatch.setattr(snapshot, "_read_file", read_once)
    assert "drive is connected" in harmless_refusal(fm.load_model, store)
    assert "no such folder" in harmless_refusal(fm.load_model, store)


def test_a_table_that_is_really_missing_is_damage(store):
    (store / NEWEST / "returns.parquet").unlink()
    with pytest.raises(fm.InputError, match=r"damaged: returns\.parquet is missing"):
        fm.load_model(store)


def test_no_folder_is_made_private(model, tmp_path, monkeypatch):
    """On Windows, mode 0o700 gives a folder an access list that all made in it inherit and keep."""
    modes, mkdir = set(), os.mkdir

    def recording(path, mode=0o777):
        modes.add(mode)
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", recording)
    model.save(tmp_path / "models")
    assert modes == {0o777}


def test_a_replaced_snapshot_and_the_lock_stay_open_to_the_team(model, store):
    folder = store / NEWEST
    team = max(os.getgroups(), default=os.getgid()) if os.getuid() else 4321
    os.chown(store, -1, team)
    store.chmod(0o775)
    folder.chmod(0o2770)
    (folder / "manifest.json").chmod(0o660)
    (store / ".lock").unlink(missing_ok=True)
    with storing._writing(store):
        assert (mode(store / ".lock"), (store / ".lock").stat().st_gid) == (0o664, team)
    model.save(store, replace=True)
    assert (mode(folder), mode(folder / "manifest.json")) == (0o2770, 0o660)


def test_a_colleagues_snapshot_that_cannot_be_deleted_blocks_nothing(model, store, monkeypatch):
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    for note in "ab":
        replace(model, notes=(note,)).save(store, replace=True)
    assert fm.load_model(store).notes == ("b",)
