"""`factormodel init`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from factormodel.cli.output import say
from factormodel.support.errors import InputError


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
