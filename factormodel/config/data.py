"""Settings for reading files: [data] and [host]."""

from datetime import date
from pathlib import Path
from typing import Literal

from factormodel.config.section import Currency, Section, setting


class FileOptions(Section):
    """How to read a file that does not say so itself."""

    name: str | None = setting(None, "The name of the file's one series")
    kind: Literal["price", "level", "return"] | None = setting(None, "What the values are")
    units: Literal["percent", "fraction"] | None = setting(None, "Of returns or weights")
    day_first: bool | None = setting(None, "Whether 01/02/2024 is the first of February")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark")
    volume: Literal["money", "units"] | None = setting(None, "What a column headed Volume counts")
    shift: int | None = setting(None, "Days to add to each date", ge=-5, le=5)
    sheet: str | None = setting(None, "Which sheet of a workbook")
    nav: float | None = setting(None, "Net asset value of a holdings file", gt=0)


class Data(Section):
    """Reading."""

    files: dict[str, FileOptions] = setting(
        {},
        "By file name or pattern: name, kind, units, day_first, decimal, volume, shift, sheet, nav",
        '{ "styles*.csv" = { kind = "return", units = "percent" } }',
    )
    simulated: bool = setting(False, "Say in every result that the data are simulated")
    exclude: tuple[str, ...] = setting((), "Series to leave out", '["Mom"]')
    trust: tuple[str, ...] = setting((), "Series whose prices are never cleaned", '["DOGE"]')
    ignore: dict[str, tuple[date, ...]] = setting(
        {}, "Prices to leave out", "{ ETH = [2021-11-24] }"
    )
    currency: Currency = setting("USD", "Of the report and of the holdings' values")
    exchange_rates: dict[Currency, str] = setting(
        {},
        "The factor that is each currency's dollar price, or 1/ its inverse",
        '{ EUR = "FXE", JPY = "1/DEXJPUS" }',
    )
    asset_currencies: dict[str, Currency] = setting(
        {}, "Stocks and funds not priced in dollars", '{ SAP = "EUR" }'
    )
    asset_names: dict[str, str] = setting(
        {}, "New names for stocks or factors whose ticker is also a coin's", '{ COMP = "COMP.US" }'
    )


class Host(Section):
    """A vendor's risk model. Its factor returns, daily or monthly, are `factors` under [inputs]."""

    covariance: Path | None = setting(None, "Of its factors", '"vendor/covariance.csv"')
    exposures: Path | None = setting(
        None, "A row an asset, a column a factor", '"vendor/exposures.csv"'
    )
    specific_risk: Path | None = setting(None, "A row an asset", '"vendor/specific.csv"')
    units: Literal["percent", "fraction"] | None = setting(None, "percent or fraction", '"percent"')
    frequency: Literal["daily", "weekly", "monthly", "annual"] | None = setting(
        None, "daily, weekly, monthly or annual", '"annual"'
    )
    specific: Literal["volatility", "variance"] = setting("volatility", "volatility or variance")
