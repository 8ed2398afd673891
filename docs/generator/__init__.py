"""Makes the reference pages from the package's docstrings, help texts and settings.

Types and defaults are spelt out here, and not by a library's `repr`, so that the pages are the same
under every version of Python, pandas, pydantic and typer.
"""

from generator.commands import commands_page
from generator.python import functions_page, results_page
from generator.settings import settings_page

_WARNING = "<!-- Made by docs/make_reference.py. Edit the source's texts, and run that again. -->"


def pages() -> dict[str, str]:
    """Each page's text, by its file name."""
    parts = {
        "python.md": functions_page(),
        "results.md": results_page(),
        "commands.md": commands_page(),
        "settings.md": settings_page(),
    }
    return {
        name: "\n\n".join([*filter(None, blocks), _WARNING]) + "\n"
        for name, blocks in parts.items()
    }
