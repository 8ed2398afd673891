"""Coins' tails in a market: which coins, against which index and book, and their joint vector."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factormodel.config.history import Tails
from factormodel.config.layering import lay_over
from factormodel.config.loading import SettingsLike
from factormodel.config.settings import Settings
from factormodel.crypto import universe
from factormodel.crypto.dispersion import daily_returns
from factormodel.crypto.series import log_losses, price_fall
from factormodel.data.dates import DateLike
from factormodel.data.market import Market, known_coins
from factormodel.data.quality import clean
from factormodel.estimation.pipeline import estimate_model
from factormodel.estimation.timeline import choose_day, without_monthly_factors
from factormodel.model.data import ModelData
from factormodel.portfolio.book import Book, open_books
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.studies.markets import book_log_losses, coins_held, contract_notes, index_losses
from factormodel.support.cache import remembered, remembered_tasks
from factormodel.support.display import NUMBER, WHOLE, Shown, as_html
from factormodel.support.errors import UnavailableError, listing
from factormodel.support.json_values import json_values
from factormodel.support.notes import SIMULATED, NotComputed
from factormodel.support.progress import Progress, counted, silent
from factormodel.support.threads import single_threaded
from factormodel.support.treatments import Treatment

if TYPE_CHECKING:
    from factormodel.crypto.tails.coin import CoinTail
    from factormodel.crypto.tails.vectors import VectorAtRisk

_MOST_HELD = 25
_FACTS = ["days", "k", "tail_index", "tail_index_lower", "tail_index_upper", "residual_tail_index"]
_FACTS += ["extreme_level", "matching_expectile_level", "mes_level_index", "mes_level_book"]
_NO_TAIL = {
    Treatment.STABLECOIN: "Pegged: its risk is a default, which its past prices do not show.",
    Treatment.FROZEN: "Its price is constant.",
}


@dataclass(frozen=True, eq=False)
class TailStudy:
    """How bad each coin can get, in log losses over calendar days.

    `options` serves the package, and may change.
    """

    as_of: pd.Timestamp
    """The last day of the prices used."""
    coins: pd.DataFrame
    """By coin: the `days` of history, the `tail_index` with its interval, the levels of the extreme
    figures, and a `note` on anything unavailable."""
    estimates: pd.DataFrame
    """By coin and measure: a log loss with its 95% interval (`value`, `lower`, `upper`), and the same
    as falls in price (`fall`, `fall_lower`, `fall_upper`)."""
    details: dict[str, pd.DataFrame]
    """Further tables by name, when one coin is studied in depth."""
    vectors: "VectorAtRisk | None"
    """The coins' joint tail; None if it was not studied."""
    index: str
    """A description of the index that MES is measured against."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""
    options: Tails

    def to_dict(self) -> dict[str, Any]:
        """The result as `factormodel tails --json` prints it."""
        vectors = None
        if joint := self.vectors:
            names = [
                "confidence",
                "var",
                "cvar",
                "baselines",
                "saturated",
                "worst_day",
                "converged",
            ]
            vectors = {name: getattr(joint, name) for name in [*names, "marginal_error"]}
            vectors |= {"var_fall": price_fall(joint.var), "cvar_fall": price_fall(joint.cvar)}
        result = {name: getattr(self, name) for name in ("as_of", "coins", "estimates", "details")}
        result |= {key: getattr(self.options, key) for key in ("confidence", "horizon", "interval")}
        units = "log losses over a day, or over `horizon` days if simulated; fall = 1 - exp(-loss)"
        return json_values(
            result | {"units": units, "index": self.index, "vectors": vectors, "notes": self.notes}
        )

    def __repr__(self) -> str:
        return f"TailStudy({listing(self.coins.index)} as of {self.as_of:%Y-%m-%d})"

    def _repr_html_(self) -> str:
        coins = self.coins.filter(regex="^(days|tail_index.*|note)$")
        falls = self.estimates[["fall", "fall_lower", "fall_upper"]]
        if len(coins) > 1:
            falls = falls[falls.index.get_level_values("measure").isin(["var", "es"])]
        level = f"{100 * self.options.confidence:g}%"
        tables = [
            Shown("Tail indices, with 95% intervals", coins, NUMBER, {"days": WHOLE}),
            Shown(
                f"Falls in price, with 95% intervals; var and es are tomorrow's, at {level}", falls
            ),
        ]
        return as_html(f"Coins' tails as of {self.as_of:%Y-%m-%d}", None, tables, self.notes)


def tails(
    market: Market,
    coins: str | Sequence[str] | None = None,
    as_of: DateLike | None = None,
    *,
    holdings: HoldingsLike | None = None,
    settings: SettingsLike = None,
    progress: Progress = silent,
) -> TailStudy:
    """The tails of `coins`, by default all. One coin is studied in depth, and several also jointly.

    With `holdings`, each coin's MES is measured against that book as well as against the index.
    """
    chosen = lay_over(market.settings, settings)
    day, notes = choose_day(without_monthly_factors(market), as_of, chosen.model.max_factor_delay)
    known = clean(market.until(day), chosen.data)[0]
    names = known_coins(known, [coins] if isinstance(coins, str) else coins)
    book_losses = None
    if holdings is not None:
        model = estimate_model(market, day, chosen)
        opened = open_books(model, chosen, holdings)
        book_losses = book_log_losses(opened.model, opened.book)
        notes += contract_notes(opened.model, opened.book)
    joint = names if coins else []
    return _study(known, names, joint, book_losses, chosen, len(names) == 1, notes, progress)


def held_tails(
    market: Market, model: ModelData, book: Book, settings: Settings
) -> TailStudy | NotComputed:
    """The tails of a book's coins, the largest first, or the reason why there are none."""
    settings = settings.model_copy(update={"model": model.settings.model})
    known = clean(market.until(model.as_of), settings.data)[0]
    sizes = coins_held(model, book)
    coin_sizes = sizes[sizes.index.isin(known.coins.columns)]
    held = list(coin_sizes.sort_values(ascending=False, kind="stable").index)
    if not held:
        return NotComputed("the book holds no coins.")
    notes = contract_notes(model, book)
    if len(held) > _MOST_HELD:
        notes.append(
            f"These are the {_MOST_HELD} largest of {len(held)} coins; `factormodel tails` has all."
        )
    distinct = [coin for coin in held if model.assets.at[coin, "treatment"] == Treatment.COHORT]
    joint = distinct[: settings.tails.vector_coins]
    return _study(
        known,
        held[:_MOST_HELD],
        joint,
        book_log_losses(model, book),
        settings,
        False,
        notes,
        silent,
    )


