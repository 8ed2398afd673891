"""The commands for a first use: demo and init."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from factormodel.cli import options as flag
from factormodel.cli.monthly import run_job
from factormodel.cli.output import say
from factormodel.support.errors import InputError


def demo(
    folder: Annotated[Path, Argument(help="Where to write the files.")] = Path("demo"),
    json: flag.Json = False,
) -> None:
    """Write a simulated market and book, and run the whole job on them."""
    from factormodel.workflows.demo import earlier_months, write_demo

    settings = flag.read_settings(write_demo(folder))
    say(f"Wrote a simulated market, books and settings to {folder}")
    earlier_months(settings, say)
    run_job(settings, settings, replace=True, json=json)
    say(f"Open {settings.inputs.out}. In {folder}, try `factormodel risk pension.csv`.")


def init(
    show: Annotated[bool, Option("--print", help="Print the file instead of writing it.")] = False,
) -> None:
    """Write a commented factormodel.toml here."""
    from factormodel.config.loading import FILE_NAME
    from factormodel.config.template import template
    from factormodel.support.files import replacing

    if show:
        print(template(), end="")
        return
    if Path(FILE_NAME).exists():
        raise InputError(
            f"{FILE_NAME} exists and was left alone. `factormodel init --print` shows a new one."
        )
    with replacing(Path(FILE_NAME)) as draft:
        draft.write_text(template(), encoding="utf-8")
    say(f"Wrote {FILE_NAME}. Name your files under [inputs], then run `factormodel run`.")
