"""Stress tests: the usual scenarios, and users' own."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from factormodel.config.loading import SettingsLike, load_settings
from factormodel.config.questions import Scenario
from factormodel.config.settings import Settings
from factormodel.data.dates import to_day
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.numerics.weighting import Array
from factormodel.portfolio.book import Book, open_book
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions import replay, shocks
from factormodel.questions.whatif import settings_for
from factormodel.risk.engine import Engine
from factormodel.risk.states import held_at
from factormodel.support.errors import InputError, UnavailableError, listing, suggestion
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
    """

    as_of: pd.Timestamp
    scenarios: pd.DataFrame
    positions: pd.DataFrame
    nav: float | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return json_values(
            vars(self) | {"units": "fractions of net asset value; losses are positive"}
        )


@dataclass(frozen=True)
class _Move:
    kind: str
    returns: Array
    """By line."""
    note: str
    sources: np.ndarray | str = "assumed"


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
    chosen = settings_for(model, settings)
    own = None if scenarios is None else load_settings({"scenarios": dict(scenarios)}).scenarios
    return stressed(model, open_book(model, holdings, chosen), chosen, own)


def stressed(
    model: ModelData, book: Book, settings: Settings, only: Mapping[str, Scenario] | None = None
) -> Stress:
    wanted = only or {**_usual(model, book, settings), **settings.scenarios}
    rows, positions, weights = {}, {}, book.by_asset(book.weights)
    for name, scenario in wanted.items():
        try:
            move = _move(model, book, scenario, settings)
        except InputError as error:
            # A scenario in the settings that does not fit this book or date must not stop the others.
            if only:
                raise
            rows[name] = ("unavailable", np.nan, str(error))
            continue
        losses = book.by_asset(-book.weights * move.returns) + 0.0
        sizes = np.abs(book.weights) + 1e-15
        returns = book.by_asset(sizes * move.returns) / book.by_asset(sizes)
        rows[name] = (move.kind, losses.sum(), move.note)
        table = {"weight": weights, "return": returns, "loss": losses, "source": move.sources}
        positions[name] = pd.DataFrame(table, book.assets.rename("asset"))
    summary = pd.DataFrame.from_dict(rows, "index", columns=["kind", "loss", "note"]).rename_axis(
        "scenario"
    )
    summary = summary.sort_values("loss", ascending=False, kind="stable")
    return Stress(
        model.as_of, summary, pd.concat(positions, names=["scenario"]), book.nav, book.notes
    )


def _usual(model: ModelData, book: Book, settings: Settings) -> dict[str, Scenario]:
    # Real episodes' dates mean nothing in a simulated market.
    episodes = {} if model.settings.data.simulated else EPISODES
    usual = {name: Scenario(start=start, end=end) for name, (start, end) in episodes.items()}
    for length, name in _WORST_LENGTHS.items():
        start, end = replay.worst_window(model, book.assets, book.by_asset(book.weights), length)
        usual[name] = Scenario(start=start.date(), end=end.date())
    if "BTC" in model.assets.index:
        usual["Bitcoin halves"] = Scenario(shocks={"BTC": -0.5})
    usual["Correlations go to one"] = Scenario(correlations=1)
    lines = book.lines.assign(weight=book.weights, treatment=book.traits["treatment"].to_numpy())
    coins = lines[book.traits["is_coin"].to_numpy(dtype=bool) & (book.weights > 0)]
    if column := book.custodian_column:
        for name in (
            coins[coins[column] != ""]
            .groupby(column)["weight"]
            .sum()
            .nlargest(_MOST_OF_A_KIND)
            .index
        ):
            usual[f"{name} fails"] = Scenario(custodian=name)
    for name in (
        coins[coins["treatment"] == Treatment.STABLECOIN]
        .groupby("asset")["weight"]
        .sum()
        .nlargest(_MOST_OF_A_KIND)
        .index
    ):
        usual[f"{name} breaks"] = Scenario(stablecoin=name)
    return usual


