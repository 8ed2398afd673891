"""A series' name, out of a heading, a sheet's name or a file's."""

import re

from factormodel.data.grid import Grid
from factormodel.data.prices.columns import CURRENCIES
from factormodel.support.errors import InputError
from factormodel.support.tickers import DOLLAR_COINS, coin_ticker, is_full_name

_ENDINGS = re.compile(r"(?i)(\.(csv|tsv|txt|xls[xmb]?|ods|xml|html?|parquet|dat))+$| \(\d+\)(?=\.)")
_PLAIN_SHEET = re.compile(
    r"(?i:(sheet|tabelle|feuil|table|data|prices?|worksheet|history|historical( data)?) ?\d*)"
    r"|[^\W\d_][^\W\d_A-Z]{2,}[1-9]"
)
_DESCRIPTION = (
    r"historical(?:data|prices|quotes)?|history|hist|data|daily|weekly|monthly|intraday|prices?|"
    r"export|ohlcv?|download|adjusted|adj|quotes?|chart|eod|timeseries|bars|candles|klines"
)
"""Words for what a file holds, not for whose it is."""
_AROUND_A_STOCK = re.compile(
    rf"(?i:{_DESCRIPTION}|stocks?|etf|nasdaq|nyse|amex|bats|arca|arcx|d|1d|1day|max|latest)"
    r"|\d{8,}|\d{1,4}[-.]\d\d?[-.]\d{1,4}|20[1-3]\d"
)
_STOCK_WORD = re.compile(r"\d{1,4}[-.]\d\d?[-.]\d{1,4}|[^-_, ]+(?:-[A-Z](?![^-_, ]))?")
_STOCK_TICKER = re.compile(r"\^?(?:[A-Z][A-Z\d]{0,5}|[a-z]{1,5}|\d{4,6})(?:[-.=][A-Za-z]{1,2})?")
_TERMINAL_NAME = re.compile(r"(?i)[_ ](index|equity|comdty|curncy|govt|yield|spread|oas)$")
_REGIONS = ("US", "USA", "UK", "EU", "EM", "DM", "JP", "HY", "IG", "TR", "MSCI", "FTSE")

_AROUND_A_COIN = re.compile(
    r"(?i)binance(?=[-_ ](?!coin))|coinbase|kraken|bitstamp|bitfinex|gemini|yahoo|coingecko|"
    rf"coinmarketcap|coindesk|^coin(?=_)|\b({_DESCRIPTION}|currency|digital|crypto|spot)\b"
)
_DOLLARS = ("USD", "USDT", "USDC", "BUSD")
_QUOTE_COINS = ("BTC", "ETH")
_FIAT = CURRENCIES - {"USD", "RON"}
_WELL_KNOWN = re.compile(
    "AAVE|ADA|ALGO|ATOM|AVAX|BCH|BNB|BTC|DAI|DASH|DOGE|DOT|EOS|ETC|ETH|FIL|LINK|LTC|MATIC|MKR|"
    "SHIB|SOL|STETH|TRX|UNI|WBTC|XLM|XMR|XRP|XTZ|YFI|ZEC"
)
_DEAREST_IN_COINS = 200.0
"""No coin has cost this many bitcoin or ether, and both of those have long cost more dollars."""
_OTHER_QUOTES = re.compile(
    r"(?i)[-/_ ](EUR|GBP|JPY|KRW|CHF|CAD|AUD|TRY|BRL|BTC|ETH)\b|(?<=\w{3})(EUR|GBP|JPY|KRW)\b"
)


def not_in_dollars(label: str, what: str, quote: str, otherwise: str = "") -> InputError:
    return InputError(
        f"{label}: {what} is priced in {quote.upper()}. Give coins' prices in dollars; currency "
        f"under [data] sets the currency of the report.{otherwise}"
    )


def coin_name(text: str, label: str) -> str:
    """A coin's ticker, refused if the pair is not priced in dollars."""
    if text.upper() not in DOLLAR_COINS and (quote := _OTHER_QUOTES.search(text.replace("_", "-"))):
        raise not_in_dollars(label, text, quote[1] or quote[2])
    return coin_ticker(text)


def series_name(
    grid: Grid, is_coin: bool, given: str, highest: float, is_traded: bool = False
) -> str:
    """From the settings, else as `given` in the table, else from the sheet's name or the file's.

    `highest` is the series' highest price, which tells dollars from bitcoin. What `is_traded`,
    as highs and lows show, has a ticker; a factor may be called anything.
    """
    if name := grid.options.name or given:
        return coin_name(name, grid.label) if is_coin else name
    is_cut_short = len(grid.sheet) > 20 and grid.file_name.startswith(grid.sheet)
    own_sheet = grid.sheet and not _PLAIN_SHEET.fullmatch(grid.sheet) and not is_cut_short
    stem = _ENDINGS.sub("", grid.sheet if own_sheet else grid.file_name)
    if not is_coin:
        return _stock_in(stem, is_traded)
    ticker, quote = _pair_in(stem, highest)
    if quote:
        cure = grid.setting(f'name = "{ticker}"')
        raise not_in_dollars(grid.label, ticker, quote, f" If these are dollars, {cure}.")
    return ticker


