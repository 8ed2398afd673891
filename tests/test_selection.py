import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT
from selection import QUICK

SAMPLE = """
import pytest

def test_reads_real_prices(data): pass

def test_skips(): pytest.skip("for no good reason")

@pytest.mark.may_skip
def test_may_skip(): pytest.skip("needs another file system")
"""


@pytest.mark.parametrize(
    ("has_data", "outcome"), [(False, "3 skipped"), (True, "1 failed, 1 passed, 1 skipped")]
)
def test_ci_passes_without_the_real_data_and_forbids_skips_with_them(tmp_path, has_data, outcome):
    tests = tmp_path / "clone/tests"
    tests.mkdir(parents=True)
    shutil.copy(ROOT / "pyproject.toml", tests.parent)
    for name in ("conftest.py", "helpers.py", "selection.py"):
        shutil.copy(ROOT / "tests" / name, tests)
    (tests / "test_sample.py").write_text(SAMPLE)
    if has_data:
        (tmp_path / "shared/data").mkdir(parents=True)
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=tests.parent,
        env=os.environ | {"CI": "true"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.stdout.splitlines()[-1].startswith(outcome), ran.stdout
    assert ran.returncode == has_data


def test_the_quick_subset_names_files_that_are_there():
    assert [name for name in QUICK if not (ROOT / "tests" / name).exists()] == []
