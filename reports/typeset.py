"""How much room words take in the workbook's font, in points."""

import unicodedata
from functools import cache, lru_cache

from factormodel.reports import theme

_EMS = {
    letter: width
    for letters, width in {
        "'ijl|": 0.23,
        " !,./:;I[\\]ft": 0.28,
        '"()*-`r{}': 0.35,
        "Jcksvxyz^": 0.5,
        "#$0123456789?L_abdeghnopqu": 0.56,
        "+<=>FTZ~": 0.61,
        "&ABEKPSVXY": 0.67,
        "CDHNRUw": 0.73,
        "GOQ": 0.78,
        "Mm": 0.84,
        "%": 0.89,
        "@W": 1.0,
    }.items()
    for letter in letters
}
"""Arial's letters, as fractions of the font's size."""

BOLD = 1.08
_ON_SCREEN = 1.06
"""Excel rounds each letter to whole pixels, and a digit up."""


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    return _ON_SCREEN * theme.FONT_SIZE * sum(map(_ems_of, text))


def letters_that_fit(room: float) -> float:
    """Even if they are all of the widest."""
    return room / (_ON_SCREEN * theme.FONT_SIZE)


@cache
def _ems_of(letter: str) -> float:
    if letter in _EMS:
        return _EMS[letter]
    return 1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.7


def longest_word(text: str) -> float:
    return max(map(width_of, text.split()), default=0.0)


@lru_cache(maxsize=4096)
def lines_of(text: str, room: float) -> int:
    """When wrapped between words, and within any word that is longer than a line."""
    if "\n" in text:
        return sum(lines_of(part, room) for part in text.split("\n"))
    space = width_of(" ")
    lines, used = 1, -space
    for width in map(width_of, text.split()):
        if used > 0 and used + space + width > room:
            lines, used = lines + 1, -space
        used += space + width
        while used > room + 0.01:
            lines, used = lines + 1, used - room
    return lines
