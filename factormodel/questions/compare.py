"""Why a book's risk changed between two dates."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike
from factormodel.config.risk import Events
from factormodel.config.settings import Settings
from factormodel.estimation.proxies import with_proxies
from factormodel.model.data import ModelData
from factormodel.numerics.weighting import ratio
from factormodel.portfolio.book import Book, open_book, priced
from factormodel.portfolio.holdings import Holdings, HoldingsLike, load_holdings
from factormodel.questions.whatif import settings_for
from factormodel.risk.engine import Engine
from factormodel.support.errors import InputError
from factormodel.support.json_values import json_values

UNKNOWN_HOLDINGS = "The earlier holdings are not known, so today's are used on both dates."


@dataclass(frozen=True, eq=False)
class Comparison:
    """`steps` has the columns volatility, var and es, with events. Its rows are `before`; then
    `trades`, `exposures`, `volatilities`, `correlations` and `events`, which add up to the change;
    then `after`. `weights` has the `before` and `after` of each asset whose weight moved, the largest
    move first. `entered` and `left` are the coins that the model gained and lost.
    """

    start: pd.Timestamp
    end: pd.Timestamp
    steps: pd.DataFrame
    weights: pd.DataFrame
    entered: tuple[str, ...]
    left: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return json_values(vars(self))


def compare(
    earlier: ModelData,
    later: ModelData,
    holdings: HoldingsLike,
    earlier_holdings: HoldingsLike | None = None,
    *,
    settings: SettingsLike = None,
) -> Comparison:
    """Split the change in a book's risk by changing one thing at a time, in the order of `steps`.

    Trades include the drift of weights with prices. Correlations include the mapping onto the host,
    and the newer window of scenarios. Without `earlier_holdings` the book is the same on both dates.
    """
    chosen = settings_for(later, settings)
    today = priced(later, load_holdings(holdings, settings=chosen))
    if earlier.as_of > later.as_of:
        raise InputError(
            f"The earlier model, of {earlier.as_of:%Y-%m-%d}, is the later one. Swap the dates."
        )
    known = {
        name: p
        for name, p in later.settings.proxies.items()
        if all(map(earlier.resolver.find, p.mix))
    }
    earlier, notes = (
        with_proxies(
            earlier, {name: p for name, p in known.items() if not earlier.resolver.find(name)}
        ),
        [],
    )
    if earlier_holdings is None:
        notes.append(UNKNOWN_HOLDINGS)
    shared = _covered(today, earlier)
    if len(shared.lines) < len(today.lines):
        notes.append("Positions that the earlier model did not cover count as trades.")
    then = shared if earlier_holdings is None else load_holdings(earlier_holdings, settings=chosen)
    old_events = earlier.settings.events
    with_exposures, with_volatilities = _between(earlier, later)
    stages = [
        (earlier, then),
        (earlier, shared),
        (with_exposures, shared),
        (with_volatilities, shared),
        (later, shared),
        (later, today),
    ]
    opened = [(model, open_book(model, held, chosen)) for model, held in stages]
    first, last = opened[0][1], opened[-1][1]
    figures = [_totals(model, book, chosen, old_events) for model, book in opened]
    figures.append(_totals(later, last, chosen, chosen.events))
    moves = [after - before for before, after in itertools.pairwise(figures)]
    steps = {
        "before": figures[0],
        "trades": moves[0] + moves[4],
        "exposures": moves[1],
        "volatilities": moves[2],
    }
    steps |= {"correlations": moves[3], "events": moves[5], "after": figures[-1]}
    old, new = (set(model.assets.index[model.assets["is_coin"]]) for model in (earlier, later))
    table = pd.DataFrame(steps).T.rename_axis("step")
    return Comparison(
        earlier.as_of,
        later.as_of,
        table,
        _moved(first, last),
        tuple(sorted(new - old)),
        tuple(sorted(old - new)),
        tuple(notes),
    )


def _moved(before: Book, after: Book) -> pd.DataFrame:
    books = {"before": before, "after": after}
    table = pd.DataFrame(
        {key: pd.Series(book.by_asset(book.weights), book.assets) for key, book in books.items()}
    ).fillna(0.0)
    sizes = (table["after"] - table["before"]).abs().sort_values(ascending=False, kind="stable")
    return table.loc[sizes.index[sizes > 1e-9]].rename_axis("asset")


def _covered(holdings: Holdings, model: ModelData) -> Holdings:
    known = holdings.lines["asset"].map(model.resolver.find).notna()
    lines = (
        holdings.lines[known] if known.any() else pd.DataFrame({"asset": ["Cash"], "weight": [0.0]})
    )
    return replace(holdings, lines=lines)


def _totals(model: ModelData, book: Book, settings: Settings, events: Events) -> pd.Series:
    return pd.Series(Engine(model, book.assets, settings.risk).totals(book, events))


def _whole(model: ModelData) -> ModelData:
    """The same model with the crypto factors whole, so that their link to the host is a correlation."""
    names, hosts = model.exposures.columns, model.mapping.shape[1]
    change = pd.DataFrame(np.eye(len(names)), names, names)
    change.iloc[hosts:, :hosts] = model.mapping.to_numpy()
    return replace(
        model,
        exposures=model.exposures @ pd.DataFrame(np.linalg.inv(change), names, names),
        factor_covariance=change @ model.factor_covariance @ change.T,
        factor_scenarios=model.factor_scenarios @ change.T,
        mapping=0 * model.mapping,
    )


def _between(earlier: ModelData, later: ModelData) -> tuple[ModelData, ModelData]:
    """The earlier model with the later exposures; and that with the later volatilities too.

    A factor that is new comes in with the exposures, at its own volatility and unrelated to the rest.
    """
    old, new = _whole(earlier), _whole(later)
    factors, assets, days = new.exposures.columns, new.exposures.index, old.factor_scenarios.index
    covariance = old.factor_covariance.reindex(factors, columns=factors, fill_value=0.0)
    scenarios = old.factor_scenarios.reindex(columns=factors)
    for name in factors.difference(old.exposures.columns):
        covariance.at[name, name] = new.factor_covariance.at[name, name]
        scenarios[name] = np.resize(new.factor_scenarios[name].to_numpy(), len(days))
    exposed = replace(
        new,
        factor_covariance=covariance,
        factor_scenarios=scenarios,
        specific_risk=old.specific_risk.reindex(assets).fillna(new.specific_risk),
        specific_scenarios=old.specific_scenarios.reindex(columns=new.specific_scenarios.columns),
        factor_returns=old.factor_returns.reindex(columns=factors),
        returns=old.returns,
        clock=old.clock,
    )
    growth = np.sqrt(np.diag(new.factor_covariance) / np.diag(covariance))
    own = pd.Series(
        ratio(new.specific_risk.to_numpy(), exposed.specific_risk.to_numpy(), 0.0), assets
    )
    return exposed, replace(
        exposed,
        factor_covariance=covariance * np.outer(growth, growth),
        factor_scenarios=scenarios * growth,
        specific_risk=new.specific_risk,
        specific_scenarios=exposed.specific_scenarios * own[exposed.specific_scenarios.columns],
    )
