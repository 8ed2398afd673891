"""All the sections together. `factormodel init` prints their descriptions."""

from collections.abc import Iterator
from typing import Any

from factormodel.config.cache import CacheOptions
from factormodel.config.data import Data, Host
from factormodel.config.derivatives import Derivatives
from factormodel.config.funds import Fund
from factormodel.config.history import BacktestOptions, Tails
from factormodel.config.holdings import HoldingsOptions
from factormodel.config.job import Fetch, Inputs, Parallel, Report
from factormodel.config.model import Model, Proxy
from factormodel.config.questions import DrawdownOptions, Limit, Scenario
from factormodel.config.risk import Events, RiskOptions
from factormodel.config.section import Section, setting
from factormodel.support.errors import listing


class Settings(Section):
    """All settings, as an object that cannot be changed. Each section is an attribute.

    Make one with `Settings(risk={"confidence": 0.975})`, or from a file with `load_settings`.
    """

    inputs: Inputs = Inputs()
    data: Data = Data()
    holdings: HoldingsOptions = HoldingsOptions()
    model: Model = Model()
    risk: RiskOptions = RiskOptions()
    events: Events = Events()
    derivatives: Derivatives = Derivatives()
    drawdowns: DrawdownOptions = DrawdownOptions()
    tails: Tails = Tails()
    backtest: BacktestOptions = BacktestOptions()
    report: Report = Report()
    fetch: Fetch = Fetch()
    parallel: Parallel = Parallel()
    cache: CacheOptions = CacheOptions()
    host: Host = Host()
    proxies: dict[str, Proxy] = setting(
        {},
        "Stand-ins for holdings without prices: by name, or by a column and its label",
        '[proxies]\nMANDATE = "BTC"\nVENTURE = { mix = { SPY = 1.2, ETH = 0.1 }, specific_risk = 0.2 }'
        '\n"Asset Class: Fixed Income" = "AGG"',
    )
    funds: dict[str, Fund] = setting(
        {},
        "Funds that follow one coin, beside or in place of those in the shipped table",
        '[funds]\nNEWB = "BTC"\n"ETH3.SW" = { coin = "ETH", multiple = 3, holds = "futures" }'
        "\nIBIT = { basis = 0.01, premium = 0.003 }",
    )
    scenarios: dict[str, Scenario] = setting(
        {},
        "Your own stress tests. Each is one of: start and end; shocks; a custodian or a stablecoin "
        "that fails; correlations = 1; reverse; basis; volatility. Volatility may also go with a "
        "replay or shocks, and a custodian with shocks",
        '[scenarios]\n"Summer 2022" = { start = 2022-06-01, end = 2022-06-18 }\n"Crypto winter" '
        "= { shocks = { BTC = -0.7, SPY = -0.2 } }",
    )
    limits: tuple[Limit, ...] = setting(
        (),
        "Limits that risk, whatif and run check. Each is a max, a min or both on one measure, of the "
        "book or of one position, group or custodian. The measures are volatility, var, es, "
        "tracking_error, weight, gross_weight, vega, volatility_share, var_share and es_share, as "
        "fractions, and leverage, net_leverage and relative_var, as multiples",
        '[[limits]]\nmeasure = "es_share"\ngroup = "crypto"\nmax = 0.25',
    )

    def __repr__(self) -> str:
        changed = self.model_dump(exclude_defaults=True)
        return f"Settings(changed: {listing(changed, most=len(changed)) or 'nothing'})"

    def _repr_html_(self) -> str:
        # Imported here, so that reading settings does not wait for pandas.
        import pandas as pd

        from factormodel.support.display import Shown, as_html

        changed = _by_place(self.model_dump(mode="json", exclude_defaults=True))
        table = pd.DataFrame(changed, columns=["setting", "value"])
        title = "Settings" if len(table) else "Settings, all at their defaults"
        return as_html(title, tables=[Shown("Those that differ from their defaults", table)])


def _by_place(values: dict[str, Any], place: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _by_place(value, f"{place}{key}.")
        else:
            yield place + key, str(value)
