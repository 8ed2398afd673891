"""How bad a year could be for a book that is bought and held, and how bad its past years were."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike
from factormodel.config.settings import Settings
from factormodel.model.covariance import NO_TERM_STRUCTURE
from factormodel.model.data import ModelData
from factormodel.model.traits import crypto_part_of_weight
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_books
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.drawdown_notes import history_notes, simulation_notes
from factormodel.questions.past_drawdowns import EPISODE_COLUMNS, Past
from factormodel.questions.settings import under_settings
from factormodel.risk.contract_notes import contract_notes
from factormodel.risk.incidents import unmatched_events
from factormodel.risk.path_figures import PathFigures
from factormodel.risk.year_tail import simulated_year
from factormodel.support.display import Shown, as_html
from factormodel.support.errors import UnavailableError
from factormodel.support.json_values import json_values
from factormodel.support.threads import numpy_single_threaded

_BAD = 0.95
"""One year in twenty is worse."""
_ROUNDING = 1e-12
"""A theft of just half the book is a fall of 50%, and a stock's 1e-16 of crypto is none."""

_OF_ANY_YEARS = ["median_drawdown", "bad_drawdown", "median_loss", "bad_loss", "wiped_out"]
_SHORT_HISTORIES = ["weight", "share_of_days"]
_WEIGHTS = ["today", "end_low", "end_median", "end_high", "lowest", "highest_median", "highest"]


@dataclass(frozen=True, eq=False, repr=False)
class Drawdowns:
    """A book held for a year of `horizon` days. All are fractions, and losses are positive.

    A drawdown is the year's deepest fall from a peak, as a fraction of that peak. *Bad* is the
    figure that one year in twenty exceeds. The cases are `without_crypto` (cash in its place, no
    events), `with_crypto` and `with_events`.
    """

    name: str
    """The book's name."""
    as_of: pd.Timestamp
    """The model's date."""
    nav: float | None
    """The net asset value in money; None if it is not known."""
    horizon: int
    """The model's days in the year."""
    paths: int
    """How many years were simulated."""
    has_crypto: bool
    """Whether the book holds any crypto."""
    simulated: pd.DataFrame
    """By case: `median_drawdown`, `bad_drawdown` and its `standard_error`; at the year's end,
    `median_loss` and `bad_loss`; and the chance of being `wiped_out` on the way."""
    chances: pd.DataFrame
    """By `fall`, each case's chance of ever being that far below today's value. The columns that
    begin with `past_` have the share of past years that were."""
    crypto_weight: pd.DataFrame
    """By case: `today`; `end_low`, `end_median` and `end_high` at the year's end; and on the way
    `lowest`, `highest_median` and `highest`. One year in twenty is beyond each that is no median."""
    past_years: pd.DataFrame
    """By case, the like of `simulated` for overlapping past years, with their `worst_drawdown`."""
    past_drawdowns: pd.DataFrame
    """The deepest `drawdown`s with the weights restored monthly: `peak`, `trough`, `recovery` (NaT
    if there is none yet), and the loss from that peak to that trough `without_crypto`."""
    history: tuple[pd.Timestamp, pd.Timestamp] | None
    """The first and last day of the book's past. None if that is under a year, and the past's tables
    are then empty."""
    short_histories: pd.DataFrame
    """The assets that lack prices on a `share_of_days` of that past, with their gross `weight`."""
    assumptions: tuple[str, ...]
    """What the simulation and the past take for granted, a sentence each."""
    notes: tuple[str, ...]
    """The `assumptions`, and then the warnings that the book's risk has too."""

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        units = "fractions; drawdowns and losses are positive; bad is one year in twenty"
        result = {each.name: getattr(self, each.name) for each in fields(self)}
        return json_values(result | {"units": units})

    def __repr__(self) -> str:
        median, bad = self.simulated.loc["with_events", ["median_drawdown", "bad_drawdown"]]
        return (
            f"<Drawdowns of {self.name}, {self.as_of:%Y-%m-%d}: median {median:.1%}, one year in "
            f"twenty {bad:.1%}, with events; {self.paths:,} paths>"
        )

    def _repr_html_(self) -> str:
        chances = self.chances.rename(index=lambda fall: f"{100 * fall:g}%")
        tables = [
            Shown(f"{self.paths:,} simulated years; bad is one in twenty", self.simulated, ".1%"),
            Shown("The chance of ever being this far down", chances, ".1%"),
            Shown("The deepest past drawdowns", self.past_drawdowns, ".1%"),
        ]
        title = f"The year ahead for {self.name}, as of {self.as_of:%Y-%m-%d}"
        return as_html(title, None, tables, self.notes)


