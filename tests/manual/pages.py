"""A Markdown page as code blocks, prose, links and anchors."""

import re
from dataclasses import dataclass

_BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>[a-z ]+): (?P<argument>[^\n]+) -->\n+)?"
    r"```(?P<language>\w*)\n(?P<text>.*?)^```$",
    flags=re.S | re.M,
)
_MARKS = {None, "file", "add to", "start of", "exit status", "not run"}


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    mark: str | None
    argument: str | None
    line: int
    span: tuple[int, int]
    """Where its text is in the page."""
    follows_a_block: bool


def blocks(page):
    found, end = [], None
    for match in _BLOCK.finditer(page):
        line = page.count("\n", 0, match.start("text"))
        assert match["mark"] in _MARKS, f"line {line}: unknown mark '{match['mark']}'"
        follows = end is not None and not page[end : match.start()].strip()
        parts = match.group("language", "text", "mark", "argument")
        found.append(Block(*parts, line, match.span("text"), follows))
        end = match.end()
    return found


def prose(page):
    return _BLOCK.sub("", page)


def links(page):
    text = re.sub(r"`[^`\n]*`|\$\$.*?\$\$", "", prose(page), flags=re.S)
    return re.findall(r"\]\(([^)\s]+)\)", text) + re.findall(r'<img src="([^"]+)"', text)


def anchors(page):
    """Those of its headings, as GitHub makes them, and any that it sets itself."""
    found = set(re.findall(r'<a (?:id|name)="([^"]+)"', page))
    for heading in re.findall(r"^#+ (.+)$", prose(page), flags=re.M):
        words = re.sub(r"\]\([^)]*\)", "", heading).strip().lower()
        anchor = plain = re.sub(r"[^\w\- ]", "", words).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{plain}-{repeats}"
        found.add(anchor)
    return found
