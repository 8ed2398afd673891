"""Estimating a model and storing it, without a workbook."""

from pathlib import Path

from factormodel.config.settings import Settings
from factormodel.data.market import Market
from factormodel.risk_model import RiskModel, estimate
from factormodel.storage.store import check_store, stored_twin
from factormodel.support.progress import Progress
from factormodel.workflows.inputs import Warn, read_market


def update_model(settings: Settings, replace: bool, progress: Progress, warn: Warn) -> RiskModel:
    store = settings.inputs.store
    check_store(store)
    model = estimate_aloud(read_market(settings, progress, warn), progress)
    progress(keep(model, store, replace))
    return model


def estimate_aloud(market: Market, progress: Progress) -> RiskModel:
    progress(f"Estimating the model from {market}")
    return estimate(market, market.settings.inputs.as_of)


def keep(model: RiskModel, store: Path, replace: bool) -> str:
    """Store the model, unless the same estimates are there, and say which it was."""
    twin = None if replace else stored_twin(model, store)
    if twin is None:
        return f"Stored the model in {model.save(store, replace=replace)}"
    kept = f"{store} already holds the model of {model.as_of:%Y-%m-%d}"
    ours, theirs = model.settings, twin.settings
    if ours.events == theirs.events and ours.risk == theirs.risk:
        return kept
    return f"{kept}, with other risk or event settings; --replace would store these"
