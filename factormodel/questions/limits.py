"""Limits from the settings, with their use and headroom."""

from functools import cache

import numpy as np
import pandas as pd

from factormodel.config.loading import SettingsLike
from factormodel.config.questions import Limit
from factormodel.config.risk import RiskOptions
from factormodel.config.settings import Settings
from factormodel.data.grid import heading_key
from factormodel.model.data import ModelData
from factormodel.portfolio.book import CLASSES, Book, open_book
from factormodel.portfolio.holdings import HoldingsLike
from factormodel.questions.whatif import settings_for
from factormodel.risk.engine import Engine, track
from factormodel.risk.result import Risk
from factormodel.support.errors import InputError, suggestion
from factormodel.support.treatments import Treatment

_TITLES = {
    "var": "VaR",
    "es": "ES",
    "var_share": "Share of VaR",
    "es_share": "Share of ES",
    "volatility_share": "Share of volatility",
}


def check_limits(
    model: ModelData,
    holdings: HoldingsLike,
    benchmark: HoldingsLike | None = None,
    *,
    settings: SettingsLike = None,
) -> pd.DataFrame:
    """A row for each limit: its `value`, `min`, `max`, `use`, `headroom`, `breached` and a `note`."""
    chosen = settings_for(model, settings)
    against = None if benchmark is None else open_book(model, benchmark, chosen)
    return limit_table(model, open_book(model, holdings, chosen), against, chosen)


def limit_table(
    model: ModelData, book: Book, benchmark: Book | None, settings: Settings
) -> pd.DataFrame:
    @cache
    def measured(options: RiskOptions, events: bool) -> Risk:
        tracking = track(model, book, benchmark) if benchmark else None
        return Engine(model, book.assets, options).risk(
            book, settings.events if events else None, tracking
        )

    rows = []
    for limit in settings.limits:
        terms = limit.model_dump(include={"confidence", "horizon", "method"}, exclude_none=True)
        risk = measured(settings.risk.model_copy(update=terms), limit.events)
        chosen, scope, note = _lines(model, risk, limit)
        value = _value(risk, limit, chosen)
        low, high = (np.nan if bound is None else bound for bound in (limit.min, limit.max))
        headroom = float(np.nanmin([high - value, value - low]))
        title = _TITLES.get(limit.measure, limit.measure.replace("_", " ").capitalize())
        if limit.measure.startswith(("var", "es")):
            title += f", {100 * risk.confidence:g}%, {risk.horizon}-day"
        title += (f": {scope}" if scope else "") + ("" if limit.events else ", without events")
        use = value / high if high > 0 else np.nan
        rows.append((limit.name or title, value, low, high, use, headroom, headroom < -1e-12, note))
    columns = ["limit", "value", "min", "max", "use", "headroom", "breached", "note"]
    return pd.DataFrame(rows, columns=columns).astype({"breached": bool})


def breaches(table: pd.DataFrame) -> list[str]:
    return [
        f"'{row.limit}' is {row.value:.2%}, "
        + (
            f"over its limit of {row.max:.2%}."
            if row.value > row.max
            else f"under its limit of {row.min:.2%}."
        )
        for row in table[table["breached"]].itertuples()
    ]


def group_lines(lines: pd.DataFrame, traits: pd.DataFrame, name: str) -> np.ndarray:
    """The lines of a group: crypto, an asset class, or any label in the holdings' own columns."""
    if heading_key(name) == "crypto":
        return (traits["is_coin"] | (traits["treatment"] == Treatment.CRYPTO_LINKED)).to_numpy(
            dtype=bool
        )
    labels = lines.drop(columns="asset").select_dtypes(exclude="number")
    return (
        labels.map(lambda label: heading_key(str(label)) == heading_key(name))
        .any(axis=1)
        .to_numpy()
    )


def _lines(model: ModelData, risk: Risk, limit: Limit) -> tuple[np.ndarray, str, str]:
    """The lines in the limit's scope, its name, and a warning if the name may be misspelt."""
    if limit.position:
        asset = model.resolver.find(limit.position)
        if asset is None:
            raise InputError(
                f"A limit: {model.resolver.why_unknown(limit.position)} Correct its position."
            )
        return (risk.lines["asset"] == asset).to_numpy(), str(asset), ""
    name = limit.group or limit.custodian
    if not name:
        return np.ones(len(risk.lines), dtype=bool), "", ""
    labels = [
        label
        for label in risk.labels
        if limit.group or heading_key(label).startswith(("custod", "venue"))
    ]
    chosen = group_lines(risk.lines[["asset", *labels]], risk._traits, name)
    if chosen.any() or heading_key(name) in map(heading_key, ["crypto", *CLASSES]):
        return chosen, name, ""
    near = suggestion(name, map(str, np.unique(risk.lines[labels].to_numpy(dtype=str))))
    return chosen, name, f"A limit names {name}, which {risk.name} does not have.{near}"


def _value(risk: Risk, limit: Limit, chosen: np.ndarray) -> float:
    if limit.measure == "tracking_error":
        if risk.tracking_error is None:
            raise InputError(
                "A limit is on tracking error, and there is no benchmark. Pass --benchmark."
            )
        return risk.tracking_error
    if limit.measure == "gross_weight":
        return float(risk.lines["weight"][chosen].abs().sum())
    measure = limit.measure.removesuffix("_share")
    part = float(risk.lines[measure][chosen].sum())
    return part / (getattr(risk, measure) or 1.0) if limit.measure.endswith("_share") else part
