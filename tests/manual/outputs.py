"""Compares the output that a page shows with what was printed, and brings it up to date."""

import re
import textwrap
from difflib import SequenceMatcher

CUT = "..."
_WIDTH = 100
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")


def agrees(shown, printed):
    """Whether the shown passages are printed in that order, with other words only at the cuts."""
    words = _words(printed)
    ends = {0}
    for place, passage in enumerate(_passages(shown)):
        wanted = _words("\n".join(passage))
        starts = range(min(ends), len(words) - len(wanted) + 1) if place else [0]
        ends = {start + len(wanted) for start in starts if _stands_at(start, wanted, words)}
        if not ends:
            return False
    return len(words) in ends


def refreshed(shown, printed):
    """What was printed, cut at the same places: between the lines most like each passage's ends."""
    lines = [part for line in printed.rstrip().splitlines() for part in _wrapped(line.rstrip())]
    passages = _passages(shown)
    kept, done = [], 0
    for place, passage in enumerate(passages):
        if place:
            kept.append(CUT)
        written = [line for line in passage if line.strip()]
        if (not written and len(passages) > 1) or done == len(lines):
            continue
        first = _most_like(written[0], lines, done) if place else 0
        is_last = place == len(passages) - 1
        done = len(lines) if is_last else _most_like(written[-1], lines, first) + 1
        kept += lines[first:done]
    return "".join(f"{line}\n" for line in kept)


def _wrapped(line):
    """A long message is wrapped, as a terminal would. A table's row is not."""
    if len(line) <= _WIDTH or "  " in line or "─" in line:
        return [line]
    return textwrap.wrap(line, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _passages(shown):
    passages = [[]]
    for line in shown.splitlines():
        if line.strip() == CUT:
            passages.append([])
        else:
            passages[-1].append(line)
    return passages


def _words(text):
    return re.sub("─+", "─", text).split()


def _stands_at(start, wanted, words):
    there = words[start : start + len(wanted)]
    return len(there) == len(wanted) and all(map(_is_same_word, wanted, there))


def _is_same_word(shown, printed):
    if shown == printed:
        return True
    ours, theirs = _NUMBER.split(shown), _NUMBER.split(printed)
    return ours[::2] == theirs[::2] and all(map(_is_same_number, ours[1::2], theirs[1::2]))


def _is_same_number(shown, printed):
    """A decimal may be one off in its last place, and a sum of money in its fifth digit.

    Counts, dates and line numbers must be exact.
    """
    decimals = len(shown.partition(".")[2])
    if decimals != len(printed.partition(".")[2]):
        return False
    ours, theirs = (float(number.replace(",", "")) for number in (shown, printed))
    last_place = 1.001 * 10**-decimals if decimals else 0
    fifth_digit = 1e-4 * ours if "," in shown else 0
    return abs(ours - theirs) <= max(last_place, fifth_digit)


def _most_like(line, lines, start):
    """The first line from `start` that begins as this one does, or else the nearest in wording."""
    wanted = _words(line)

    def likeness(place):
        words = _words(lines[place])
        if _stands_at(0, wanted, words):
            return 2 + (len(words) == len(wanted))
        return SequenceMatcher(None, " ".join(wanted), " ".join(words)).ratio()

    return max(range(start, len(lines)), key=likeness)
