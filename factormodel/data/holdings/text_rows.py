"""Telling the text in a holdings file apart: a sentence, the name of a group, or a security."""

import re
from functools import lru_cache

from factormodel.data.numbers import is_missing, is_number

_REMARK = re.compile(
    r"(?i)©|\(c\) |#[ a-z]|[*†]+ |(sources?|(foot)?notes?|disclaimer|disclosures?|important)\s*(:|$)"
    r"|(generated|printed|exported|downloaded|created|prepared)( on| at| by| from| for| \d|:|$)"
    r"|(copyright|end of|page \d+|run (date|time)|report date|date (downloaded|generated|printed)"
    r"|((all )?(data|prices|values|holdings|positions) )?as (of|at))\b"
    r"|(confidential|unaudited|[-=_*#]{3,})$"
)
_SENTENCE_WORDS = re.compile(r"\b(is|are|was|were|may|not|this|these|subject|please|does|do)\b")
_GROUP_WORDS = (
    r"equit(y|ies)|stocks?|shares|common|preferred|bonds?|fixed|income|funds?|mutual|etfs?|etps?"
    r"|exchange|traded|crypto(currenc(y|ies))?|digital|assets?|coins|tokens|cash|equivalents?"
    r"|alternatives?|commodit(y|ies)|real|estate|derivatives|futures|options|securities|other"
    r"|investments?|positions|holdings|long|short|term|sold|government|corporate|treasur(y|ies)"
    r"|us|domestic|foreign|international|global|listed|private|public|money|market|and|stablecoins"
)
_GROUP = re.compile(rf"(?i)(({_GROUP_WORDS})\b[\s&/,.:-]*)+(\(?[\d.,]+ ?%\)?|\(?[A-Z]{{3}}\)?)?")
_KEY = re.compile(
    r"(?i)(?P<key>(sub-?)?account|acct|portfolio|client|custodian|currency|as of|date"
    r"|(total )?(number|count) of (holdings|positions|securities|records))"
    r"( (name|number|no\.?|id|code|date))?(\s*[:#]\s*|\s+|$)(?P<value>.*)"
)
_TICKER = re.compile(r"[*]*[A-Z0-9]{1,6}([./ -][A-Z]{1,4})?[*]*")
COUPON = re.compile(
    r"(\d ?%|\d\.\d+|\d \d/\d).{0,20}?(\b20[2-9]\d\b|\b\d\d?/\d\d?/\d\d|\b\d\d/\d\d\b)"
)
"""A rate and then a maturity, as in a bond's name."""


def is_blank(cell: str) -> bool:
    """Empty, or a mark for nothing. NA may be a ticker."""
    return not cell or (not cell.isalpha() and is_missing(cell)) or cell == "---"


@lru_cache(maxsize=2**16)
def is_figure(cell: str) -> bool:
    return bool(cell) and not cell.isalpha() and is_number(cell)


def is_surely_prose(text: str) -> bool:
    """A remark or a sentence, which no security's name is."""
    words = text.split()
    small = sum(word.islower() for word in words)
    if _REMARK.match(text) or (len(words) > 3 and _SENTENCE_WORDS.search(text)):
        return True
    is_marked = text.endswith(".") or text.startswith(("*", "†"))
    return len(words) >= 20 or (is_marked and small >= 2 and not COUPON.search(text))


def is_prose(text: str) -> bool:
    """Also a long text without a full stop, which could be the description of a private loan."""
    words = text.split()
    is_long = len(words) >= 12 or sum(word.islower() for word in words) >= 4
    return is_surely_prose(text) or (is_long and not COUPON.search(text))


def without_share(text: str) -> str:
    """Statements add a share or a cost to a label: `Net assets - 100.0%`, `Total (Cost $90)`."""
    return re.sub(r"(?i)[\s:\u2013\u2014-]*(\(?-?[\d.,]+\)? ?%\)?|\(cost\b.*\))$", "", text)


def is_group_name(text: str) -> bool:
    """Such as Equities, or Cash and Equivalents."""
    return len(text) < 80 and bool(_GROUP.fullmatch(text))


def is_like_a_ticker(text: str) -> bool:
    return bool(_TICKER.fullmatch(text))


def is_like_a_security(text: str) -> bool:
    return is_like_a_ticker(text) or bool(COUPON.search(text))


def caption_of(cells: list[str]) -> tuple[str, str] | None:
    """The key, in small letters, and the value of a row such as `Account: 123` or `Account,123`."""
    filled = [cell for cell in cells if cell]
    match = _KEY.fullmatch(filled[0]) if len(filled) <= 2 else None
    if not match or (len(filled) == 2 and match["value"]):
        return None
    return match["key"].lower(), match["value"] or "".join(filled[1:])
