"""One coin by the three univariate papers. A method that fails leaves its reason, not a gap."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
import pandas as pd

from factormodel.config.history import Tails
from factormodel.crypto.garch import fitting
from factormodel.crypto.garch.orders import compare_orders
from factormodel.crypto.tails import expectiles
from factormodel.crypto.tails.conditional import conditional_tail
from factormodel.crypto.tails.filtered import describe_returns, simulated_tail
from factormodel.crypto.tails.rolling import dynamic_expectile, rolling_tails
from factormodel.support.errors import UnavailableError
from factormodel.support.notes import NoteKind, as_clause, without_kind

Pair = tuple[pd.Series, pd.Series]
"""The coin's losses and a market's, on that market's days."""


@dataclass
class CoinTail:
    """`estimates` maps each measure to its value and the bounds of its 95% interval."""

    facts: dict[str, Any] = field(default_factory=dict)
    estimates: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    details: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        try:
            yield
        except UnavailableError as error:
            self.notes.append(f"No {what}: {as_clause(str(error))}")

    def record(self, table: pd.DataFrame, suffix: str = "") -> None:
        for name, value, lower, upper in table.itertuples():
            self.estimates[name + suffix] = (value, lower, upper)


def forecast_coin(losses: pd.Series, options: Tails, seed: int, deep: bool) -> CoinTail:
    """The part that fits models, and takes the time. It needs nothing but the coin's own losses."""
    tail = CoinTail({"days": len(losses)})
    _forecasts(tail, losses.tail(options.window), options, seed, deep)
    return tail


def add_history(
    tail: CoinTail, losses: pd.Series, markets: dict[str, Pair], options: Tails, deep: bool
) -> None:
    """The extremes of the coin's whole past, alone and beside each of the `markets`."""
    with tail.attempt("extremes"):
        found = expectiles.estimates(losses.to_numpy(), None, options.extreme_k, "dependent")
        index, lower, upper = found.table.loc["hill"]
        tail.facts |= {
            "tail_index": index,
            "tail_index_lower": lower,
            "tail_index_upper": upper,
            "k": found.k,
            "extreme_level": found.confidence,
            "matching_expectile_level": found.matching_expectile_level,
        }
        tail.record(found.table.drop("hill"))
        tail.notes += found.notes
    for name, (own, market) in markets.items():
        with tail.attempt(f"MES against the {name}"):
            found = expectiles.estimates(
                own.to_numpy(), market.to_numpy(), options.extreme_k, "dependent"
            )
            tail.record(found.table.loc["qmes":], f"_{name}")
            tail.facts[f"mes_level_{name}"] = found.confidence
            tail.notes += found.notes
    if deep:
        _depth(tail, losses, markets, options)
    else:
        # This is common among coins, and in a table of many would drown the notes that matter.
        tail.notes = without_kind(tail.notes, NoteKind.INTEGRATED_GARCH)


def _forecasts(tail: CoinTail, recent: pd.Series, options: Tails, seed: int, deep: bool) -> None:
    with tail.attempt("forecast"):
        tomorrow = conditional_tail(
            recent,
            options.confidence,
            estimator=options.estimator,
            k=options.k,
            interval=options.interval,
            replications=options.replications,
            seed=seed,
        )
        tail.record(tomorrow.table)
        tail.facts["residual_tail_index"] = tomorrow.tail_index
        tail.notes += tomorrow.notes
        estimate = fitting.fit(recent.to_numpy(), fitting.Form())
        for name in ("expectile_laws", "expectile_qb"):
            value = dynamic_expectile(name, estimate, options.confidence)[0]
            tail.estimates[f"dynamic_{name}"] = (value, np.nan, np.nan)

        simulated = simulated_tail(recent, options.horizon, options.paths, seed=seed)
        tail.estimates["simulated_var_99"] = (simulated.table.at[0.99, "var"], np.nan, np.nan)
        tail.estimates["simulated_es_97.5"] = (simulated.table.at[0.975, "es"], np.nan, np.nan)
        fit = simulated.fit
        tail.notes += fit.notes
        if deep:
            parameters = {"value": fit.parameters, "standard_error": fit.standard_errors}
            tail.details |= {
                "intervals": tomorrow.intervals,
                "simulated": simulated.table,
                "garch": pd.DataFrame(parameters).rename_axis("parameter"),
                "residual_statistics": describe_returns(fit.residuals),
            }


def _depth(tail: CoinTail, losses: pd.Series, markets: dict[str, Pair], options: Tails) -> None:
    with tail.attempt("statistics"):
        tail.details["statistics"] = describe_returns(-losses.tail(options.window))
        tail.details["orders"] = compare_orders(-losses.tail(options.window))
    tables = {}
    for interval in get_args(expectiles.Interval):
        with tail.attempt(f"{interval} interval"):
            tables[interval] = expectiles.estimates(
                losses.to_numpy(), None, options.extreme_k, interval
            ).table
    if tables:
        tail.details["extremes"] = pd.concat(tables, names=["interval"])
    with tail.attempt("estimates against k"):
        tail.details["by_k"] = expectiles.tail_estimates_by_k(losses)
        for name, (own, market) in markets.items():
            table = expectiles.tail_estimates_by_k(own, market=market)
            table = table.loc[["qmes", "xmes_laws", "xmes_qb"]]
            renamed = table.rename(lambda row, name=name: f"{row}_{name}", level="estimator")
            tail.details["by_k"] = pd.concat([tail.details["by_k"], renamed])
    with tail.attempt("past forecasts"):
        methods = ["G-k-H", "pearson4", "expectile-laws"]
        tail.details["forecasts"] = rolling_tails(
            losses, methods, options.confidence, options.window, last=750
        )
