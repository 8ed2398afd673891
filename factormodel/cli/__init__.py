"""The command line. Heavy libraries are imported inside the commands, to keep --help quick."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from factormodel.cli.commands import (
    attribution,
    backtest,
    compare,
    demo,
    export,
    fetch,
    init,
    inspect,
    liquidity,
    optimize,
    risk,
    run,
    serve,
    stress,
    tails,
    update,
    whatif,
)
from factormodel.cli.status import status_of
from factormodel.support.garbage import collecting_seldom
from factormodel.support.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    demo.demo,
    init.init,
    run.run,
    update.update,
    risk.risk,
    whatif.whatif,
    serve.serve,
    stress.stress,
    optimize.optimize,
    liquidity.liquidity,
    compare.compare,
    attribution.attribution,
    export.export,
    tails.tails,
    backtest.backtest,
    inspect.inspect,
    fetch.fetch,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"factormodel {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Crypto in your factor risk model. Start with `factormodel demo`.

    Exit status: 0 done, 1 a limit is breached, 2 bad input and nothing changed, 3 a fault in
    factormodel, 4 partly written, 5 partly written and a limit is breached, 130 interrupted.
    """


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # The process is ours. A last search for unused objects would take a fifth of a quick command.
        atexit.register(gc.freeze)
    with collecting_seldom():
        sys.exit(int(status_of(lambda: app(arguments, prog_name="factormodel"))))
