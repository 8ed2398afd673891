"""Shocks against real falls: the model is of the day before, and one actual move is the shock.

Errors are of the other assets' returns, in percentage points; a positive bias is too mild a stress.
The peer spreads the same shock in simple returns by the covariance, and stops at -100%.
"""

import numpy as np
import pandas as pd
from common import arguments, markdown, market_in

import factormodel as fm

FALLS = [
    ("BTC", "2021-05-11", "2021-07-20"),
    ("BTC", "2021-11-08", "2022-11-21"),
    ("BTC", "2022-03-29", "2022-06-17"),
    ("BTC", "2022-11-04", "2022-11-09"),
    ("SPY", "2020-02-19", "2020-03-12"),
    ("SPY", "2020-02-19", "2020-03-23"),
    ("SPY", "2022-01-03", "2022-06-16"),
    ("SPY", "2022-01-03", "2022-10-12"),
    ("SPY", "2022-08-16", "2022-10-12"),
]
GROUPS = {"Coins": ["cohort", "young"], "Linked stocks": ["crypto-linked"]}


def errors(market: fm.Market, shocked: str, start: str, end: str) -> list[dict[str, object]]:
    model = fm.estimate(market, start)
    closes = market.coins.join(market.assets)
    actual = (closes.loc[end] / closes.loc[start] - 1).dropna()
    shock, rows = actual[shocked], []
    for group, treatments in GROUPS.items():
        names = model.assets.index[model.assets["treatment"].isin(treatments)]
        names = names.intersection(actual.index).drop(shocked, errors="ignore")
        if names.empty:
            continue
        book = pd.Series(1 / len(names), names)
        ours = fm.stress(model, book, {"it": {"shocks": {shocked: shock}}}).positions["return"][
            "it"
        ]
        covariances = model.covariance([shocked, *names])[shocked]
        peer = np.maximum(shock * covariances[names] / covariances[shocked], -1.0)
        row = {"Shock": f"{shocked} {shock:.0%}", "From": start, "To": end, "Of": group}
        row["Mean return"] = 100 * actual[names].mean()
        for name, forecast in {"Peer's": peer, "Our": ours}.items():
            error = 100 * (forecast[names] - actual[names])
            row |= {f"{name} bias": error.mean(), f"{name} mean error": error.abs().mean()}
        rows.append(row)
    return rows


def main() -> None:
    market = market_in(arguments(__doc__, "holds crypto/, factors/ and assets/").folder)
    print(markdown(pd.DataFrame([row for fall in FALLS for row in errors(market, *fall)]), 0))


if __name__ == "__main__":
    main()
