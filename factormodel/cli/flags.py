"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.support.files import checked_workbook_path


def _writable_workbook(path: Path | None) -> Path | None:
    """Refused before any command starts its work."""
    return None if path is None else checked_workbook_path(path)


Crypto = Annotated[Path | None, Option(help="Coin prices: a file or a folder.")]
Factors = Annotated[Path | None, Option(help="The host's factors: a file or a folder.")]
Assets = Annotated[Path | None, Option(help="Closes of stocks and funds: a file or a folder.")]
Implied = Annotated[
    Path | None, Option(help="Indices of implied volatility, for options: a file or a folder.")
]
HoldingsOption = Annotated[
    Path | None, Option(help="The book's holdings file, or a folder of several books.")
]
HoldingsArgument = Annotated[
    Path | None, Argument(help="The book's holdings file. Default: as in the settings.")
]
Book = Annotated[
    str | None, Option(metavar="NAME", help="The book to use, if the holdings have several.")
]
Nav = Annotated[float | None, Option(help="Net asset value. Default: the market values' sum.")]
Benchmark = Annotated[Path | None, Option(help="Holdings to measure tracking error against.")]
History = Annotated[
    Path | None,
    Option(help="The book's past holdings, with a column of dates. Default: the store's."),
]
AsOf = Annotated[
    str | None,
    Option(metavar="DATE", help="The model's date, like 2023-12-29. Default: the latest."),
]
Store = Annotated[Path | None, Option(help="The folder of stored models. Default: models.")]
Out = Annotated[
    Path | None,
    Option(metavar="FILE.xlsx", help="The workbook to write.", callback=_writable_workbook),
]
Config = Annotated[
    Path | None, Option(help="The settings file. Default: factormodel.toml, if it is there.")
]
Confidence = Annotated[
    float | None, Option(help="The confidence level of VaR and ES. Default: 0.99.")
]
Horizon = Annotated[int | None, Option(help="The horizon, in the model's days. Default: 1.")]
Method = Annotated[
    str | None,
    Option(
        help="The method of VaR and ES: filtered (default), normal, student-t, cornish-fisher, "
        "historical or bootstrap."
    ),
]
NoEvents = Annotated[
    bool, Option("--no-events", help="Leave out event risk, and show market risk alone.")
]
Uncovered = Annotated[
    bool, Option("--allow-uncovered", help="Go on without holdings that the model does not cover.")
]
Replace = Annotated[bool, Option("--replace", help="Overwrite what is stored for the same date.")]
Jobs = Annotated[int | None, Option(help="Processes for independent tasks. Default: 1.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run independent tasks on this Dask scheduler.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]


Funding = Annotated[
    list[str] | None,
    Option(metavar="SOURCE", help="What pays: cash (default), pro-rata, or an asset to sell."),
]


def repeated(metavar: str, words: str, *names: str) -> object:
    """An option that may be given many times."""
    return Option(*names, metavar=metavar, help=f"{words} Repeat for more.")
