"""What a price file's columns and name mean. A new vendor's heading is one more word in these tables."""

import re

from factormodel.data.grid import heading_key
from factormodel.support.errors import InputError
from factormodel.support.tickers import DOLLAR_COINS, coin_ticker, is_full_name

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
    "return",
    "returns",
    "level",
    "index",
    "nav",
    "yield",
    "rate",
    "spread",
)
"""Headings that say nothing of which series a column is, so that the file's name does."""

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

_LEVEL_NAMES = re.compile(
    r"(?i)^(DGS|DTB|DFII|BAML(?!.*TRIV)|T\d+Y|DFF$|EFFR|SOFR|DAAA|DBAA|"
    r"BAA10|AAA10|USGG|\^?TNX)|(^|[\W_])(yield|spread|oas)$"
)
_NOISE_WORDS = re.compile(
    r"(?i)binance(?=[-_ ](?!coin))|coinbase|kraken|bitstamp|bitfinex|gemini|yahoo|coingecko|"
    r"coinmarketcap|coindesk|"
    r"^coin(?=_)|\b(historical|history|data|daily|prices?|export|ohlcv?)\b"
)
_OTHER_QUOTES = re.compile(
    r"(?i)[-/_ ](EUR|GBP|JPY|KRW|CHF|CAD|AUD|TRY|BRL|BTC|ETH)\b|(?<=\w{3})(EUR|GBP|JPY|KRW)\b"
)


def key_of(heading: str) -> str:
    return heading_key(re.sub(r"(?i)^\d\.\s|(?<!volume )\((?:USD|\$)\)", "", heading))


def is_rate(heading: str, role: str) -> bool:
    """Kenneth French's files carry the bill rate beside the factors. Among stocks, RF is a bank."""
    return role == "factors" and heading_key(heading) in ("rf", "riskfree", "riskfreerate")


def is_level(name: str) -> bool:
    """Whether a series' name says that it is a yield or a spread."""
    return bool(_LEVEL_NAMES.search(name))


def find_fields(headings: list[str]) -> dict[str, int]:
    """The position of each field that the headings name."""
    keys, found = list(map(key_of, headings)), {}
    for field, words in FIELDS.items():
        if word := next((word for word in words if word in keys), None):
            found[field] = keys.index(word)
    return found


def coin_name(text: str, label: str) -> str:
    """A coin's ticker, refused if the pair is not priced in dollars."""
    if text.upper() not in DOLLAR_COINS and (quote := _OTHER_QUOTES.search(text.replace("_", "-"))):
        raise InputError(
            f"{label}: {text} is priced in {(quote[1] or quote[2]).upper()}. Give coins' prices "
            "in dollars; "
            "currency under [data] sets the currency of the report."
        )
    return coin_ticker(text)


def name_from_file(file_name: str, is_coin: bool, label: str) -> str:
    stem = re.sub(r"(?i)(\.(csv|tsv|txt|xlsx|xlsm|parquet|dat))+$| \(\d+\)(?=\.)", "", file_name)
    if not is_coin:
        stem = (
            re.sub(
                r"(?i)([_.]us)?_d$|([-_ ](stock|etf|price|historical|history|data|daily))+$",
                "",
                stem,
            )
            or stem
        )
        return stem.upper() if stem.islower() else stem
    words = re.findall(
        r"[^\W_]+", _NOISE_WORDS.sub(" ", _NOISE_WORDS.sub(" ", stem).replace("_", " "))
    ) or [stem]
    if is_full_name("".join(words[:2])):
        return coin_ticker("".join(words[:2]))
    coin_name("-".join(words[:2]), label)
    return coin_ticker(words[0])