def drawdowns(
    model: ModelData, holdings: HoldingsLike, *, settings: SettingsLike = None
) -> Drawdowns:
    """The year's deepest drawdown, the chance of ever being down, and the drift of crypto's weight.

    They come from the filtered method's daily paths, with expected returns of zero, for a book that
    is never rebalanced. The same book's past stands beside them. `[drawdowns]` in the settings has
    the `falls` and the number of `paths`.
    """
    model, chosen = under_settings(model, settings)
    model, book, _ = open_books(model, chosen, holdings)
    return book_drawdowns(model, book, chosen)


@numpy_single_threaded
def book_drawdowns(model: ModelData, book: Book, settings: Settings) -> Drawdowns:
    if not model.has_term_structure:
        raise UnavailableError(NO_TERM_STRUCTURE)
    year = simulated_year(model, book, settings.risk, settings.events, settings.drawdowns.paths)
    held = {"with_crypto": year.with_crypto, "with_events": year.with_events}
    cases = {"without_crypto": year.without_crypto, **held}
    assumptions = simulation_notes(model, book, year, settings)
    try:
        past = Past.of(model, book)
        past_cases = dict(zip(("without_crypto", "with_crypto"), past.years(), strict=True))
        assumptions += history_notes(past)
    except UnavailableError as error:
        past, past_cases = None, {}
        assumptions.append(f"No past years are shown. {error}")

    horizon = round(model.clock.days_a_year)
    warnings = contract_notes(model, book, horizon * model.clock.typical_span)
    warnings += unmatched_events(book, settings.events, model.assets.index)
    today = float(crypto_part_of_weight(book.traits) @ book.delta_weights)
    return Drawdowns(
        name=book.name,
        as_of=model.as_of,
        nav=book.nav,
        horizon=horizon,
        paths=len(year.with_crypto.drawdown),
        has_crypto=bool(np.abs(book.crypto_parts * book.weights).max() > _ROUNDING),
        simulated=_years(cases).assign(
            standard_error=[_standard_error(each.drawdown) for each in cases.values()]
        ),
        chances=_chances(cases, past_cases, settings.drawdowns.falls),
        crypto_weight=_by_case(
            {case: _drift(today, each) for case, each in held.items()}, _WEIGHTS
        ),
        past_years=_years(past_cases).assign(
            worst_drawdown=[each.drawdown.max() for each in past_cases.values()]
        ),
        past_drawdowns=past.episodes() if past else pd.DataFrame(columns=EPISODE_COLUMNS),
        history=(past.days[0], past.days[-1]) if past else None,
        short_histories=past.short_histories() if past else pd.DataFrame(columns=_SHORT_HISTORIES),
        assumptions=tuple(assumptions),
        notes=(*assumptions, *book.notes, *warnings),
    )


def _years(cases: dict[str, PathFigures]) -> pd.DataFrame:
    rows = {
        case: [
            *np.quantile(each.drawdown, [0.5, _BAD]),
            *np.quantile(each.loss, [0.5, _BAD]),
            (each.fall >= 1).mean(),
        ]
        for case, each in cases.items()
    }
    return _by_case(rows, _OF_ANY_YEARS)


def _standard_error(drawdowns: Array) -> float:
    """Of the bad one: half the range over which the count of paths beyond it is in doubt."""
    doubt = np.sqrt(_BAD * (1 - _BAD) / len(drawdowns))
    low, high = np.quantile(drawdowns, [_BAD - doubt, _BAD + doubt])
    return float(high - low) / 2


def _chances(
    cases: dict[str, PathFigures], past_cases: dict[str, PathFigures], falls: tuple[float, ...]
) -> pd.DataFrame:
    every_case = cases | {f"past_{case}": each for case, each in past_cases.items()}
    columns = {
        case: (each.fall[:, None] >= np.array(falls) - _ROUNDING).mean(axis=0)
        for case, each in every_case.items()
    }
    names = [*cases, "past_without_crypto", "past_with_crypto"]
    return pd.DataFrame(columns, pd.Index(falls, name="fall")).reindex(columns=names)


def _drift(today: float, paths: PathFigures) -> list[float]:
    lasts = paths.fall < 1
    if not lasts.any():
        return [today, *[np.nan] * (len(_WEIGHTS) - 1)]
    return [
        today,
        *np.quantile(paths.last_weight[lasts], [1 - _BAD, 0.5, _BAD]),
        np.quantile(paths.lowest_weight[lasts], 1 - _BAD),
        *np.quantile(paths.highest_weight[lasts], [0.5, _BAD]),
    ]


def _by_case(rows: dict[str, list[float]], columns: list[str]) -> pd.DataFrame:
    index = pd.Index(list(rows), name="case")
    # Adding zero turns -0.0 into 0.0.
    return pd.DataFrame(list(rows.values()), index, columns, dtype=float) + 0.0
