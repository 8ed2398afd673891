"""Which code page a text is in, judged by whether its words are spelt as some language spells.

Holdings files are often too short for letter frequencies, so each test is a rule of spelling.
"""

import re
from collections.abc import Callable
from functools import partial

WESTERN = "cp1252"

_ALPHABETS = {
    WESTERN: (
        "àâæçéèêëîïôœùûüÿ",
        "äöüßé",
        "áéíñóúü",
        "àáâãçéêíóôõúü",
        "àçèéìòù",
        "àçíïóúü",
        "åæøéóô",
        "åäöéšž",
        "õäöüšž",
        "áæðéíóöúýþ",
        "šžáéíóúý",
    ),
    "cp1250": ("áäčďéěíĺľňóôŕřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğ\u0131îöşüİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
"""The letters beyond ASCII of each language that a Latin code page serves."""

_MARKS = "\xa0\xad®™©°ºª\xb4\u2018\u2019“”„\u2013\u2014…•·«»€§\xd7÷"
"""These part words anywhere."""
_EDGE_MARKS = "£¥¢±½¼¾¹²³µ¡¿‰†‡¶\u201a\u2039\u203a"
"""These stand beside a word or a number, but never between letters."""
_WORD = re.compile(f"[^\\x00-@\\[-`{{-\\x7f{_MARKS}]+")
_JUMBLE = re.compile(r"\w[“”\u2018•„]\w|([^\x00-\x7f\xa0])(?!\1)[^\x00-\x7f\xa0]{2}")
"""A quotation mark inside a word, or three signs and accents in a row."""
_HIGH_RUN = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*")
_MOST_RUNS = 2000
_MOST_ODD_WORDS = 0.25
"""A Western file may have this share of misspelt words, if no other code page fits it."""
_ENOUGH_SYLLABLES = 8
"""Korean's bytes are also Chinese ones, but this many Chinese characters are not all Korean."""


def sample_of(content: bytes) -> bytes:
    """The distinct words that are not plain ASCII."""
    return b" ".join(list(dict.fromkeys(_HIGH_RUN.findall(content)))[:_MOST_RUNS])


def likely_pages(sample: bytes) -> list[str]:
    """The code pages in which the sample is well spelt. Western wins whenever it is."""
    western = sample.decode(WESTERN, "replace")
    odd = odd_share(western)
    if not odd:
        return [WESTERN]
    pages = [
        page for page, fits in _TESTS.items() if (text := read_as(sample, page)) and fits(text)
    ]
    if "cp949" in pages and len(set(read_as(sample, "cp949"))) > _ENOUGH_SYLLABLES:
        return ["cp949"]
    if not pages and odd <= _MOST_ODD_WORDS and read_as(sample, WESTERN):
        return [WESTERN]
    return pages


def read_as(sample: bytes, page: str) -> str:
    """The text, or nothing if the code page lacks some of the bytes."""
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return ""


def odd_share(text: str) -> float:
    """Of the words beyond ASCII, the share that no Western language would write."""
    words = _words(text)
    odd = sum(not any(_is_latin(word, own) for own in _ALPHABETS[WESTERN]) for word in words)
    return (odd + _jumbles(text)) / max(len(words), 1)


def _words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if not word.isascii()]


def _is_latin(word: str, alphabet: str) -> bool:
    letters = word.strip(_EDGE_MARKS)
    accented = [letter for letter in letters if not letter.isascii()]
    if len(letters) > 1 and len(accented) == len(letters):
        return False
    return all(letter in alphabet + alphabet.upper() for letter in accented)


def _is_one_language(alphabets: tuple[str, ...], text: str) -> bool:
    words = _words(text)
    is_spelt = any(all(_is_latin(word, own) for word in words) for own in alphabets)
    return is_spelt and not _jumbles(text)


def _jumbles(text: str) -> int:
    return sum(not found[0].isalpha() for found in _JUMBLE.finditer(text))


def _is_everyday(page: str, leads: tuple[range, ...], text: str) -> bool:
    """Whether nine characters in ten are common ones, which East Asian pages keep together."""
    codes = [letter.encode(page, "replace") for letter in text if not letter.isascii()]
    common = sum(len(code) == 2 and any(code[0] in lead for lead in leads) for code in codes)
    # Two accented letters, or one and the letter after it, can pass for a character.
    stands_alone = re.search(r"[^\x00-\x7f]{2}", text)
    return bool(stands_alone) and common >= 0.9 * len(codes)


def _is_cased(letters: str, text: str) -> bool:
    """Whether the words are all of one script, with capitals where they belong, and some at all."""
    words = _words(text.replace("№", " "))
    return any(word[0].isupper() for word in words) and all(
        re.fullmatch(f"(?i)[{letters}]+", word) and (word.isupper() or word[1:] == word[1:].lower())
        for word in words
    )


def _is_greek(text: str) -> bool:
    """A long word in small letters has one accent, and the final sigma comes only last."""
    small = [word for word in _words(text) if not word.isupper() and len(word) > 4]
    accented = all(len(re.findall("(?i)[άέήίόύώ]", word)) == 1 for word in small)
    return _is_cased("ά-ώ", text) and accented and not re.search(r"ς\w|ΰ", text)


_TESTS: dict[str, Callable[[str], bool]] = {
    "cp932": partial(_is_everyday, "cp932", (range(0x81, 0x99),)),
    "cp949": partial(_is_everyday, "euc_kr", (range(0xA1, 0xA4), range(0xB0, 0xC9))),
    "gb18030": partial(_is_everyday, "gb2312", (range(0xA1, 0xA4), range(0xB0, 0xD8))),
    "euc_jp": partial(_is_everyday, "euc_jp", (range(0xA1, 0xA6), range(0xB0, 0xD0))),
    "cp950": partial(_is_everyday, "cp950", (range(0xA1, 0xC7),)),
    "cp1251": partial(_is_cased, "\u0430-яёє\u0456їґ"),
    "cp1253": _is_greek,
    **{
        page: partial(_is_one_language, alphabets)
        for page, alphabets in _ALPHABETS.items()
        if page != WESTERN
    },
}
