"""Holdings without prices of their own, modelled as a mix of assets that have them."""

from dataclasses import dataclass

import pandas as pd

from factormodel.support.treatments import CALLED_LINKED, Treatment


@dataclass(frozen=True)
class Mixes:
    """`weights` has a row for each proxy and a column for each asset that any is made of."""

    weights: pd.DataFrame
    specific_risk: pd.Series

    def describe(self, name: str) -> str:
        parts = [
            asset if weight == 1 else f"{weight:g} {asset}"
            for asset, weight in self.parts_of(name).items()
        ]
        words = " + ".join(parts)
        if risk := self.specific_risk[name]:
            words += f", with {risk:.1%} of specific risk"
        return words

    def parts_of(self, name: str) -> pd.Series:
        weights = self.weights.loc[name]
        return weights[weights != 0]

    def traits(self, assets: pd.DataFrame, volatility: pd.Series) -> pd.DataFrame:
        """Each proxy's traits, from those of the `assets` that it is made of."""
        rows = {
            name: _traits_of_mix(self.parts_of(name), assets, volatility)
            for name in self.weights.index
        }
        return pd.DataFrame.from_dict(rows, "index")


def _traits_of_mix(
    weights: pd.Series, assets: pd.DataFrame, volatility: pd.Series
) -> dict[str, object]:
    """A mix of coins is a coin. Another mix is crypto by the risk that its parts bring."""
    parts = assets.loc[weights.index]
    betas = weights * parts["crypto_beta"]
    all_coins, has_crypto = bool(parts["is_coin"].all()), bool(betas.any())
    all_pegged = (parts["treatment"] == Treatment.STABLECOIN).all()

    risks = weights.abs() * volatility[weights.index]
    crypto_part = 1.0 if all_coins else float(risks @ parts["crypto_part"] / (risks.sum() or 1.0))

    treatment = Treatment.PROXY
    if all_pegged:
        treatment = Treatment.STABLECOIN
    elif has_crypto and crypto_part >= CALLED_LINKED and not all_coins:
        treatment = Treatment.CRYPTO_LINKED

    follows = ""
    if has_crypto or all_pegged:
        largest = (betas if has_crypto else weights).abs().idxmax()
        follows = largest if parts.at[largest, "is_coin"] else parts.at[largest, "follows"]
    return {
        "treatment": treatment,
        "follows": follows,
        "crypto_beta": betas.sum(),
        "is_coin": all_coins,
        "crypto_part": crypto_part,
    }
