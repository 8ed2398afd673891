"""Which tests are quick, which read real data, and when a skip is a failure. conftest.py loads it."""

import os

import pytest
from helpers import ROOT, SHARED

QUICK = (
    "config/test_booleans.py",
    "model/",
    "numerics/",
    "mappings/test_coin_links.py",
    "mappings/test_equity.py",
    "portfolio/",
    "estimation/test_on_simulated_prices.py",
    "estimation/test_pipeline.py",
    "data/test_prices.py",
    "data/test_contract_names.py",
    "crypto/test_events.py",
    "crypto/test_on_simulated_prices.py",
    "risk/test_measures.py",
    "risk/test_instruments.py",
    "questions/test_stress.py",
    "storage/test_store.py",
    "support/test_files.py",
    "test_layers.py",
    "test_reference.py",
)
"""Folders and files under tests/. Of those, the tests that wait for the demo are left out."""


def pytest_itemcollected(item):
    path = item.path.relative_to(ROOT / "tests").as_posix()
    if "data" in item.fixturenames:
        item.add_marker("real_data")
    elif path.startswith(QUICK) and "demo_original" not in item.fixturenames:
        item.add_marker("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where CI has the real data, it has all that the tests need: a skip would hide a fault."""
    report = yield
    is_complete = os.environ.get("CI") and (SHARED / "data").is_dir()
    if report.skipped and is_complete and not item.get_closest_marker("may_skip"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI when the real data are there: {report.longrepr}"
    return report
