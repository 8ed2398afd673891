"""Flags that several commands share, and how they combine with the settings file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from factormodel.support.errors import InputError

if TYPE_CHECKING:
    from factormodel.config.settings import Settings
    from factormodel.model.data import ModelData
    from factormodel.portfolio.holdings import Holdings

Crypto = Annotated[Path | None, Option(help="Coin prices: a file or a folder.")]
Factors = Annotated[Path | None, Option(help="The host's factors: a file or a folder.")]
Assets = Annotated[Path | None, Option(help="Closes of stocks and funds: a file or a folder.")]
HoldingsOption = Annotated[
    Path | None, Option(help="The book: weights or market values. A folder for many.")
]
HoldingsArgument = Annotated[Path | None, Argument(help="The book. Default: as in the settings.")]
Nav = Annotated[float | None, Option(help="Net asset value. Default: the market values' sum.")]
Benchmark = Annotated[Path | None, Option(help="Holdings to measure tracking error against.")]
AsOf = Annotated[str | None, Option(metavar="DATE", help="Like 2023-12-29. Default: the latest.")]
Store = Annotated[Path | None, Option(help="The folder of stored models. Default: models.")]
Out = Annotated[Path | None, Option(metavar="FILE.xlsx", help="The workbook to write.")]
Config = Annotated[Path | None, Option(help="The settings. Default: factormodel.toml, if there.")]
Confidence = Annotated[float | None, Option(help="Of VaR and ES. Default: 0.99.")]
Horizon = Annotated[int | None, Option(help="In the model's days. Default: 1.")]
Method = Annotated[
    str | None,
    Option(help="filtered (default), normal, student-t, cornish-fisher, historical or bootstrap."),
]
NoEvents = Annotated[bool, Option("--no-events", help="Market risk alone.")]
Uncovered = Annotated[
    bool, Option("--allow-uncovered", help="Go on without holdings that the model does not cover.")
]
Replace = Annotated[bool, Option("--replace", help="Overwrite what is stored for the same date.")]
Jobs = Annotated[int | None, Option(help="Processes for independent tasks. Default: 1.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run them on this Dask scheduler.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]


def read_settings(config: Path | None, as_of: str | None = None, **inputs: Any) -> "Settings":
    """The settings file, if any, with the flags for files laid over it."""
    from factormodel.config.loading import FILE_NAME, load_settings, override
    from factormodel.data.dates import to_day

    if config is None and Path(FILE_NAME).exists():
        config = Path(FILE_NAME)
    day = None if as_of is None else to_day(as_of, "--as-of").date()
    settings = load_settings(config)
    if inputs.get("holdings") and not inputs.get("nav"):
        settings = for_holdings(settings, inputs["holdings"])
    return override(settings, "inputs", as_of=day, **inputs)


def for_holdings(settings: "Settings", path: Path) -> "Settings":
    """Without their net asset value, if the settings give it for another file than `path`."""
    from factormodel.cli.output import warn

    inputs = settings.inputs
    if not (inputs.nav and inputs.holdings) or inputs.holdings.resolve() == path.resolve():
        return settings
    warn([f"nav in the settings is that of {inputs.holdings}, and is not used for {path}."])
    return settings.model_copy(update={"inputs": inputs.model_copy(update={"nav": None})})


def with_risk_flags(
    settings: "Settings",
    confidence: float | None,
    horizon: int | None,
    method: str | None,
    allow_uncovered: bool,
) -> "Settings":
    from factormodel.config.loading import override

    flags = {"confidence": confidence, "horizon": horizon, "method": method}
    # A flag changes what is shown, never whether a limit is kept.
    limits = tuple(
        limit.model_copy(
            update={key: getattr(limit, key) or getattr(settings.risk, key) for key in flags}
        )
        for limit in settings.limits
    )
    settings = settings.model_copy(update={"limits": limits})
    return override(settings, "risk", **flags, allow_uncovered=allow_uncovered or None)


def open_stored(
    config: Path | None, as_of: str | None, **inputs: Any
) -> tuple["ModelData", "Settings"]:
    """A stored model, and its settings with every section that the file sets put in their place."""
    from factormodel.risk_model import load_model

    given = read_settings(config, as_of, **inputs)
    model = load_model(given.inputs.store, given.inputs.as_of)
    from factormodel.estimation.proxies import with_proxies

    written = {
        key
        for key in given.model_fields_set
        if getattr(getattr(given, key), "model_fields_set", True)
    }
    settings = model.settings.model_copy(
        update={key: getattr(given, key) for key in written - {"model"} | {"inputs"}}
    )
    return with_proxies(model, given.proxies), settings


def required(path: Path | None, name: str, how: str) -> Path:
    if path is None:
        raise InputError(f"Nothing is given for {name}. {how}, or set {name} under [inputs].")
    return path


def check_out(out: Path | None) -> None:
    from factormodel.support.files import checked_workbook_path

    if out is not None:
        checked_workbook_path(out)


def books(settings: "Settings", how: str = "Name the holdings file") -> list["Holdings"]:
    from dataclasses import replace

    from factormodel.portfolio.holdings import load_books

    source = required(settings.inputs.holdings, "holdings", how)
    found = load_books(source, nav=settings.inputs.nav, settings=settings)
    return (
        [replace(found[0], name=settings.report.book)]
        if settings.report.book and len(found) == 1
        else found
    )


def book(settings: "Settings") -> "Holdings":
    first, *others = books(settings)
    if others:
        raise InputError(
            f"{settings.inputs.holdings} has {len(others) + 1} books, and this command takes one."
        )
    return first


def pairs(words: list[str] | None, flag: str) -> dict[str, str]:
    """Flags of the form NAME=VALUE."""
    found: dict[str, str] = {}
    for word in words or []:
        name, _, value = (part.strip() for part in word.rpartition("="))
        if not name or not value or name in found:
            raise InputError(
                f"{flag} {word}: write NAME=VALUE, such as BTC=5%, once for each name."
            )
        found[name] = value
    return found


def with_workers(settings: "Settings", jobs: int | None, scheduler: str | None) -> "Settings":
    from factormodel.config.loading import override
    from factormodel.support.parallel import check_scheduler

    settings = override(settings, "parallel", jobs=jobs, scheduler=scheduler)
    check_scheduler(settings.parallel)
    return settings
