"""What a price file's headings mean. A new vendor's heading is one more word in these tables."""

import re

from factormodel.data.grid import heading_key

DATE_HEADINGS = (
    *(
        "date",
        "day",
        "dateutc",
        "tradedate",
        "observationdate",
        "dates",
        "datum",
        "datetime",
        "snappedat",
    ),
    *(
        "opentime",
        "timeopen",
        "start",
        "timeperiodstart",
        "time",
        "timestamp",
        "unix",
        "unixtimestamp",
        "period",
    ),
)
"""In order of preference: a bar belongs to the day on which it opens."""

FIELDS = {
    "adjusted": (
        "adjclose",
        "adjustedclose",
        "closeadj",
        "totalreturnindex",
        "totreturnindexgrossdvds",
    ),
    "close": (
        *(
            "close",
            "closelast",
            "closingprice",
            "closeprice",
            "priceclose",
            "lastprice",
            "pxlast",
            "last",
        ),
        *(
            "priceusd",
            "price",
            "marketprice",
            "settle",
            "schluss",
            "schlusskurs",
            "dernier",
            "cierre",
        ),
        *("referencerateusd", "referencerate"),
    ),
    "open": ("open", "openprice", "priceopen", "pxopen", "24hopen"),
    "high": ("high", "highprice", "pricehigh", "pxhigh", "24hhigh"),
    "low": ("low", "lowprice", "pricelow", "pxlow", "24hlow"),
    "dollar_volume": (
        "volumeusdt",
        "volumeusd",
        "volumeusdc",
        "quotevolume",
        "quoteassetvolume",
        "volumeto",
        "totalvolume",
        "volumecurrency",
    ),
    "volume": ("volume", "vol", "pxvolume", "volumefrom", "basevolume", "volumetraded"),
    "market_cap": ("marketcap", "marketcapusd", "marketcapitalization", "capmrktcurusd"),
}
SYMBOL_HEADINGS = (
    "symbol",
    "ticker",
    "pair",
    "coin",
    "asset",
    "cryptoname",
    "series",
    "factor",
    "currency",
    "name",
    "slug",
    "id",
)

LONE_VALUE_HEADINGS = (
    "value",
    *("return", "returns", "ret"),
    "level",
    "index",
    "nav",
    "yield",
    "rate",
    "spread",
)
"""Headings that say nothing of which series a column is, so that the file's name does."""

RETURN_HEADINGS = ("totalreturn", "return", "returns", "ret", "dlyret", "mthret", "dailyreturn")
"""In order of preference, where a series has several columns and none is a close."""

LATE_HEADINGS = ("snappedat", "24hopen", "referencerateusd", "referencerate")
"""These stamp a close with the midnight at which it was taken, which is the next day's date."""

AGGREGATOR_HEADINGS = ("adjclose", "dividends", "marketcap", "stocksplits")
"""Beside these, a coin's volume is in dollars; beside the next, it is an exchange's, in coins."""

EXCHANGE_HEADINGS = (
    "vol",
    "trades",
    "count",
    "tradecount",
    "numberoftrades",
    "vwap",
    "opentime",
    "volumefrom",
    "basevolume",
)

_CURRENCY_CODES = (
    "USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK ISK CZK PLN HUF RON BGN HRK RUB UAH TRY ILS ZAR "
    "NGN BRL MXN ARS CNY HKD TWD KRW SGD INR IDR MYR PHP THB VND AED SAR"
)
CURRENCIES = frozenset(_CURRENCY_CODES.split())


def key_of(heading: str) -> str:
    return heading_key(re.sub(r"(?i)^\d[a-z]?\.\s|(?<!volume )\((?:USD|\$)\)", "", heading))


def is_rate(heading: str, role: str) -> bool:
    """Kenneth French's files carry the bill rate beside the factors. Among stocks, RF is a bank."""
    return role == "factors" and heading_key(heading) in ("rf", "riskfree", "riskfreerate")


def find_fields(headings: list[str]) -> dict[str, int]:
    """The position of each field that the headings name."""
    keys, found = list(map(key_of, headings)), {}
    for field, words in FIELDS.items():
        if word := next((word for word in words if word in keys), None):
            found[field] = keys.index(word)
    return found
