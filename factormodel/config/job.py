"""Settings for running the job: [inputs], [fetch], [parallel] and [report]."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from factormodel.config.section import Section, setting
from factormodel.support.tickers import coin_ticker

FileName = Annotated[str, Field(pattern=r"^\w[\w.-]{0,99}$")]
Quote = Literal["USDT", "USDC", "USD"]
Address = Annotated[str, Field(pattern="^https?://")]


class Inputs(Section):
    """Files and folders, relative to the settings file. Flags override them."""

    crypto: Path | None = setting(None, "Coin prices: a file or a folder", '"data/crypto"')
    factors: Path | None = setting(None, "The host's factors: returns or prices", '"data/factors"')
    assets: Path | None = setting(None, "Adjusted closes of stocks and funds", '"data/assets"')
    implied: Path | None = setting(
        None, "Indices of implied volatility, for options", '"data/implied"'
    )
    holdings: Path | None = setting(None, "The book", '"holdings.csv"')
    benchmark: Path | None = setting(None, "Holdings to measure tracking error by", '"policy.csv"')
    history: Path | None = setting(
        None, "The book's holdings on earlier dates, for the backtest", '"past-holdings.csv"'
    )
    nav: float | None = setting(
        None,
        "Of those holdings. Market values are divided by it; default: their sum",
        "500_000_000",
        gt=0,
    )
    as_of: date | None = setting(None, "Default: the last day with prices", "2023-12-29")
    store: Path = setting(Path("models"), "The folder of stored models")
    out: Path | None = setting(None, "What `run` writes. Default: report.xlsx", '"risk.xlsx"')


class Fetch(Section):
    """What `factormodel fetch` downloads."""

    coins: tuple[Annotated[FileName, AfterValidator(coin_ticker)], ...] = setting(
        (), "Daily bars", '["BTC", "ETH"]'
    )
    exchange: str = setting("binance", "As ccxt names it; in the United States, coinbaseexchange")
    quote: Quote = setting("USDT", "USDT, USDC or USD")
    since: date = setting(date(2017, 1, 1), "The first day of a new file")
    french: tuple[FileName, ...] = setting(
        (), "Kenneth French's files", '["F-F_Research_Data_5_Factors_2x3_daily"]'
    )
    fred: tuple[FileName, ...] = setting((), "FRED's series", '["DGS10"]')
    dvol: tuple[Annotated[FileName, AfterValidator(coin_ticker)], ...] = setting(
        (), "Deribit's volatility indices", '["BTC", "ETH"]'
    )
    pause: float = setting(
        2.0, "Seconds before the first retry; each waits three times longer", ge=0, le=60
    )
    exchange_url: Address | None = setting(
        None, "A mirror of the exchange", '"https://mirror.example"'
    )
    french_url: Address = setting(
        "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp", "Or a mirror"
    )
    fred_url: Address = setting("https://fred.stlouisfed.org/graph/fredgraph.csv", "Or a mirror")
    deribit_url: Address = setting("https://www.deribit.com", "Or a mirror")


class Parallel(Section):
    """Where coins' tails, backtest months and many books are worked out. Results are the same."""

    jobs: int = setting(1, "Local processes; no more than the cores are used", ge=1)
    scheduler: str | None = setting(
        None, "A Dask scheduler, instead", '"tcp://scheduler.example:8786"'
    )


class Report(Section):
    """The workbook."""

    title: str = setting("Crypto risk report", "At the top of the first page")
    logo: Path | None = setting(None, "A PNG or JPEG for the first page", '"logo.png"')
    book: str | None = setting(
        None, "The book's name, by which its history is kept; default: its file's", '"Endowment"'
    )
    what_if: dict[str, float | str] = setting(
        {}, "Weights to try; default: 3 points more Bitcoin", '{ BTC = "3%" }'
    )
    funding: str | tuple[str, ...] = setting(
        "cash", "What pays for that: cash, pro-rata, or a list of assets"
    )