def _stock_in(stem: str, is_traded: bool) -> str:
    """The one ticker among words that describe the file; without one, the whole name."""
    whole = re.sub(
        r"(?i)([_.]us)?_d$|([-_ ](stock|etf|price|historical|history|data|daily))+$", "", stem
    )
    whole = whole or stem
    every = _STOCK_WORD.findall(whole)
    words = [word for word in every if not _AROUND_A_STOCK.fullmatch(word)]
    is_described = len(words) < len(every)
    if len(words) > 1:
        *before, last = words
        # A vendor, a country and an exchange's code come first, as in acme_ZZZ or US_XNAS_ZZZ.
        has_country = any(re.fullmatch("[A-Z]{2}|X[A-Z]{3}", word) for word in before)
        are_codes = is_described and has_country and all(word.isupper() for word in before)
        are_words = all(word.islower() or (is_described and word.istitle()) for word in before)
        if last.isupper() and (are_codes or are_words):
            words = [last]
        elif is_traded and not _TERMINAL_NAME.search(whole):
            capitals = [word for word in words if word.isupper()]
            is_title = " " in whole and any(word.istitle() for word in words)
            has_digits = any(re.search(r"\d", word) for word in words if word not in capitals)
            words = words if is_title or has_digits else capitals
    is_ticker = len(words) == 1 and _STOCK_TICKER.fullmatch(words[0])
    if is_ticker and len(every) > 1 and words[0].upper() not in _REGIONS:
        return words[0].upper()
    return whole.upper() if whole.islower() else whole


def _pair_in(stem: str, highest: float) -> tuple[str, str]:
    """The coin, and what it is priced in if that is not dollars."""
    spaced = _AROUND_A_COIN.sub(" ", _AROUND_A_COIN.sub(" ", stem).replace("_", " "))
    words = [word for text in re.findall(r"[^\W_]+", spaced) for word in _split_pair(text, highest)]
    if not words:
        return coin_ticker(stem), ""
    for at in range(len(words) - 1):
        if is_full_name("".join(words[at : at + 2])):
            words[at : at + 2] = ["".join(words[at : at + 2])]
            break
    tickers = list(map(coin_ticker, words))
    # A title such as Lido Staked ETH starts with its coin.
    is_title = stem.startswith(f"{words[0]} ") and words[0].istitle() and " - " not in stem
    at = 0 if is_title and not set(tickers) & set(_DOLLARS) else _place_of_coin(words, tickers)
    ticker, before, after = tickers[at], tickers[:at], tickers[at + 1 :]
    if after[:1] and after[0] in _QUOTE_COINS and after[0] != ticker:
        return ticker, after[0]
    if set(after) & set(_DOLLARS):
        return ticker, after[0] if after[0] in _FIAT else ""
    if fiat := [word for word in (*after, *before) if word in _FIAT]:
        return ticker, fiat[0]
    if before and ticker in _QUOTE_COINS and highest < _DEAREST_IN_COINS:
        return before[-1], ticker
    return ticker, ""


def _split_pair(word: str, highest: float) -> list[str]:
    """`ADAUSDT1440` is ADA and USDT; `ETHBTC` is a pair too, but `WBTC` and `STETH` are coins."""
    if word.upper() in DOLLAR_COINS:
        return [word]
    if (dated := re.fullmatch(r"(\D+)\d{4,}", word)) and _WELL_KNOWN.fullmatch(dated[1].upper()):
        return [dated[1]]
    bare = re.sub(r"(?i)(?<=[a-z]{5})\d+(m|min|h|d|day|w)?$", "", word)
    if coin_ticker(bare) != bare.upper() and not is_full_name(bare):
        return [coin_ticker(bare), "USD"]
    coin, quote = bare[:-3].upper(), bare[-3:].upper()
    is_known = bool(_WELL_KNOWN.fullmatch(coin_ticker(coin)))
    in_fiat = quote in _FIAT and (is_known or quote in ("EUR", "GBP", "JPY", "KRW"))
    in_coins = quote in _QUOTE_COINS and (is_known or highest < _DEAREST_IN_COINS)
    return [coin, quote] if len(coin) > 2 and (in_fiat or in_coins) else [word]


def _place_of_coin(words: list[str], tickers: list[str]) -> int:
    """The likeliest word: a well-known coin, one before a currency, one in capitals, a short one."""

    def likelihood(at: int) -> tuple[bool, ...]:
        word, following = words[at], "".join(tickers[at + 1 : at + 2])
        return (
            not re.fullmatch(r"\d+[mhdw]?", word) and tickers[at] not in (*_FIAT, "USD"),
            bool(_WELL_KNOWN.fullmatch(tickers[at])) or is_full_name(word),
            following in (*_DOLLARS, *_FIAT),
            word.isupper(),
            len(word) <= 5 and len(words[0]) > 5 and word.isalpha(),
        )

    return max(range(len(words)), key=likelihood)
