"""Markdown that reads the same on a code host and in MkDocs."""

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """Text from the source, with the signs escaped that Markdown would act on, except in code."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [piece.replace("*", r"\*").replace("<", "&lt;") for piece in pieces[::2]]
    return "".join(pieces)


def one_line(text: str) -> str:
    return " ".join(prose(text).split())


def first_paragraph(text: str) -> str:
    return one_line(text.partition("\n\n")[0])


def link(words: str, heading: str, page: str = "") -> str:
    anchor = re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")
    return f"[{words}]({page}#{anchor})"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing, if there are no rows."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    top = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    return "\n".join(top + lines) if lines else ""


def either(words: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
