"""A page's footer in Excel's own notation, in which & starts a command."""

import re
from typing import Any

_LONGEST = 60
"""More would run into the right part. Excel's own limit, of 255 UTF-16 units, is then safe too."""

_ENDING = 20
"""What is kept of the end of a text that is too long: the date is there."""


def set_footer(page: Any, text: str, in_appendix: bool = False) -> None:
    """`text` on the left, and the sheet's name and the page's number on the right, in 9 points."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST - _ENDING - 1]}…{text[-_ENDING:]}"
    # Given the text itself, XlsxWriter takes the "&&G" of "P&G" for a picture, and drops the footer.
    page.set_footer()
    # The space ends the font's size, which would run on into a leading digit.
    page.footer = f"&L&9 {text.replace('&', '&&')}&R&9&A, page &P of &N"
    if in_appendix:
        page.set_header("&R&9APPENDIX", {"margin": 0.3})
