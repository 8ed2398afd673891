"""Settings for reading holdings files: [holdings]."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from factormodel.config.section import Currency, Section, setting


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Headings = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class HoldingsOptions(Section):
    """How to read holdings that leave a doubt. Name a column by its heading, or a list of them."""

    asset: Headings = setting((), "The column of tickers", '"Security code"')
    value: Headings = setting(
        (), "The column of market values, all in one currency", '"Base Market Value"'
    )
    weight: Headings = setting(
        (), "The column of weights; used if no column of values is named", '"% of fund"'
    )
    quantity: Headings = setting(
        (), "The column of quantities; used if neither values nor weights are named", '"Balance"'
    )
    price: Headings = setting(
        (), "The column of prices, which the values are checked against", '"Close"'
    )
    notional: Headings = setting(
        (), "The column of futures' notional exposures", '"Economic exposure"'
    )
    portfolio: Headings = setting(
        (), "The column that splits one file into several books", '"Fund"'
    )
    skip: Headings = setting(
        (), "Tables that are not holdings, by title or first heading", '["Cash flows"]'
    )
    identifiers: dict[str, str] | Path = setting(
        {},
        "The ticker of each CUSIP, ISIN, SEDOL or other name: a table, or a file of them",
        '{ "037833100" = "AAPL", "SAP GY Equity" = "SAP" }',
    )
    multipliers: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = setting(
        {},
        "Contracts' sizes by root or name: what one gains when its price rises by 1 or, if it is "
        "inverse, its dollars",
        '{ ES = 50, "BTCUSD_PERP" = 100 }',
    )
    underlyings: dict[str, str] = setting(
        {},
        "The asset that a contract is on, by its root, for lines without an Underlying",
        '{ ES = "SPY", ZN = "IEF" }',
    )
    dollars_per: dict[Currency, Annotated[float, Field(gt=0)]] = setting(
        {},
        "Today's exchange rates, for quantities and days to exit, if no factor gives them",
        "{ EUR = 1.1037 }",
    )
