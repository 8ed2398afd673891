"""The folder of sealed entries, and the version of the code that is in every name."""

import os
import shutil
import stat
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import factormodel as fm
from factormodel.support import cache as module
from factormodel.support import code_version as versions
from factormodel.support.cache import Cache, entry_name, remembered, using

ONE, OTHER = entry_name("test", 1), entry_name("test", 2)


def opened(folder, most_bytes=10**6):
    return Cache(folder / "cache", most_bytes)


def save(folder, entries, most_bytes=10**6):
    cache = opened(folder, most_bytes)
    for name, value in entries.items():
        cache.put(name, value)
    cache.save(folder)
    return cache.folder


def age(file, days):
    os.utime(file, (time.time() - days * 24 * 3600,) * 2)


def test_work_is_done_once_for_each_dependency(tmp_path):
    done = []
    for size in (1, 2, 1, 2):
        with using(cache := opened(tmp_path)):
            assert remembered("test", size, lambda size=size: done.append(size) or size) == size
        cache.save(tmp_path)
    assert done == [1, 2]


def test_every_flipped_bit_and_every_cut_is_noticed(tmp_path):
    file = save(tmp_path, {ONE: np.array([1.5])}) / ONE
    whole = file.read_bytes()
    assert opened(tmp_path).get(ONE) == [1.5]
    for at in range(len(whole)):
        flipped = whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]
        for damaged in (flipped, whole[:at]):
            file.write_bytes(damaged)
            assert opened(tmp_path).get(ONE) is None


def test_one_entry_cannot_pass_for_another(tmp_path):
    folder = save(tmp_path, {ONE: 1, OTHER: 2})
    shutil.copy(folder / ONE, folder / OTHER)
    assert (opened(tmp_path).get(ONE), opened(tmp_path).get(OTHER)) == (1, None)


def test_the_size_is_bounded_and_what_is_in_use_stays(tmp_path):
    folder = save(tmp_path, {ONE: 1})
    for run in range(12):
        for file in folder.iterdir():
            age(file, 1)
        cache = opened(tmp_path, 30_000)
        assert cache.get(ONE) == 1
        cache.put(entry_name("test", "run", run), np.zeros(1000))
        cache.save(tmp_path)
        assert sum(file.stat().st_size for file in folder.iterdir()) <= 30_000
    assert len(list(folder.iterdir())) == 4


def test_only_its_own_old_files_are_deleted(tmp_path):
    folder = save(tmp_path, {ONE: 1, OTHER: 2})
    abandoned_draft, foreign = folder / f"{ONE}.{'0' * 32}", folder / "holdings.csv"
    for file in (folder / ONE, abandoned_draft, foreign):
        file.touch()
        age(file, 101)
    age(folder / OTHER, 99)
    save(tmp_path, {})
    assert set(folder.iterdir()) == {folder / OTHER, foreign}


@pytest.mark.skipif(sys.platform == "win32", reason="files have no mode there")
def test_it_is_as_private_as_the_store(tmp_path):
    tmp_path.chmod(0o700)
    folder = save(tmp_path, {ONE: 1})
    assert [stat.S_IMODE(each.stat().st_mode) for each in (folder, folder / ONE)] == [0o700, 0o600]


def test_other_code_has_other_names(monkeypatch):
    monkeypatch.setattr(module, "code_version", lambda: "next")
    assert entry_name("test", 1) != ONE


@pytest.mark.parametrize("changed", ["data/funds.csv", "risk/engine.py"])
def test_the_version_follows_the_code_and_the_table_of_funds(tmp_path, changed):
    package, no_compiled = Path(fm.__file__).parent, shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(package, tmp_path / "factormodel", ignore=no_compiled)
    original = versions.digest_of_code([package], ["numpy 2"])
    assert versions.digest_of_code([copy], ["numpy 2"]) == original
    assert versions.digest_of_code([copy], ["numpy 3"]) != original
    with (copy / changed).open("a") as file:
        file.write("\n")
    assert versions.digest_of_code([copy], ["numpy 2"]) != original


def test_the_version_covers_the_folders_beside_the_package(monkeypatch):
    monkeypatch.setattr(versions, "digest_of_code", lambda folders, _: folders)
    folders = versions.code_version.__wrapped__()
    files = {file.name for folder in folders for file in folder.rglob("*.py")}
    assert {"mixture.py", "lasso.py", "engine.py"} <= files
