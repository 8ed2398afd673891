"""How terminals, exchanges and brokers spell a stock, a coin or a currency."""

import re

from factormodel.support.currencies import CODES, code_of_name
from factormodel.support.tickers import coin_ticker

_TICKER = r"(?P<ticker>[A-Z0-9]{1,8}(?:[./ -][A-Z])?)"
_US_STOCK = [
    re.compile(form)
    for form in (
        rf"{_TICKER} U[SNWQAPRFV](?: EQUITY)?",  # Bloomberg's composite and exchange codes.
        rf"{_TICKER} EQUITY",
        rf"(?:NYSE\w*|NASDAQ\w*|AMEX|ARCA|BATS|XNAS|XNYS|US): ?{_TICKER}",
        rf"{_TICKER}(?:[.:-]US|\.O|\.OQ|\.N|:(?:XNAS|XNYS|ARCX|BATS))",
    )
]
_OTHER_STOCK = re.compile(rf"{_TICKER} [A-Z]{{2}} EQUITY")
_BLOOMBERG_PAIR = re.compile(r"([A-Z]+)(?: [A-Z]{3,4})? CURNCY")
_BLOOMBERG_COINS = {"XET": "ETH"}
_WITH_VENUE = re.compile(r"(?:BINANCE|COINBASE|KRAKEN|BITSTAMP|BITFINEX|GEMINI|CRYPTO|X):(.+)")
_IN_BRACKETS = re.compile(r"(.+?) ?\((.+)\)")
_STAKED = re.compile(r"([A-Z]+?)(?:\d{1,2})?\.(?:S|M|F|B|P|HOLD)|(ETH)2")
"""Kraken's balances that earn a yield, some with their days of notice: DOT28.S."""
_KRAKEN_COINS = frozenset(["XETH", "XETC", "XLTC", "XXRP", "XXLM", "XXMR", "XZEC", "XXDG", "XMLN"])


def stock_ticker(name: str) -> str | None:
    """`AAPL` for AAPL US Equity, NASDAQ:AAPL or AAPL.O; None if the name does not say it is a stock.

    Only American listings, since a ticker abroad often belongs to another company.
    """
    text = " ".join(name.upper().split())
    return next((match["ticker"] for form in _US_STOCK if (match := form.fullmatch(text))), None)


def foreign_ticker(name: str) -> str | None:
    """`SAP` for SAP GY Equity."""
    match = _OTHER_STOCK.fullmatch(" ".join(name.upper().split()))
    return match["ticker"] if match else None


def stock_key(name: str) -> str:
    """The same for all of a stock's spellings, BRK/B US Equity and BRK-B among them."""
    if name.isalnum():
        return name.upper()
    ticker = stock_ticker(name) or name.upper().strip("*† ").removesuffix(" INDEX")
    return re.sub(r"[./ ](?=[A-Z]$)", "-", ticker)


def held_coin(name: str) -> str:
    """`BTC` for XBTUSD Curncy, COINBASE:BTCUSD, Bitcoin (BTC) or XBT.M, as well as the usual."""
    text = name.upper().strip("*† ")
    if match := _BLOOMBERG_PAIR.fullmatch(text):
        # Without its USD, a ticker there may be a future's: BTC1, or DCR for Ether.
        is_spot = match[1].endswith("USD") or match[1] in ("XBT", *_BLOOMBERG_COINS)
        ticker = coin_ticker(match[1])
        return _BLOOMBERG_COINS.get(ticker, ticker) if is_spot else text
    if match := _WITH_VENUE.fullmatch(text):
        return coin_ticker(match[1])
    if (match := _IN_BRACKETS.fullmatch(text)) and coin_ticker(match[1]) == coin_ticker(match[2]):
        return coin_ticker(match[2])
    if match := _STAKED.fullmatch(text):
        text = match[1] or match[2]
    return coin_ticker(text[1:] if text in _KRAKEN_COINS else text)


def held_currency(name: str) -> str | None:
    """`EUR` for EUR Curncy, Euro, or Kraken's ZEUR and EUR.HOLD."""
    match = re.fullmatch(r"[Z$]?([A-Z]{3})(?: CURNCY|\.HOLD|\.[MF])?", name.strip().upper())
    return match[1] if match and match[1] in CODES else code_of_name(name)
