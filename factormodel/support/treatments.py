"""The ways in which a series can be modelled, or left out."""

from enum import StrEnum

CALLED_LINKED = 0.1
"""The part of a stock's risk from which it is labelled crypto-linked."""


class Treatment(StrEnum):
    """The values are shown to users and kept in the store, so they never change."""

    # Coins.
    COHORT = "cohort"
    YOUNG = "young"
    STABLECOIN = "stablecoin"
    BROKEN_PEG = "broken peg"
    COPY = "copy"
    # The host's factors. A level is a yield or a spread, and cannot be held.
    FACTOR = "factor"
    LEVEL = "level"
    # Stocks and funds.
    LISTED = "listed"
    CRYPTO_LINKED = "crypto-linked"
    VENDOR = "vendor"
    # Holdings without prices of their own.
    PROXY = "proxy"
    CURRENCY = "currency"
    CASH = "Cash"
    # Left out of the model.
    DEAD = "dead"
    FROZEN = "frozen"
    DELISTED = "delisted"
    TOO_SHORT = "too short"


PEGGED = (Treatment.STABLECOIN, Treatment.BROKEN_PEG)
