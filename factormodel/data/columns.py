"""What a price file's columns mean. A new vendor's heading is one more word in these tables."""

import re

from factormodel.data.grid import heading_key

DATE_HEADINGS = (
    *("date", "day", "datetime", "tradedate", "observationdate", "dates", "datum"),
    *("time", "timestamp", "unix"),
)
"""In order of preference."""

FIELDS = {
    "adjusted": ("adjclose", "adjustedclose", "closeadj", "totalreturnindex"),
    "close": ("close", "closelast", "closingprice", "closeprice", "lastprice", "last", "price"),
    "open": ("open", "openprice", "priceopen"),
    "high": ("high", "highprice", "pricehigh"),
    "low": ("low", "lowprice", "pricelow"),
    "dollar_volume": ("volumeusdt", "volumeusd", "volumeusdc", "quotevolume"),
    "volume": ("volume", "vol"),
    "market_cap": ("marketcap", "marketcapitalization"),
    "symbol": ("symbol", "ticker"),
}

LONE_VALUE_HEADINGS = ("value", "return", "returns", "level", "index", "nav")
"""Headings that say nothing of which series a column is, so that the file's name does."""


def is_rate(heading: str, role: str) -> bool:
    """Kenneth French's files carry the bill rate beside the factors. Among stocks, RF is a bank."""
    return role == "factors" and heading_key(heading) in ("rf", "riskfree", "riskfreerate")


def find_fields(headings: list[str]) -> dict[str, int]:
    """The position of each field that the headings name."""
    keys = [heading_key(re.sub(r"\((?:USD|\$)\)", "", text, flags=re.I)) for text in headings]
    found = {}
    for field, words in FIELDS.items():
        if word := next((word for word in words if word in keys), None):
            found[field] = keys.index(word)
    return found
