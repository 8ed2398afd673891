"""Settings for reading files: [data] and [host]."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator

from factormodel.config.section import Currency, Section, setting


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name} is not an encoding; write one like "cp932" or "cp1250"') from None
    return name


Encoding = Annotated[str, AfterValidator(_known_encoding)]


class FileOptions(Section):
    """How to read a file that does not say so itself."""

    name: str | None = setting(None, "The name to give the series, in a file that has only one")
    kind: Literal["price", "level", "return"] | None = setting(
        None, "Whether the values are prices, levels such as yields, or returns"
    )
    units: Literal["percent", "fraction"] | None = setting(
        None, "Whether returns, weights or volatilities are written as 5 or as 0.05"
    )
    day_first: bool | None = setting(None, "Whether 01/02/2024 is the first of February")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark of the file's numbers")
    volume: Literal["money", "units"] | None = setting(
        None, "Whether a column headed Volume counts money or units of the asset"
    )
    shift: int | None = setting(
        None, "Days to add to each date; -1 if a close is stamped with the next day", ge=-5, le=5
    )
    sheet: str | None = setting(None, "The sheet to read, in a workbook")
    encoding: Encoding | None = setting(
        None, "The encoding of a text file, such as cp932 or cp1250"
    )
    column: str | None = setting(None, "The heading of the column that has the values")
    bars: bool | None = setting(
        None,
        "Set false if the columns are separate series, though they look like open, high, low and close",
    )
    levels: tuple[str, ...] | None = setting(
        None, "The columns that are yields or spreads, in a file that also has prices"
    )
    base: Currency | None = setting(
        None,
        "For a table of exchange rates: each column is the units of a currency that one of this buys",
    )
    prefix: str | None = setting(None, "Text to put before the name of each series in the file")
    nav: float | None = setting(None, "The net asset value of the book in a holdings file", gt=0)


class Data(Section):
    """How price files are read and cleaned, and which currencies they are in."""

    files: dict[str, FileOptions] = setting(
        {},
        "How to read a file that is ambiguous, by its name or a pattern",
        '{ "styles*.csv" = { kind = "return", units = "percent" } }',
    )
    simulated: bool = setting(False, "Say in every result that the data are simulated")
    exclude: tuple[str, ...] = setting((), "Series to leave out of the model", '["Mom"]')
    trust: tuple[str, ...] = setting((), "Series whose prices are never cleaned", '["DOGE"]')
    ignore: dict[str, tuple[date, ...]] = setting(
        {}, "Days whose prices are left out, by series", "{ ETH = [2021-11-24] }"
    )
    currency: Currency = setting(
        "USD", "The currency of the report and of the holdings' market values"
    )
    exchange_rates: dict[Currency, str] = setting(
        {},
        "By currency, the factor that is its price in dollars. Write 1/NAME if the factor is the "
        "inverse",
        '{ EUR = "FXE", JPY = "1/DEXJPUS" }',
    )
    asset_currencies: dict[str, Currency] = setting(
        {}, "The currency of each stock or fund that is not priced in dollars", '{ SAP = "EUR" }'
    )
    asset_names: dict[str, str] = setting(
        {},
        "New names for stocks or factors, such as one that has a coin's ticker",
        '{ COMP = "COMP.US" }',
    )


class Host(Section):
    """A vendor's risk model. Its factor returns, daily or monthly, are `factors` under [inputs]."""

    covariance: Path | None = setting(
        None, "The file of the covariance of the vendor's factors", '"vendor/covariance.csv"'
    )
    exposures: Path | None = setting(
        None,
        "The file of exposures: a row for each asset and a column for each factor",
        '"vendor/exposures.csv"',
    )
    specific_risk: Path | None = setting(
        None, "The file of specific risk: a row for each asset", '"vendor/specific.csv"'
    )
    units: Literal["percent", "fraction"] | None = setting(
        None,
        "The units of the covariance and the specific risk. A vendor's model must state them",
        '"percent"',
    )
    frequency: Literal["daily", "weekly", "monthly", "annual"] | None = setting(
        None,
        "The period that the covariance and the specific risk are for. A vendor's model must state it",
        '"annual"',
    )
    specific: Literal["volatility", "variance"] = setting(
        "volatility", "What the file of specific risk holds"
    )
