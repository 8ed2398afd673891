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
    factors: Path | None = setting(
        None, "Returns or prices of the host's factors: a file or a folder", '"data/factors"'
    )
    assets: Path | None = setting(
        None, "Adjusted closes of stocks and funds: a file or a folder", '"data/assets"'
    )
    implied: Path | None = setting(
        None, "Indices of implied volatility, for options", '"data/implied"'
    )
    holdings: Path | None = setting(
        None, "The book's holdings: a file, or a folder for many books", '"holdings.csv"'
    )
    benchmark: Path | None = setting(
        None, "The benchmark's holdings, for tracking error and relative VaR", '"policy.csv"'
    )
    history: Path | None = setting(
        None,
        "The book's holdings on earlier dates, for the backtest and the month's attribution",
        '"past-holdings.csv"',
    )
    nav: float | None = setting(
        None,
        "The book's net asset value, which market values are divided by. Default: their sum",
        "500_000_000",
        gt=0,
    )
    as_of: date | None = setting(
        None, "The date of the model. Default: the last day with prices", "2023-12-29"
    )
    store: Path = setting(Path("models"), "The folder of stored models")
    out: Path | None = setting(
        None, "The workbook that `run` writes. Default: report.xlsx", '"risk.xlsx"'
    )


class Fetch(Section):
    """What `factormodel fetch` downloads."""

    coins: tuple[Annotated[FileName, AfterValidator(coin_ticker)], ...] = setting(
        (), "Coins whose daily bars are downloaded", '["BTC", "ETH"]'
    )
    exchange: str = setting(
        "binance",
        "The exchange to download from, as ccxt names it; in the United States, try coinbaseexchange",
    )
    quote: Quote = setting("USDT", "The currency that the coins are quoted in")
    since: date = setting(date(2017, 1, 1), "The first day to download into a new file")
    french: tuple[FileName, ...] = setting(
        (),
        "Files to download from Kenneth French's data library",
        '["F-F_Research_Data_5_Factors_2x3_daily"]',
    )
    fred: tuple[FileName, ...] = setting((), "Series to download from FRED", '["DGS10"]')
    dvol: tuple[Annotated[FileName, AfterValidator(coin_ticker)], ...] = setting(
        (),
        "Coins whose DVOL index of implied volatility is downloaded from Deribit",
        '["BTC", "ETH"]',
    )
    pause: float = setting(
        2.0, "Seconds before the first retry; each later one waits three times as long", ge=0, le=60
    )
    exchange_url: Address | None = setting(
        None, "The address of a mirror to use in place of the exchange", '"https://mirror.example"'
    )
    french_url: Address = setting(
        "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp",
        "The address of Kenneth French's library, or of a mirror",
    )
    fred_url: Address = setting(
        "https://fred.stlouisfed.org/graph/fredgraph.csv",
        "The address of FRED's downloads, or of a mirror",
    )
    deribit_url: Address = setting(
        "https://www.deribit.com", "The address of Deribit, or of a mirror"
    )


class Parallel(Section):
    """Where coins' tails, backtest months and many books are worked out. Results are the same."""

    jobs: int = setting(1, "How many local processes to use; never more than there are cores", ge=1)
    scheduler: str | None = setting(
        None,
        "The address of a Dask scheduler to use in place of local processes",
        '"tcp://scheduler.example:8786"',
    )


class Report(Section):
    """The workbook."""

    title: str = setting("Crypto risk report", "The title at the top of the first page")
    logo: Path | None = setting(None, "A PNG or JPEG for the first page", '"logo.png"')
    book: str | None = setting(
        None, "The book's name, by which its history is kept; default: its file's", '"Endowment"'
    )
    what_if: dict[str, float | str] = setting(
        {},
        "Target weights for the workbook's what-if. Default: 3 points more Bitcoin",
        '{ BTC = "3%" }',
    )
    funding: str | tuple[str, ...] = setting(
        "cash", "What pays for that what-if: cash, pro-rata, or a list of assets to sell"
    )
