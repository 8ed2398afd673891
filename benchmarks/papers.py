"""Our figures beside those of the four tail papers, as the tables of docs/methodology/papers.md."""

from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, markdown

import factormodel as fm
from factormodel.crypto.series import log_losses
from factormodel.crypto.tails.conditional import critical_value

TERUZZI = {
    "BTC": (2990, 0.401, 0.495, 0.389, 0.421),
    "ETH": (2159, 0.413, 0.597, 0.470, 0.516),
    "LTC": (2159, 0.397, 0.505, 0.402, 0.428),
}
PARAMETERS = ["phi", "alpha", "beta", "gamma", "nu", "m"]
STAVROYIANNIS = {  # Those parameters; then 10-day VaR and ES at 90, 95, 97.5 and 99%.
    "ETH": "0.028 0.282 0.698 0.043 -0.758 3.793 21.6 31.3 42.1 59.2 37.6 49.5 62.9 83.6",
    "XRP": "-0.004 0.505 0.556 -0.130 -0.340 2.765 19.6 27.7 37.0 52.1 34.5 46.0 60.2 86.0",
    "LTC": "-0.094 0.186 0.894 -0.168 -0.313 2.524 23.1 33.7 45.4 61.3 40.1 52.5 66.2 87.2",
}
KELDERS = {
    0.3: (4.557, 41.094, 65.851, 149.155),
    0.2: (3.940, 34.316, 56.752, 130.803),
    0.1: (3.522, 30.424, 48.207, 105.301),
}
FRANCO = {
    "Mean": (-0.115, -0.066, -0.156, -0.009),
    "Deviation": (3.524, 4.506, 4.551, 4.036),
    "Skew": (-0.353, -0.232, -0.145, -0.561),
    "Kurtosis": (5.386, 4.437, 6.280, 5.131),
    "Quantile, 95%": (5.908, 7.368, 7.666, 6.274),
    "Vector, 95%": (9.285, 12.973, 21.414, 16.997),
    "Conditional, 95%": (9.825, 13.128, 21.345, 17.045),
    "Quantile, 99%": (10.454, 13.077, 11.740, 13.184),
    "Vector, 99%": (11.201, 13.522, 21.168, 17.166),
    "Conditional, 99%": (11.245, 13.535, 21.162, 17.170),
}


def beside(title: str, ours: dict, theirs: dict, columns: list, digits: int = 3) -> None:
    cells = {
        name: [f"{a:.{digits}f} ({b:.{digits}f})" for a, b in zip(row, theirs[name], strict=True)]
        for name, row in ours.items()
    }
    print(markdown(pd.DataFrame.from_dict(cells, "index", columns=columns).rename_axis(title)))


def teruzzi(closes: pd.DataFrame, reference: Path) -> None:
    losses = closes.apply(log_losses)
    ours = {c: fm.tail_estimates(losses[c].tail(row[0]), 84)["value"] for c, row in TERUZZI.items()}
    theirs = {coin: row[1:] for coin, row in TERUZZI.items()}
    beside("Table 1", ours, theirs, ["Hill", "Quantile", "LAWS expectile", "QB expectile"])
    index = losses[["BTC", "ETH", "LTC", "XMR", "XRP"]] @ [0.5, 0.2, 0.1, 0.1, 0.1]
    gaps = []
    for row in pd.read_csv(reference).itertuples():
        table = fm.tail_estimates(
            losses[row.series].tail(row.n),
            row.k,
            row.interval,
            market=index if "mes" in row.estimator else None,
        )
        gaps.append(np.abs(table.loc[row.estimator] / [row.value, row.lower, row.upper] - 1).max())
    print(f"The largest gap to R's ExtremeRisks in {len(gaps)} estimates is {max(gaps):.3%}.\n")


def stavroyiannis(closes: pd.DataFrame) -> None:
    tails = {
        c: fm.simulated_tail(log_losses(closes[c]["2015-08-08":"2017-07-10"]))
        for c in STAVROYIANNIS
    }
    theirs = {coin: list(map(float, text.split())) for coin, text in STAVROYIANNIS.items()}
    ours = {coin: tail.fit.parameters[PARAMETERS] for coin, tail in tails.items()}
    beside("Table 3", ours, {coin: row[:6] for coin, row in theirs.items()}, PARAMETERS)
    ours = {coin: 100 * tail.table.unstack() for coin, tail in tails.items()}
    columns = [f"{name} {level}%" for name in ("VaR", "ES") for level in (90, 95, 97.5, 99)]
    beside("Table 4, %", ours, {coin: row[6:] for coin, row in theirs.items()}, columns, 1)


def kelders(nasdaq: Path) -> None:
    levels = [0.5, 0.9, 0.95, 0.99]
    beside(
        "Table 2: t0",
        {t: [critical_value(level, t) for level in levels] for t in KELDERS},
        KELDERS,
        levels,
        1,
    )
    losses = log_losses(pd.read_csv(nasdaq, index_col=0, parse_dates=True)["Close"])
    theirs = {"G-k-H": (0.9527,), "AG-k*-H": (0.9411,), "AG-k*-MR": (0.9462,)}
    rows = fm.rolling_tails(losses, list(theirs), 0.995)
    excess = rows["loss"] - rows["var"]
    scores = (excess * ((excess > 0) - 0.005)).groupby(rows["method"], sort=False).sum()
    breaches = (excess > 0).groupby(rows["method"]).sum()
    names = {name: f"`{name}`, {breaches[name]} breaches" for name in theirs}
    ours = {names[name]: [score] for name, score in scores.items()}
    beside(
        "Table 4: NASDAQ",
        ours,
        {names[n]: row for n, row in theirs.items()},
        ["Summed quantile score"],
        4,
    )


def franco(closes: pd.DataFrame) -> None:
    returns = 100 * np.log(closes[["BTC", "ETH", "XRP", "BNB"]]).diff()["2021-07-02":"2022-09-13"]
    moments = returns.apply(lambda column: fm.describe_returns(column)["value"]).iloc[:4]
    ours = dict(zip(FRANCO, moments.to_numpy(), strict=False))
    for level in (95, 99):
        joint = fm.vector_at_risk(-returns, level / 100)
        ours[f"Quantile, {level}%"] = joint.baselines.loc["historical", "var"]
        ours |= {f"Vector, {level}%": joint.var, f"Conditional, {level}%": joint.cvar}
    beside("Tables 1 to 4, %", ours, FRANCO, list(returns))


def main() -> None:
    data = arguments(__doc__, "holds papers/, with reference/ beside it").folder
    closes = fm.load_market(data / "papers/coinmarketcap").coins
    teruzzi(closes, data.parent / "reference/extremerisks.csv")
    stavroyiannis(closes)
    kelders(data / "papers/indices/IXIC.csv")
    franco(fm.load_market(data / "papers/yahoo").coins)


if __name__ == "__main__":
    main()
