"""The scenarios that a book is put through unless others are asked for."""

from datetime import date

import numpy as np
import pandas as pd

from factormodel.config.questions import Scenario
from factormodel.model.data import ModelData
from factormodel.model.traits import is_coin
from factormodel.portfolio.book import Book
from factormodel.portfolio.groups import held_at
from factormodel.portfolio.venues import venues_of
from factormodel.questions.equity_falls import EquityFalls
from factormodel.questions.shocks import read_shocks
from factormodel.questions.underlyings import leaders_of, underlyings_of
from factormodel.questions.worst_runs import worst_windows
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
_RALLY, _RALLY_SHOCKS = "Bitcoin rallies 50%", {"BTC": 0.5}

_COIN_JUMP, _EQUITY_JUMP = 0.5, 0.2
"""Points of implied volatility in a crash: each about doubles a usual level."""

_BITCOIN_FALL, _EQUITY_MOVE = -0.5, 0.2
_VOLATILITY_RISE, _VOLATILITY_FALL, _BASIS_MOVE = 0.2, -0.1, 0.1


def usual_scenarios(model: ModelData, book: Book, falls: EquityFalls | None) -> dict[str, Scenario]:
    # Real episodes' dates mean nothing in a simulated market.
    episodes = {} if model.settings.data.simulated else EPISODES
    usual = {name: Scenario(start=start, end=end) for name, (start, end) in episodes.items()}
    windows = worst_windows(model, book, list(_WORST_LENGTHS))
    for name, (start, end) in zip(_WORST_LENGTHS.values(), windows, strict=True):
        usual[name] = Scenario(start=start.date(), end=end.date())
    crashes = {}
    if "BTC" in model.assets.index:
        crashes["Bitcoin halves"] = Scenario(shocks={"BTC": _BITCOIN_FALL})
    if falls:
        crashes["Equities fall 20%"] = Scenario(shocks={falls.factor: -_EQUITY_MOVE})
    usual |= crashes
    usual["Correlations go to one"] = Scenario(correlations=1)

    positions, venues = book.positions, venues_of(book.labels)
    is_long_coin = is_coin(book.traits) & (book.weights > 0) & ~positions.is_derivative
    for name in _largest(book, venues, is_long_coin & (venues != "")):
        usual[f"{name} fails"] = Scenario(custodian=name)
    is_stablecoin = book.traits["treatment"].to_numpy() == Treatment.STABLECOIN
    for name in _largest(book, positions.assets, is_long_coin & is_stablecoin):
        usual[f"{name} breaks"] = Scenario(stablecoin=name)

    if len(positions.options):
        usual |= _for_options(model, book, falls)
    if positions.is_contract[positions.futures].any():
        usual["The basis moves against the book"] = Scenario(basis=_BASIS_MOVE)
    if len(with_derivatives := pd.unique(venues[positions.is_derivative & (venues != "")])):
        usual |= {f"{name} fails": Scenario(custodian=name) for name in with_derivatives}
        usual |= _lost_hedges(model, book, falls, with_derivatives, crashes)
    return usual


def _largest(book: Book, names: np.ndarray, lines: np.ndarray) -> pd.Index:
    """Of the `names` on these lines, those with the most weight."""
    return (
        pd.Series(book.weights[lines]).groupby(names[lines]).sum().nlargest(_MOST_OF_A_KIND).index
    )


def _for_options(model: ModelData, book: Book, falls: EquityFalls | None) -> dict[str, Scenario]:
    leaders = pd.unique(leaders_of(model, underlyings_of(book)[book.positions.options])[0])
    coins = [name for name in leaders if name in model.resolver.coins]
    usual = {
        "Volatility rises 20 points": Scenario(volatility=_VOLATILITY_RISE),
        "Volatility falls 10 points": Scenario(volatility=_VOLATILITY_FALL),
    }
    if coins and "BTC" in model.assets.index:
        usual["Bitcoin halves, and volatility jumps"] = Scenario(
            shocks={"BTC": _BITCOIN_FALL}, volatility=dict.fromkeys(coins, _COIN_JUMP)
        )
        usual[_RALLY] = Scenario(shocks=_RALLY_SHOCKS)
    if falls and len(coins) < len(leaders):
        usual["Equities fall 20%, and volatility jumps"] = Scenario(
            shocks={falls.factor: -_EQUITY_MOVE}, volatility=_EQUITY_JUMP
        )
        usual["Equities rally 20%"] = Scenario(shocks={falls.factor: _EQUITY_MOVE})
    return usual


def _lost_hedges(
    model: ModelData,
    book: Book,
    falls: EquityFalls | None,
    venues: np.ndarray,
    crashes: dict[str, Scenario],
) -> dict[str, Scenario]:
    """Each venue fails before the crash in which its hedges pay most, and before a rally if they pay
    in that. They are hedges if they gain while what is held elsewhere loses."""
    rallies = {_RALLY: Scenario(shocks=_RALLY_SHOCKS)} if "BTC" in model.assets.index else {}
    usual = {}
    for markets in (crashes, rallies):
        gains = {}
        for name, market in markets.items():
            returns = read_shocks(model, market.shocks).followed(book.assets, falls).returns
            gains[name] = book.weights * book.positions.gains(returns[book.asset_of_line])
        for venue in venues:
            is_there = held_at(book.labels, venue)
            hedges = is_there & book.positions.is_derivative
            paid = {
                name: each[hedges].sum()
                for name, each in gains.items()
                if each[hedges].sum() > 0 > each[~is_there].sum()
            }
            if paid:
                name = max(paid, key=paid.__getitem__)
                usual[f"{venue} fails, then {name}"] = Scenario(
                    custodian=venue, shocks=markets[name].shocks
                )
    return usual
