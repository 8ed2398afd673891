import pytest

import factormodel as fm


@pytest.fixture(scope="session")
def named_frames(frames):
    """The simulated market under the tickers that the sample exports hold."""
    coins, factors, assets = frames
    coins = coins.rename(columns={"C00": "SOL", "C01": "DOT", "C02": "DASH"})
    tilts = {"AAPL": 0.9, "MSFT": 0.8, "NVDA": 0.7, "TSLA": 0.6, "ACWI": 0.1}
    stocks = {
        name: assets["TECH"] ** tilt * assets["SPY"] ** (1 - tilt) for name, tilt in tilts.items()
    }
    return coins, factors, assets.rename(columns={"FUND": "GBTC"}).assign(**stocks)


@pytest.fixture(scope="session")
def named_model(named_frames):
    return fm.estimate(fm.load_market(*named_frames))


@pytest.fixture
def read(tmp_path):
    """Reads text as the file book.csv. Keywords are settings under [holdings]."""

    def read(text, nav=None, **options):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return fm.load_holdings(tmp_path / "book.csv", nav=nav, settings={"holdings": options})

    return read