@single_threaded
def _study(
    market: Market,
    names: list[str],
    joint: list[str],
    book: pd.Series | None,
    settings: Settings,
    deep: bool,
    notes: list[str],
    progress: Progress,
) -> TailStudy:
    options = settings.tails
    status = universe.classify(market.coins, daily_returns(market.coins), settings.model)
    index, index_name = index_losses(market, status, options)
    against = {"index": index} | ({} if book is None else {"book": book})
    forecasts = _forecasts(market, status.loc[names, "treatment"], settings, deep, progress)
    results = {
        coin: _one_coin(
            market.coins[coin], status.loc[coin], forecasts.get(coin), against, options, deep
        )
        for coin in names
    }
    usable = [coin for coin in joint if coin in results and "var" in results[coin].estimates]
    vectors, caveats = _vectors(market, usable, settings) if joint else (None, [])
    if settings.data.simulated:
        notes = [SIMULATED, *notes]
    return TailStudy(
        as_of=market.coins.index[-1],
        coins=_facts(results),
        estimates=_estimates(results),
        details=results[names[0]].details,
        vectors=vectors,
        index=index_name,
        notes=(*notes, *(caveats if not deep else [])),
        options=options,
    )


def _forecasts(
    market: Market, treatments: pd.Series, settings: Settings, deep: bool, progress: Progress
) -> dict[str, "CoinTail"]:
    """A dead coin has a history to describe, but no tomorrow to forecast."""
    from factormodel.crypto.tails.coin import CoinTail

    live = treatments.index[~treatments.isin([*_NO_TAIL, Treatment.DEAD])]
    items = [log_losses(market.coins[coin]) for coin in live]
    shared = (settings.tails, settings.risk.seed, deep)
    tasks = remembered_tasks("coin", _forecast, shared, items, settings.parallel, [CoinTail])
    return dict(zip(live, counted(tasks, len(live), "Coin tails", progress), strict=True))


