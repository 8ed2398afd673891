"""A page's footer in Excel's own notation, in which & starts a command."""

import re
from typing import Any

_LONGEST = 100
"""Excel allows 255 UTF-16 units, and a character takes two at most, escaped or not."""

_ENDING = 20
"""What is kept of the end of a text that is too long: the date is there."""


def set_footer(page: Any, text: str) -> None:
    """`text` on the left, and the sheet's name and the page's number on the right, in 8 points."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST - _ENDING - 1]}…{text[-_ENDING:]}"
    # Given the text itself, XlsxWriter takes the "&&G" of "P&G" for a picture, and drops the footer.
    page.set_footer()
    # The space ends the font's size, which would run on into a leading digit.
    page.footer = f"&L&8 {text.replace('&', '&&')}&R&8&A, page &P of &N"
