"""Holdings without prices of their own, modelled as a mix of assets that have them."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from factormodel.config.model import Proxy


@dataclass(frozen=True)
class Mixes:
    """`weights` has a row for each proxy and a column for each asset that any is made of."""

    weights: pd.DataFrame
    specific_risk: pd.Series

    def describe(self, name: str) -> str:
        row = self.weights.loc[name]
        parts = [
            asset if weight == 1 else f"{weight:g} {asset}"
            for asset, weight in row[row != 0].items()
        ]
        risk = self.specific_risk[name]
        return " + ".join(parts) + (f", with {risk:.1%} of specific risk" if risk else "")

    def traits(self, assets: pd.DataFrame) -> pd.DataFrame:
        """A mix of coins is a coin; a mix with some crypto in it is crypto-linked."""
        rows = {}
        for name, weights in self.weights.iterrows():
            parts, weights = assets.loc[weights.index[weights != 0]], weights[weights != 0]
            betas = weights * parts["crypto_beta"]
            is_coin, linked = bool(parts["is_coin"].all()), bool(betas.any())
            pegged = (parts["treatment"] == "stablecoin").all()
            treatment = (
                "stablecoin" if pegged else "crypto-linked" if linked and not is_coin else "proxy"
            )
            main = (betas if linked else weights).abs().idxmax()
            follows = (
                (main if parts.at[main, "is_coin"] else parts.at[main, "follows"])
                if linked or pegged
                else ""
            )
            rows[name] = (treatment, follows, betas.sum(), is_coin, 0.0)
        columns = ["treatment", "follows", "crypto_beta", "is_coin", "timing"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns)


def mixes(proxies: Mapping[str, Proxy], names: Mapping[str, str]) -> Mixes:
    """`names` gives the model's name for each asset as the user wrote it."""
    rows = {
        name: pd.Series(proxy.mix).groupby(names.__getitem__).sum()
        for name, proxy in proxies.items()
    }
    risks = pd.Series({name: proxy.specific_risk for name, proxy in proxies.items()})
    return Mixes(pd.DataFrame(rows).T.fillna(0.0), risks)
