"""What portfolio risk needs to know of each asset, beside its exposures.

A table of traits has a row for each asset, and these columns:

    treatment     how it is modelled: a `Treatment`
    follows       the coin that it copies or is linked to, or ""
    crypto_beta   its loss in a market-wide incident, as a multiple of a coin's
    is_coin       whether it trades, and so has risk, at weekends
    timing        the share of its specific variance that is only noise from closing times
"""

import numpy as np
import pandas as pd

from factormodel.support.treatments import Treatment

NON_CRYPTO = {"follows": "", "crypto_beta": 0.0, "is_coin": False, "timing": 0.0}


def non_crypto_traits(names: pd.Index, treatment: Treatment) -> pd.DataFrame:
    return pd.DataFrame({"treatment": treatment, **NON_CRYPTO}, names)


def is_coin(traits: pd.DataFrame) -> np.ndarray:
    return traits["is_coin"].to_numpy(dtype=bool)


def is_crypto_linked(traits: pd.DataFrame) -> np.ndarray:
    return traits["treatment"].to_numpy() == Treatment.CRYPTO_LINKED


def is_crypto(traits: pd.DataFrame) -> np.ndarray:
    """Coins, and the stocks and funds that follow them."""
    return is_coin(traits) | is_crypto_linked(traits)
