"""Stress tests: the usual scenarios, and users' own."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.questions import Scenario
from factormodel.config.settings import Settings
from factormodel.model.data import ModelData
from factormodel.model.traits import is_crypto
from factormodel.portfolio.book import Book, open_books
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.equity_falls import BETA_COLUMNS, equity_falls
from factormodel.questions.line_moves import StressKind, StressMove
from factormodel.questions.settings import under_settings
from factormodel.questions.stress_moves import stress_move
from factormodel.questions.underlyings import underlyings_of
from factormodel.questions.usual_scenarios import usual_scenarios
from factormodel.support.display import Shown, as_html
from factormodel.support.errors import InputError
from factormodel.support.json_values import json_values
from factormodel.support.treatments import Treatment


@dataclass(frozen=True, eq=False)
class Stress:
    """A book's losses in stress scenarios, as fractions of net asset value. Losses are positive.

    In a replay, `loss_at_low` and `return_at_low` have pegged coins at their lows and all else at the
    last close. They are NaN if the book has no such coin, or if its low is unknown.
    """

    as_of: pd.Timestamp
    """The model's date."""
    scenarios: pd.DataFrame
    """Each scenario's `kind`, `loss` and `loss_at_low`, the worst first. The loss is NaN if it is
    unavailable, for the reason in `note`."""
    positions: pd.DataFrame
    """By scenario and asset: the `weight` at delta, the `loss`, and the `return` and `return_at_low`
    of what the position is on, with that return's `source`."""
    nav: float | None
    """The net asset value in money; None if it is not known."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""
    periods: Mapping[str, tuple[date, date]] = field(default_factory=dict)
    """The first and last close of each replay."""
    equity_factor: str | None = None
    """The factor that stands for the equity market; None if there is none."""
    equity_betas: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(BETA_COLUMNS))
    )
    """The crypto market's and crypto holdings' betas to that factor, the largest holding first:
    `ordinary` by today's covariance, `downside` as measured over past falls, with its
    `standard_error`, and the one used `in_stress`. Empty without an `equity_factor`."""
    unknown_lows: tuple[str, ...] = ()
    """The replays in which a pegged coin's low is unknown."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `factormodel stress --json` prints it."""
        names = ("as_of", "scenarios", "positions", "nav", "notes", "equity_factor", "equity_betas")
        units = "fractions of net asset value; losses are positive"
        return json_values({name: getattr(self, name) for name in names} | {"units": units})

    def __repr__(self) -> str:
        losses = self.scenarios["loss"].dropna()
        worst = f"; the worst, {losses.idxmax()}, loses {losses.max():.2%}" if len(losses) else ""
        return f"Stress(as of {self.as_of:%Y-%m-%d}, scenarios: {len(self.scenarios)}{worst})"

    def _repr_html_(self) -> str:
        table = self.scenarios[["kind", "loss", "loss_at_low", "note"]]
        losses = Shown("Losses, the worst first", table.dropna(axis=1, how="all"))
        return as_html(f"Stress tests as of {self.as_of:%Y-%m-%d}", None, [losses], self.notes)


def stress(
    model: ModelData,
    holdings: HoldingsLike,
    scenarios: Mapping[str, Any] | None = None,
    *,
    settings: SettingsLike = None,
) -> Stress:
    """The book's loss in each of the `scenarios`, by name: by default the usual ones and the
    settings'.

    A scenario is a mapping as in the settings: `start` and `end`; or `shocks`, with `others` "follow"
    or "still"; or a `custodian` or `stablecoin`, with a `loss`; or `correlations` = 1; or `reverse`;
    or `basis`. `volatility` adds points to implied volatility, alone or beside shocks or a replay,
    and a custodian may fail just before shocks.
    """
    model, chosen = under_settings(model, settings)
    own = None if scenarios is None else load_settings({"scenarios": dict(scenarios)}).scenarios
    shocked = [name for each in (own or chosen.scenarios).values() for name in each.names]
    model, book, _ = open_books(model, chosen, holdings, names=shocked)
    return stressed(model, book, chosen, own)


def stressed(
    model: ModelData, book: Book, settings: Settings, only: Mapping[str, Scenario] | None = None
) -> Stress:
    falls = equity_falls(model)
    wanted = only or {**usual_scenarios(model, book, falls), **settings.scenarios}
    rows, positions, periods, unknown_lows = {}, {}, {}, []
    for name, scenario in wanted.items():
        try:
            move = stress_move(model, book, scenario, settings)
        except InputError as error:
            # A scenario in the settings that does not fit this book or date must not stop the others.
            if only:
                raise
            rows[name] = (StressKind.UNAVAILABLE, np.nan, str(error), np.nan)
            continue
        positions[name], loss_at_low = _by_position(book, move), np.nan
        if move.at_low is not None:
            loss_at_low = -book.weights @ replace(move, returns=move.at_low).gains(book) + 0.0
            if np.isnan(move.at_low).any():
                unknown_lows.append(name)
        rows[name] = (move.kind, positions[name]["loss"].to_numpy().sum(), move.note, loss_at_low)
        if scenario.start and scenario.end:
            periods[name] = (scenario.start, scenario.end)
    summary = pd.DataFrame.from_dict(rows, "index", columns=["kind", "loss", "note", "loss_at_low"])
    result = Stress(
        as_of=model.as_of,
        scenarios=summary.rename_axis("scenario").sort_values(
            "loss", ascending=False, kind="stable"
        ),
        positions=pd.concat(positions, names=["scenario"]),
        nav=book.nav,
        notes=book.notes,
        periods=periods,
        unknown_lows=tuple(unknown_lows),
    )
    if falls is None:
        return result
    betas = falls.betas(_crypto_held(model, book))
    return replace(result, equity_factor=falls.factor, equity_betas=betas)


def _by_position(book: Book, move: StressMove) -> pd.DataFrame:
    first_lines = np.unique(book.name_of_line, return_index=True)[1]
    columns = {
        "weight": book.by_name(book.delta_weights),
        "return": book.mean_by_name(move.returns),
        # Adding zero turns -0.0 into 0.0.
        "loss": book.by_name(-book.weights * move.gains(book)) + 0.0,
        "source": move.sources if isinstance(move.sources, str) else move.sources[first_lines],
        "return_at_low": np.nan if move.at_low is None else book.mean_by_name(move.at_low),
    }
    return pd.DataFrame(columns, book.names)


def _crypto_held(model: ModelData, book: Book) -> pd.Index:
    """The largest first, without stablecoins; and Bitcoin, even if it is not held."""
    sizes = pd.Series(book.delta_weights).groupby(underlyings_of(book), sort=False).sum().abs()
    traits = model.traits_of(sizes.index)
    sizes = sizes[is_crypto(traits) & (traits["treatment"] != Treatment.STABLECOIN)]
    held = sizes.sort_values(ascending=False, kind="stable").index
    return held.append(model.assets.index.intersection(["BTC"])).unique()
