import shutil

import pytest
from helpers import SHARED, run_cli, simulate
from hypothesis import settings
from selection import pytest_itemcollected, pytest_runtest_makereport  # noqa: F401

import factormodel as fm
from factormodel.risk import year_tail

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def few_paths_for_next_year(monkeypatch):
    """Every workbook simulates a year, and the tests write dozens. Other processes do not see this."""
    monkeypatch.setattr(year_tail, "_MOST_PATHS", 500)
    monkeypatch.setattr(year_tail, "_FEWEST_IN_THE_TAIL", 5)


@pytest.fixture(scope="session")
def data():
    """The folder of real vendor files, which the project may not ship."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real market data in ../shared/data")
    return SHARED / "data"


@pytest.fixture(scope="session")
def real_market(data):
    return fm.load_market(*(data / "market" / name for name in ("crypto", "factors", "assets")))


@pytest.fixture(scope="session")
def real_model(real_market):
    return fm.estimate(real_market, as_of="2023-12-29")


@pytest.fixture(scope="session")
def frames():
    return simulate()


@pytest.fixture(scope="session")
def market(frames):
    return fm.load_market(*frames)


@pytest.fixture(scope="session")
def model(market):
    return fm.estimate(market)


@pytest.fixture(scope="session")
def demo_original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    ran = run_cli(folder, "demo")
    assert ran.status == 0, ran.err
    return folder / "demo"


@pytest.fixture
def demo(demo_original, tmp_path):
    """A copy of the demo's folder, after its run, that a test may change."""
    return shutil.copytree(demo_original, tmp_path / "demo")


@pytest.fixture(scope="session")
def demo_model(demo_original):
    return fm.load_model(demo_original / "models")


@pytest.fixture(scope="session")
def demo_market(demo_original):
    return fm.load_market(*(demo_original / name for name in ("crypto", "factors", "assets")))
