"""What portfolio risk needs to know of each asset, beside its exposures.

A table of traits has a row for each asset, and these columns:

    treatment       how it is modelled: a `Treatment`
    follows         the coin that it copies or is linked to, or ""
    crypto_beta     its loss in a market-wide incident, as a multiple of a coin's
    crypto_part     the share of its risk that counts as crypto: one for a coin
    is_coin         whether it trades, and so has risk, at weekends
    timing          the share of its residual's variance that reverses: closing times, a peg's premium
    usual_residual  its residual's usual volatility, over today's
    usual_loading   its usual loadings on the crypto factors, over today's

An asset's residual is its return beyond the host's and the crypto factors.
"""

import numpy as np
import pandas as pd

from factormodel.support.treatments import Treatment

NON_CRYPTO = {
    "follows": "",
    "crypto_beta": 0.0,
    "crypto_part": 0.0,
    "is_coin": False,
    "timing": 0.0,
    "usual_residual": 1.0,
    "usual_loading": 1.0,
}


def completed(traits: pd.DataFrame) -> pd.DataFrame:
    """With the traits of an ordinary asset wherever one is not given."""
    filled = traits.reindex(columns=["treatment", *NON_CRYPTO]).fillna(NON_CRYPTO)
    return filled.astype({"is_coin": bool})


def non_crypto_traits(names: pd.Index, treatment: Treatment) -> pd.DataFrame:
    return pd.DataFrame({"treatment": treatment, **NON_CRYPTO}, names)


def is_coin(traits: pd.DataFrame) -> np.ndarray:
    return traits["is_coin"].to_numpy(dtype=bool)


def is_crypto_linked(traits: pd.DataFrame) -> np.ndarray:
    return traits["treatment"].to_numpy() == Treatment.CRYPTO_LINKED


def is_crypto(traits: pd.DataFrame) -> np.ndarray:
    """Coins, and the stocks and funds that are labelled crypto-linked."""
    return is_coin(traits) | is_crypto_linked(traits)


def crypto_part_of_risk(traits: pd.DataFrame) -> np.ndarray:
    return traits["crypto_part"].to_numpy(dtype=float)


def crypto_part_of_weight(traits: pd.DataFrame) -> np.ndarray:
    """A stock's weight counts by its beta, up to all of it, and at least as its risk does.

    So an inverse fund counts below zero.
    """
    beta = traits["crypto_beta"].to_numpy(dtype=float)
    return np.where(beta < 0, -1, 1) * np.clip(np.abs(beta), crypto_part_of_risk(traits), 1.0)
