"""`factormodel serve`."""

from importlib.util import find_spec
from typing import Annotated

from typer import Option

from factormodel.cli import flags as flag
from factormodel.cli.output import say
from factormodel.support.errors import InputError

_NEEDED = ("starlette", "uvicorn", "jinja2")


def serve(
    holdings: flag.HoldingsArgument = None,
    store: flag.Store = None,
    port: Annotated[
        int | None,
        Option(min=0, max=65535, help="The port. Default: 8750, or a free one if that is taken."),
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    benchmark: flag.Benchmark = None,
    as_of: flag.AsOf = None,
    nav: flag.Nav = None,
    allow_uncovered: flag.Uncovered = False,
    config: flag.Config = None,
) -> None:
    """Try what-ifs in a browser, on this computer alone. Prints the page's address."""
    if not all(map(_is_installed, _NEEDED)):
        raise InputError(
            "`serve` needs the extra web: Starlette, uvicorn and Jinja2. In the project's folder, "
            'run pip install ".[web]"'
        )
    from factormodel.cli import parsing
    from factormodel.web.server import run_server
    from factormodel.workflows.desk import Desk

    settings = parsing.settings_from(
        config, as_of, holdings=holdings, benchmark=benchmark, store=store, nav=nav
    )
    run_server(Desk(settings, config, allow_uncovered), port, not no_browser, say)


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except (ImportError, ValueError):
        return False
