"""From a market to a risk model: fit the structure, follow the volatilities, join the parts."""

from dataclasses import replace

from factormodel.data.dates import DateLike
from factormodel.data.market import Market
from factormodel.errors import InputError
from factormodel.estimation.assembly import assemble
from factormodel.estimation.diagnostics import describe
from factormodel.estimation.dynamics import follow
from factormodel.estimation.structure import fit_structure
from factormodel.estimation.timeline import align, choose_day
from factormodel.model import RiskModel
from factormodel.settings_file import SettingsLike, load_settings
from factormodel.threads import single_threaded


@single_threaded
def estimate(
    market: Market, as_of: DateLike | None = None, *, settings: SettingsLike = None
) -> RiskModel:
    """The joint model of coins, host factors and listed assets, from data up to `as_of`.

    By default that is the last trading day on which the live series have prices, and the settings
    are those that the market was loaded with.
    """
    if not isinstance(market, Market):
        raise InputError("estimate needs a market: call load_market on the prices first.")
    chosen = market.settings if settings is None else load_settings(settings)
    day, notes = choose_day(market, as_of)
    timeline = align(market.until(day))  # Nothing below can see a later day.
    structure = fit_structure(timeline, chosen.model)
    dynamics = follow(structure, timeline, chosen.model)
    model = assemble(structure, dynamics, day, chosen)
    tables, warnings = describe(structure, timeline, model)
    return replace(model, diagnostics=tables, notes=(*notes, *warnings), inputs=market.inputs)
