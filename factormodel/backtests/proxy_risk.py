"""The specific risk that a user gives a proxy. It has no history, so a backtest leaves it out."""

import numpy as np
import pandas as pd

from factormodel.backtests.result import Scope
from factormodel.mappings.calendars import CALENDAR_DAYS_A_YEAR
from factormodel.model.resolver import Resolver

LEAST_TESTED = 0.5
"""Of a book's variance. If what has no history is more, a verdict would be on the lesser part."""

_LEFT_OUT = "The specific risk that was given to proxies is left out, since it has no history."
_MOSTLY = "Most of the book's risk is the specific risk given to proxies, which has no history."


def specific_risk(weights: pd.Series, resolver: Resolver) -> float:
    """Annual, of the proxies among the assets that have these `weights`."""
    proxies = zip(map(resolver.proxy_for, weights.index), weights, strict=True)
    return float(np.linalg.norm([weight * each.specific_risk for each, weight in proxies if each]))


def without_specific_risk(scope: Scope, risk: float, forecasts: pd.DataFrame) -> Scope:
    """The `scope` of a book whose proxies have that annual `risk`, given the `forecasts` of the rest."""
    years = (forecasts["date"] - forecasts["origin"]).dt.days.sum() / CALENDAR_DAYS_A_YEAR
    tested = (forecasts["volatility"] ** 2).sum() / years
    if tested < LEAST_TESTED * (tested + risk**2):
        return Scope(scope.notes, _MOSTLY, is_testable=False)
    if not scope.is_testable:
        return scope
    return Scope(scope.notes, f"{scope.caveat} {_LEFT_OUT}".lstrip())
