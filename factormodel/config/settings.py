"""All the sections together. `factormodel init` prints their descriptions."""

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


class Settings(Section):
    """All settings: `Settings(risk={"confidence": 0.975})`, or `load_settings` for a file."""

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
        "Funds of one coin, beside or in place of the shipped table's: coin, multiple, holds (spot or "
        "futures), hedged (a currency), basis (annual) and premium (daily)",
        '[funds]\nNEWB = "BTC"\n"ETH3.SW" = { coin = "ETH", multiple = 3, holds = "futures" }'
        "\nIBIT = { basis = 0.01, premium = 0.003 }",
    )
    scenarios: dict[str, Scenario] = setting(
        {},
        "Stress tests beside the usual ones: start and end; shocks, with others = follow or "
        "still; volatility, in points, alone or with either; basis; a custodian or stablecoin, "
        "with a loss; a custodian with shocks; correlations = 1; or reverse, a loss to explain",
        '[scenarios]\n"Summer 2022" = { start = 2022-06-01, end = 2022-06-18 }\n"Crypto winter" '
        "= { shocks = { BTC = -0.7, SPY = -0.2 } }",
    )
    limits: tuple[Limit, ...] = setting(
        (),
        "A max or min on volatility, var, es, tracking_error, weight, gross_weight, vega, "
        "volatility_share, var_share or es_share, as fractions, or on leverage, net_leverage or "
        "relative_var, as multiples; of the book, or of a position, group or custodian",
        '[[limits]]\nmeasure = "es_share"\ngroup = "crypto"\nmax = 0.25',
    )
