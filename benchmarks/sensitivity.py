"""How far books' figures move when a cap or a window that no setting reaches is changed."""

from contextlib import ExitStack
from unittest.mock import patch

import pandas as pd
from common import arguments, markdown, market_in

import factormodel as fm

DATES = ("2020-03-31", "2021-05-28", "2022-11-30", "2023-12-29")
"""Three month-ends just after a crash, when a cap matters most, and a calm one."""

BOOKS = (
    {"BTC": 1.0},
    {"BTC": -1.0},
    {"ETH": 1.0, "BTC": -1.0},
    {"SPY": 0.57, "AGG": 0.40, "BTC": 0.03},
    {"MSTR": 1.0},
)
CLIPPING = (
    *("crypto.components", "crypto.structure", "mappings.calendars", "mappings.link"),
    *("estimation.structure", "estimation.shared"),
)


def clipped_at(deviations: float) -> dict[str, float]:
    """Each module has its own reference to the constant."""
    shocks = {f"{module}.OUTLIER": deviations for module in CLIPPING}
    return shocks | {"crypto.structure._LARGEST_RETURN": 2 * deviations}


def windows_of(days: int) -> dict[str, float]:
    return {"mappings.link._WINDOW": days, "mappings.listed._WINDOW": days}


CHANGES = {
    "Shocks clipped at 3, not 4": clipped_at(3.0),
    "Shocks clipped at 6, not 4": clipped_at(6.0),
    "A path's update capped at 4, not 5": {"risk.paths._LARGEST_UPDATE": 4.0**2},
    "A path's update capped at 8, not 5": {"risk.paths._LARGEST_UPDATE": 8.0**2},
    "The asymmetry's fit capped at 8, not 5": {"mappings.host._LARGEST_SQUARE": 8.0**2},
    "Scenarios capped at 8, not 12": {"estimation.scenarios._LARGEST_SHOCK": 8.0},
    "Scenarios capped at 20, not 12": {"estimation.scenarios._LARGEST_SHOCK": 20.0},
    "Windows of 504 days, not 756": windows_of(504),
    "Windows of 1,260 days, not 756": windows_of(1260),
}


def figures(market: fm.Market, constants: dict[str, float]) -> pd.DataFrame:
    """A row for each date and book: market risk, with these constants in place of the code's."""
    rows = []
    with ExitStack() as stack:
        for name, value in constants.items():
            stack.enter_context(patch(f"factormodel.{name}", value))
        for model in (fm.estimate(market, as_of=day) for day in DATES):
            for book in BOOKS:
                day, ten = (model.risk(book, horizon=days, events=False) for days in (1, 10))
                rows.append((day.volatility, day.var, day.es, ten.es))
    return pd.DataFrame(rows, columns=["Volatility", "1-day VaR", "1-day ES", "10-day ES"])


def main() -> None:
    market = market_in(arguments(__doc__, "holds crypto/, factors/ and assets/").folder)
    usual, rows = figures(market, {}), {}
    for name, constants in CHANGES.items():
        moves = 100 * (figures(market, constants) / usual - 1).abs()
        rows[name] = {key: f"{each.mean():.1f} ({each.max():.1f})" for key, each in moves.items()}
    print(markdown(pd.DataFrame(rows).T.rename_axis("Change")))


if __name__ == "__main__":
    main()
