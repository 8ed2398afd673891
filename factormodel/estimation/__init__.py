"""From a market to a risk model: fit the structure, follow the volatilities, join the parts."""

from dataclasses import replace

from factormodel.data.dates import DateLike
from factormodel.data.market import Market
from factormodel.data.quality import clean
from factormodel.errors import InputError
from factormodel.estimation.assembly import assemble
from factormodel.estimation.currency import in_currency
from factormodel.estimation.diagnostics import describe, quality_warnings
from factormodel.estimation.dynamics import follow
from factormodel.estimation.extending import with_proxies
from factormodel.estimation.hosting import with_monthly_host, with_vendor
from factormodel.estimation.structure import fit_structure
from factormodel.estimation.timeline import align, choose_day, without_monthly_factors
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
    daily = without_monthly_factors(market)
    day, notes = choose_day(daily, as_of)
    known, found = clean(market.until(day), chosen.data)  # Nothing below can see a later day.
    timeline = align(without_monthly_factors(known))
    structure = fit_structure(timeline, chosen.model)
    dynamics = follow(structure, timeline, chosen.model)
    model = assemble(structure, dynamics, day, chosen)
    tables, warnings = describe(structure, timeline, model)
    tables["quality"] = found.table()
    notes += warnings + quality_warnings(tables["quality"], model)
    model = replace(model, diagnostics=tables, notes=tuple(notes), inputs=market.inputs)
    if daily is not market:
        model = with_monthly_host(model, known.factors, known.assets)
    if market.host is not None:
        model = with_vendor(model, market.host)
    return with_proxies(in_currency(model), chosen.proxies)
