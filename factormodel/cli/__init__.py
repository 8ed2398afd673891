"""The command line. Heavy libraries are imported inside the commands, to keep --help quick."""

import io
import sys
import traceback
from typing import Annotated

import typer

from factormodel.cli.commands import (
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
    stress,
    tails,
    update,
    whatif,
)
from factormodel.cli.output import say
from factormodel.support.errors import InputError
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
    stress.stress,
    optimize.optimize,
    liquidity.liquidity,
    compare.compare,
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
        typer.Option("--version", callback=_print_version, is_eager=True, help="Print and exit."),
    ] = False,
) -> None:
    """Crypto in your factor risk model. Start with `factormodel demo`.

    Exit status: 0 done, 1 a limit is breached, 2 bad input, 3 a fault in factormodel.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A scheduled job may have an ASCII locale, and a name may not fit it.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="factormodel")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        say(f"Error: {error}. Check the path, its permissions and the free space.")
        sys.exit(2)
    except Exception:
        # Python's own status for a crash is 1, which a scheduler would read as a limit breach.
        traceback.print_exc()
        say("This is a fault in factormodel, not in your input. Please report it.")
        sys.exit(3)