def _forecast(shared: tuple[Tails, int, bool], losses: pd.Series) -> "CoinTail":
    from factormodel.crypto.tails.coin import forecast_coin

    return forecast_coin(losses, *shared)


def _one_coin(
    closes: pd.Series,
    status: pd.Series,
    forecast: "CoinTail | None",
    against: dict[str, pd.Series],
    options: Tails,
    deep: bool,
) -> "CoinTail":
    from factormodel.crypto.tails.coin import CoinTail, add_history

    losses = log_losses(closes)
    if status["treatment"] in _NO_TAIL:
        return CoinTail({"days": len(losses)}, notes=[_NO_TAIL[status["treatment"]]])
    reason = f"{status['reason']}, so there is no forecast."
    tail = forecast or CoinTail({"days": len(losses)}, notes=[reason])
    markets = {name: _pair(closes, market) for name, market in against.items()}
    add_history(tail, losses, markets, options, deep)
    return tail


def _pair(closes: pd.Series, market: pd.Series) -> tuple[pd.Series, pd.Series]:
    own = -np.log(closes.reindex(market.index)).diff()
    both = own.notna() & market.notna()
    return own[both], market[both]


def _vectors(
    market: Market, coins: list[str], settings: Settings
) -> tuple["VectorAtRisk | None", list[str]]:
    from factormodel.crypto.tails.transport import QuantileMap
    from factormodel.crypto.tails.vectors import VectorAtRisk, vector_at_risk

    if len(coins) < 2:
        return None, ["No Vectors-at-Risk: they need two unpegged coins with enough history."]
    options = settings.tails
    losses = (-np.log(market.coins[coins]).diff()).dropna().tail(options.vector_days)
    level, seed = options.vector_confidence, settings.risk.seed
    solve = partial(vector_at_risk, losses, level, seed=seed)
    try:
        vectors = remembered("vectors", (losses, level, seed), solve, [VectorAtRisk, QuantileMap])
    except UnavailableError as error:
        return None, [str(error)]
    return vectors, list(vectors.notes)


def _facts(results: dict[str, "CoinTail"]) -> pd.DataFrame:
    table = pd.DataFrame(
        [tail.facts for tail in results.values()], pd.Index(list(results), name="coin")
    )
    notes = [" ".join(dict.fromkeys(tail.notes)) for tail in results.values()]
    return table.reindex(columns=_FACTS).assign(note=notes)


def _estimates(results: dict[str, "CoinTail"]) -> pd.DataFrame:
    rows = [
        (coin, measure, *figures)
        for coin, tail in results.items()
        for measure, figures in tail.estimates.items()
    ]
    table = pd.DataFrame(rows, columns=["coin", "measure", "value", "lower", "upper"])
    return with_falls(table.set_index(["coin", "measure"]).astype(float))


def with_falls(table: pd.DataFrame) -> pd.DataFrame:
    names = {"value": "fall", "lower": "fall_lower", "upper": "fall_upper"}
    return table.assign(**{fall: price_fall(table[key]) for key, fall in names.items()})
