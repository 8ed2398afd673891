"""One name for each coin, however a vendor or a user spells it."""

import re

CASH = "Cash"

_FULL_NAMES = {
    "ALGORAND": "ALGO",
    "AVALANCHE": "AVAX",
    "BINANCECOIN": "BNB",
    "BITCOIN": "BTC",
    "BITCOINCASH": "BCH",
    "CARDANO": "ADA",
    "CHAINLINK": "LINK",
    "COSMOS": "ATOM",
    "DOGECOIN": "DOGE",
    "ETHER": "ETH",
    "ETHEREUM": "ETH",
    "ETHEREUMCLASSIC": "ETC",
    "FILECOIN": "FIL",
    "LITECOIN": "LTC",
    "MONERO": "XMR",
    "POLKADOT": "DOT",
    "POLYGON": "MATIC",
    "RIPPLE": "XRP",
    "SOLANA": "SOL",
    "STELLAR": "XLM",
    "TETHER": "USDT",
    "TRON": "TRX",
    "UNISWAP": "UNI",
    "USDCOIN": "USDC",
    "WRAPPEDBITCOIN": "WBTC",
    "XBT": "BTC",
    "XDG": "DOGE",
    "XETHZ": "ETH",
    "XXBT": "BTC",
    "XXBTZ": "BTC",
    "ZCASH": "ZEC",
}

DOLLAR_COINS = frozenset(
    ["BUSD", "DAI", "FDUSD", "FRAX", "GUSD", "LUSD", "PYUSD", "RLUSD", "SUSD", "TUSD"]
) | frozenset(["USDC", "USDD", "USDE", "USDP", "USDS", "USDT", "UST", "USTC", "CRVUSD"])
"""Coins issued to be worth a dollar. Others are recognised by their prices."""

NO_COMPANYS = DOLLAR_COINS | {"BTC", "ETH", "XRP"}
"""Coins whose tickers a fund may have, but no company does."""

STYLE_FACTORS = frozenset(["SMB", "HML", "RMW", "CMA", "Mom", "MOM", "UMD", "WML"])
"""These are never a security, although CMA is Comerica's ticker too."""

_ALSO_STOCKS = frozenset(["APT", "ARB", "COMP", "DASH", "SAND", "SNX", "STX", "SUI", "VET"])
"""Large coins whose tickers a stock or a fund has too."""

_SEPARATED_PAIR = re.compile(r"([A-Z0-9]+)[-/_ ](?:USDT|USDC|BUSD|USD)")
_JOINED_PAIR = re.compile(r"([A-Z0-9]{2,})(?:USDT|USDC|USD)")
_MAJOR_PAIR = re.compile(f"({'|'.join(sorted(set(_FULL_NAMES.values())))})(?:BUSD|FDUSD|TUSD)")
"""Only for known coins, since ARBUSD and DOTUSD are priced in dollars."""


def coin_ticker(name: str) -> str:
    """`BTC` for BTC-USD, BTCUSDT, XBTUSD, btc or Bitcoin."""
    text = name.strip().upper()
    if text not in DOLLAR_COINS:
        pair = (
            _SEPARATED_PAIR.fullmatch(text)
            or _MAJOR_PAIR.fullmatch(text)
            or _JOINED_PAIR.fullmatch(text)
        )
        text = pair[1] if pair else text
    return _FULL_NAMES.get(text.replace(" ", ""), text)


def stock_name(ticker: str) -> str:
    """The name of a stock or a fund whose ticker is also a coin's."""
    return f"{ticker} Equity"


def is_well_known_coin(ticker: str) -> bool:
    return ticker in _FULL_NAMES.values() or ticker in _ALSO_STOCKS or ticker in DOLLAR_COINS


def is_full_name(name: str) -> bool:
    return name.upper() in _FULL_NAMES


def currency_of(name: str) -> str | None:
    """The code in `EUR`, `EUR Cash` or `Cash (EUR)`."""
    match = re.fullmatch(r"(?:CASH\W+)?([A-Z]{3})\)?(?:\W+CASH)?", name.strip().upper())
    return match[1] if match else None


def is_cash(name: str, currency: str = "USD") -> bool:
    """Whether a holding is the riskless cash of the reporting currency."""
    return name.strip().upper() == "CASH" or currency_of(name) == currency
