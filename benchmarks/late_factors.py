"""How far a book's figures move when French's factors are late: estimated, or left out.

Each figure, and each factor's own volatility, is compared with what the whole files give.
"""

from dataclasses import replace

import pandas as pd
from common import arguments, markdown, market_in

import factormodel as fm

FRENCH = ["Mkt-RF", "SMB", "HML", "RMW", "CMA", "Mom"]
DATES = "2019-12-31 2020-03-31 2020-04-30 2020-11-30 2021-06-30 2022-06-30 2023-03-31 2023-12-29"


def cut(market: fm.Market, day: pd.Timestamp, months: int) -> fm.Market:
    factors = market.factors.copy()
    last = (day.to_period("M") - months).end_time
    factors.loc[factors.index > last, FRENCH] = float("nan")
    return replace(market, factors=factors.dropna(how="all"))


def mean_and_largest(changes: pd.Series) -> str:
    return f"{changes.mean():.1f} ({changes.max():.1f})" if changes.count() else ""


def main() -> None:
    given = arguments(__doc__, "with the folders market and holdings", dates=DATES)
    market, holdings = market_in(given.folder / "market"), given.folder / "holdings"
    french_only = replace(  # The funds that were factors become listed assets.
        market,
        factors=market.factors[FRENCH],
        levels=market.levels.iloc[:0, :0],
        assets=market.assets.join(market.levels),
    )
    excluded = replace(market, factors=market.factors.drop(columns=FRENCH).dropna(how="all"))

    def figures(market: fm.Market, day: pd.Timestamp) -> pd.Series:
        model = fm.estimate(market, day)
        risk = model.risk(
            holdings / "endowment.csv",
            events=False,
            benchmark=holdings / "policy.csv",
            allow_uncovered=True,  # Solana has no prices on the first dates.
        )
        values = [risk.volatility, risk.var, risk.es, risk.tracking_error]
        book = pd.Series(values, ["Volatility", "VaR", "ES", "Tracking error"])
        return pd.concat([book, model.volatilities().reindex(FRENCH)])

    changes = {}
    for day in pd.to_datetime(given.dates.split()):
        whole, whole_french = figures(market, day), figures(french_only, day)
        for months in (1, 2):
            changes[f"{months} late", day] = figures(cut(market, day, months), day) / whole
        changes["2 late, the only factors", day] = (
            figures(cut(french_only, day, 2), day) / whole_french
        )
        changes["Excluded", day] = figures(excluded, day) / whole
    percent = 100 * (pd.DataFrame(changes).T.rename_axis(["Months", "Date"]) - 1)
    percent = percent.rename(index=lambda day: f"{day:%Y-%m-%d}", level="Date")
    print("Change from the whole files' figure, in percent of it:\n")
    print(markdown(percent.sort_index(), 1))
    print("Mean and largest absolute change:\n")
    summary = percent.abs().groupby("Months").agg(mean_and_largest)
    print(markdown(summary))


if __name__ == "__main__":
    main()