def _move(model: ModelData, book: Book, scenario: Scenario, settings: Settings) -> _Move:
    if scenario.start and scenario.end:
        return _replayed(model, book, to_day(scenario.start), to_day(scenario.end))
    if scenario.shocks:
        follow = scenario.others == "follow"
        sizes = ", ".join(f"{name} {size:+.0%}" for name, size in scenario.shocks.items())
        note = f"{sizes}; the rest {'follow by the covariance' if follow else 'are held still'}."
        named = [model.resolver.find(name) for name in scenario.shocks]
        linked = book.traits[book.traits["treatment"] == Treatment.CRYPTO_LINKED]
        unmoved = linked.index[linked["follows"].isin(named) & ~linked.index.isin(named)].unique()
        if len(unmoved) and not follow:
            note += f" That includes {listing(unmoved)}, which would follow: shock them too."
        parts, mixes = _look_through(
            model, book.assets, [*named, *book.assets] if follow else named
        )
        returns = mixes @ shocks.shocked(model, parts, scenario.shocks, follow)
        return _Move("shock", returns[book.positions], note)
    if scenario.custodian:
        hit, loss = (
            held_at(book, scenario.custodian),
            1.0 if scenario.loss is None else scenario.loss,
        )
        if not hit.any():
            known = book.lines[book.custodian_column] if book.custodian_column else []
            raise UnavailableError(
                f"{book.name} holds nothing at {scenario.custodian}.{suggestion(scenario.custodian, known)}"
            )
        return _Move(
            "failure",
            -loss * (hit & (book.weights > 0)),
            f"{loss:.0%} of the long assets held there is lost.",
        )
    if scenario.stablecoin:
        coin = model.resolver.require(scenario.stablecoin)
        parts, mixes = _look_through(model, book.assets, [coin])
        credit = settings.events.stablecoins.get(coin, settings.events.stablecoin)
        loss = 1 - credit.recovery if scenario.loss is None else scenario.loss
        return _Move(
            "failure",
            -loss * (mixes @ (parts == coin))[book.positions],
            f"{coin} loses {loss:.0%}; nothing else moves.",
        )
    weights, submodel = book.by_asset(book.weights), Submodel(model, book.assets)
    if scenario.reverse:
        returns, distance = shocks.reverse(submodel.settled, weights, scenario.reverse)
        note = f"The likeliest such move is {distance / np.sqrt(21):.1f} deviations of a month."
        return _Move("reverse", returns[book.positions], note)
    market = Engine(model, book.assets, settings.risk).totals(book, None)
    volatilities = model.volatilities().reindex(book.assets, fill_value=0.0).to_numpy()
    together = float(weights @ volatilities)
    returns = -np.sign(together) * volatilities * market["es"] / (market["volatility"] or 1.0)
    note = (
        f"The market ES if all assets moved as one; annual volatility would be {abs(together):.2%}."
    )
    return _Move("correlation", np.maximum(returns, -1.0)[book.positions], note)


def _replayed(model: ModelData, book: Book, start: pd.Timestamp, end: pd.Timestamp) -> _Move:
    parts, mixes = _look_through(model, book.assets, [])
    returns, sources = replay.replay(model, parts, start, end)
    places = parts.get_indexer(book.assets)
    implied = parts[(sources != replay.OWN) & (np.abs(mixes).sum(axis=0) > 0)]
    returns, sources = (
        mixes @ returns,
        np.where(mixes.diagonal() == 1, sources[places], "its proxy"),
    )
    note = f"{start:%Y-%m-%d} to {end:%Y-%m-%d}."
    if len(implied):
        note += f" By exposures, for want of prices: {listing(implied, 4)}."
        window = model.factor_returns.loc[start + pd.Timedelta(days=1) : end]
        if len(window) and len(
            absent := window.columns[window.isna().all() & model.exposures.loc[implied].any()]
        ):
            note += f" No data for the factors {listing(absent, 3)}."
    return _Move("replay", returns[book.positions], note, sources)


def _look_through(
    model: ModelData, assets: pd.Index, whole: list[str | None]
) -> tuple[pd.Index, sparse.csr_array]:
    """The assets and then what their proxies are made of, and each asset as a mix of those.

    A proxy that is named in `whole` stays itself.
    """
    proxies = {
        model.resolver.find(name): proxy.mix for name, proxy in model.settings.proxies.items()
    }
    proxies = {name: mix for name, mix in proxies.items() if name not in whole}
    entries = [
        (row, model.resolver.find(part) if asset in proxies else part, share)
        for row, asset in enumerate(assets.tolist())
        for part, share in proxies.get(asset, {asset: 1.0}).items()
    ]
    rows, names, shares = zip(*entries, strict=True)
    parts = assets.append(pd.Index(names)).unique()
    return parts, sparse.csr_array(
        (shares, (rows, parts.get_indexer(names))), shape=(len(assets), len(parts))
    )
