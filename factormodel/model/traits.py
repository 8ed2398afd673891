"""What portfolio risk needs to know of each asset, beside its exposures."""

import pandas as pd


def plain_traits(names: pd.Index, treatment: str) -> pd.DataFrame:
    columns = {
        "treatment": treatment,
        "follows": "",
        "crypto_beta": 0.0,
        "is_coin": False,
        "timing": 0.0,
    }
    return pd.DataFrame(columns, names)
