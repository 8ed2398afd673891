"""Stress tests: the usual scenarios, and users' own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.questions import Scenario
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.traits import is_coin
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.groups import custodian_column
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.replay import worst_window
from factormodel.questions.settings import under_settings
from factormodel.questions.stress_moves import StressKind, stress_move
from factormodel.support.errors import InputError
from factormodel.support.json_values import json_values
from factormodel.support.treatments import Treatment

EPISODES = {
    "March 2020": (date(2020, 2, 19), date(2020, 3, 23)),
    "May 2021": (date(2021, 5, 11), date(2021, 5, 23)),
    "Terra, May 2022": (date(2022, 5, 5), date(2022, 5, 12)),
    "FTX, November 2022": (date(2022, 11, 5), date(2022, 11, 9)),
    "USDC depeg, March 2023": (date(2023, 3, 9), date(2023, 3, 11)),
}
_WORST_LENGTHS = {1: "Worst day", 5: "Worst 5 days", 21: "Worst 21 days"}
_MOST_OF_A_KIND = 5


@dataclass(frozen=True, eq=False)
class Stress:
    """`scenarios` has each one's `loss` as a fraction of net asset value, the worst first; NaN if it
    is unavailable, for the reason in `note`. `positions` has each asset's `return`, `loss` and `source`.
    `periods` has the first and last close of each replay.
    """

    as_of: pd.Timestamp
    scenarios: pd.DataFrame
    positions: pd.DataFrame
    nav: float | None
    notes: tuple[str, ...]
    periods: Mapping[str, tuple[date, date]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        names = ("as_of", "scenarios", "positions", "nav", "notes")
        units = "fractions of net asset value; losses are positive"
        return json_values({name: getattr(self, name) for name in names} | {"units": units})


def stress(
    model: ModelData,
    holdings: HoldingsLike,
    scenarios: Mapping[str, Any] | None = None,
    *,
    settings: SettingsLike = None,
) -> Stress:
    """The book's loss in each scenario: by default the usual ones, and those in the settings.

    A scenario is a mapping as in the settings: `start` and `end`; or `shocks`, with `others` "follow"
    or "still"; or a `custodian` or `stablecoin`, with a `loss`; or `correlations` = 1; or `reverse`.
    """
    model, chosen = under_settings(model, settings)
    own = None if scenarios is None else load_settings({"scenarios": dict(scenarios)}).scenarios
    return stressed(model, open_book(model, holdings, chosen), chosen, own)


def stressed(
    model: ModelData, book: Book, settings: Settings, only: Mapping[str, Scenario] | None = None
) -> Stress:
    wanted = only or {**_usual(model, book), **settings.scenarios}
    rows, positions, periods = {}, {}, {}
    for name, scenario in wanted.items():
        try:
            move = stress_move(model, book, scenario, settings)
        except InputError as error:
            # A scenario in the settings that does not fit this book or date must not stop the others.
            if only:
                raise
            rows[name] = (StressKind.UNAVAILABLE, np.nan, str(error))
            continue
        # Adding zero turns -0.0 into 0.0.
        losses = book.by_asset(-book.weights * move.gains(book)) + 0.0
        rows[name] = (move.kind, losses.sum(), move.note)
        columns = {
            "weight": book.by_asset(book.weights),
            "return": book.mean_by_asset(move.returns),
            "loss": losses,
            "source": move.sources,
        }
        positions[name] = pd.DataFrame(columns, book.assets)
        if scenario.start and scenario.end:
            periods[name] = (scenario.start, scenario.end)
    summary = pd.DataFrame.from_dict(rows, "index", columns=["kind", "loss", "note"])
    return Stress(
        as_of=model.as_of,
        scenarios=summary.rename_axis("scenario").sort_values(
            "loss", ascending=False, kind="stable"
        ),
        positions=pd.concat(positions, names=["scenario"]),
        nav=book.nav,
        notes=book.notes,
        periods=periods,
    )


def _usual(model: ModelData, book: Book) -> dict[str, Scenario]:
    # Real episodes' dates mean nothing in a simulated market.
    episodes = {} if model.settings.data.simulated else EPISODES
    usual = {name: Scenario(start=start, end=end) for name, (start, end) in episodes.items()}
    for length, name in _WORST_LENGTHS.items():
        start, end = worst_window(model, book.assets, book.asset_weights(), length)
        usual[name] = Scenario(start=start.date(), end=end.date())
    if "BTC" in model.assets.index:
        usual["Bitcoin halves"] = Scenario(shocks={"BTC": -0.5})
    usual["Correlations go to one"] = Scenario(correlations=1)

    is_long_coin = is_coin(book.traits) & (book.weights > 0)
    if column := custodian_column(book.labels):
        custodians = book.labels[column].to_numpy()
        for name in _largest(book, custodians, is_long_coin & (custodians != "")):
            usual[f"{name} fails"] = Scenario(custodian=name)
    is_stablecoin = book.traits["treatment"].to_numpy() == Treatment.STABLECOIN
    for name in _largest(book, book.positions.assets, is_long_coin & is_stablecoin):
        usual[f"{name} breaks"] = Scenario(stablecoin=name)
    return usual


def _largest(book: Book, names: np.ndarray, lines: np.ndarray) -> pd.Index:
    """Of the `names` on these lines, those with the most weight."""
    return (
        pd.Series(book.weights[lines]).groupby(names[lines]).sum().nlargest(_MOST_OF_A_KIND).index
    )
