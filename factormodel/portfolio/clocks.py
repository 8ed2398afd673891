"""The hour at which a book's contracts are marked.

A coin's day ends at midnight UTC, hours after funds and CME's contracts are marked. A future that
moved with the coin's close would show those hours as risk against the fund that it hedges.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from factormodel.estimation.fund_hours import hour_name
from factormodel.estimation.fund_prices import estimated_funds
from factormodel.model.data import ModelData
from factormodel.model.submodel import Submodel
from factormodel.portfolio.derivatives import Derivative
from factormodel.portfolio.instruments import Unpriced
from factormodel.portfolio.positions import Positions


def on_the_books_clock(model: ModelData, positions: Positions) -> tuple[Positions, list[str]]:
    """CME's contracts on a coin are driven at its funds' close, in a book that is mostly such funds.

    The model is one from `with_funds`. Only `assets` change, and the result can be passed in again.
    """
    trackers = model.resolver.trackers
    if not trackers:
        return positions, []
    assets, is_marked = positions.assets.copy(), is_of_cme(positions)
    for line in np.flatnonzero(is_marked):
        if isinstance(instrument := positions.instruments[line], Derivative):
            assets[line] = instrument.underlying
    signed = pd.Series(positions.exposures * positions.deltas, assets)[~is_marked]
    gross, notes = signed.abs(), []
    for coin in dict.fromkeys(assets[is_marked]):
        hour = hour_name(coin, in_europe=False)
        if hour in trackers and hour_of_book(model, coin, _to_hedge(model, coin, signed)) == hour:
            assets[is_marked & (assets == coin)] = hour
            notes.append(
                f"CME's contracts on {coin} are marked at the close of the book's funds, as it holds "
                f"more of {coin} through those than directly."
            )
    notes += _on_other_hours(model, gross[gross > 0])
    return (replace(positions, assets=assets) if is_marked.any() else positions), notes


def _to_hedge(model: ModelData, coin: str, signed: pd.Series) -> pd.Series:
    """The sizes by asset, with all that is marked at the coin's own close netted under its name.

    A coin that a perpetual already hedges is not what CME's contracts are there for.
    """
    net = signed.groupby(level=0).sum()
    through_funds = sum(
        net[name] * fund.mix.get(coin, 0.0)
        for name, fund in model.resolver.trackers.items()
        if name in net.index and fund.spellings and not fund.is_priced
    )
    net[coin] = net.get(coin, 0.0) + through_funds
    return net.abs()


def is_of_cme(positions: Positions) -> np.ndarray:
    found = np.zeros(len(positions), dtype=bool)
    found[positions.nonlinear] = [
        isinstance(each, Derivative | Unpriced) and each.contract.venue == "CME"
        for each in positions.instruments[positions.nonlinear]
    ]
    return found


def hour_of_book(model: ModelData, coin: str, gross: pd.Series) -> str | None:
    """The row of the coin at its funds' close, for a book of these `gross` sizes by asset.

    None unless its priced funds outweigh the coin itself, and that row tracks them better.
    """
    trackers, traits = model.resolver.trackers, model.assets
    hours = [name for place in (False, True) if (name := hour_name(coin, place)) in trackers]
    if not hours:
        return None
    young = [name for name, each in trackers.items() if each.is_priced]
    young = [name for name in young if traits.at[name, "follows"] == coin]
    betas = traits.loc[[*estimated_funds(model, coin).index, *young], "crypto_beta"]
    sizes = gross.groupby(level=0).sum()
    exposures = sizes.reindex(betas.index, fill_value=0.0) * betas.abs()
    if not exposures.sum() > sizes.get(coin, 0.0):
        return None
    hedges, as_one_coin = [coin, *hours], (exposures / exposures.sum() / betas).to_numpy()
    weights = np.hstack([np.tile(as_one_coin, (len(hedges), 1)), -np.eye(len(hedges))])
    submodel = Submodel(model, pd.Index([*betas.index, *hedges]))
    best = hedges[int((submodel.covariance_times(weights) * weights).sum(axis=1).argmin())]
    return None if best == coin else best


def _on_other_hours(model: ModelData, gross: pd.Series) -> list[str]:
    """A fund without prices has one row, whose hour may suit another book, or this before a trade."""
    notes = []
    for name, tracker in model.resolver.trackers.items():
        if tracker.is_priced or not tracker.spellings or name not in gross.index:
            continue
        coin = model.assets.at[name, "follows"]
        hour = hour_of_book(model, coin, gross)
        if hour not in tracker.mix if hour else coin in gross.index and coin not in tracker.mix:
            notes.append(
                f"{name} is marked at another hour than most of this book's {coin}, which overstates "
                "the risk of a hedge between them. Measure the book, as it now stands, on its own."
            )
    return notes
