"""Crypto in an institution's factor risk model.

The names in ``__all__`` are the public interface; every module below this one is private.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# In a checkout this folder hides the installed one, which also holds crypto, mappings and reports.
__path__ = extend_path(__path__, __name__)
from factormodel.support.version import __version__ as __version__

if TYPE_CHECKING:
    from factormodel.backtests.coins import backtest_coins
    from factormodel.backtests.imported import backtest_forecasts
    from factormodel.backtests.walk import backtest
    from factormodel.config.loading import load_settings
    from factormodel.config.settings import Settings
    from factormodel.crypto.events import EventRisk
    from factormodel.crypto.garch.model import fit_garch, rolling_garch
    from factormodel.crypto.garch.orders import compare_orders
    from factormodel.crypto.garch.pearson import PearsonIV
    from factormodel.crypto.tails.conditional import conditional_tail
    from factormodel.crypto.tails.expectiles import tail_estimates, tail_estimates_by_k
    from factormodel.crypto.tails.filtered import describe_returns, simulated_tail
    from factormodel.crypto.tails.rolling import rolling_tails
    from factormodel.crypto.tails.vectors import vector_at_risk
    from factormodel.data.market import Market
    from factormodel.data.prices.loading import load_market
    from factormodel.data.vendor import load_host_model
    from factormodel.portfolio.holdings import Holdings
    from factormodel.portfolio.loading import load_books, load_holdings
    from factormodel.questions.break_even import break_even
    from factormodel.questions.compare import compare
    from factormodel.questions.drawdowns import drawdowns
    from factormodel.questions.happened.attribution import attribution
    from factormodel.questions.limits import check_limits
    from factormodel.questions.liquidity import liquidity
    from factormodel.questions.optimize import optimize
    from factormodel.questions.stress import stress
    from factormodel.questions.sweep import sweep
    from factormodel.questions.whatif import what_if
    from factormodel.reports.export import export
    from factormodel.risk.result import Risk
    from factormodel.risk_model import RiskModel, estimate, load_model
    from factormodel.studies.tails import tails
    from factormodel.support.errors import InputError, UnavailableError
    from factormodel.workflows.monthly import run
    from factormodel.workflows.report import write_report

# Names are imported on first use, so that `factormodel --help` does not wait for pandas.
_HOMES = {
    "EventRisk": "crypto.events",
    "Holdings": "portfolio.holdings",
    "InputError": "support.errors",
    "Market": "data.market",
    "PearsonIV": "crypto.garch.pearson",
    "Risk": "risk.result",
    "RiskModel": "risk_model",
    "Settings": "config.settings",
    "UnavailableError": "support.errors",
    "attribution": "questions.happened.attribution",
    "backtest": "backtests.walk",
    "backtest_coins": "backtests.coins",
    "backtest_forecasts": "backtests.imported",
    "break_even": "questions.break_even",
    "check_limits": "questions.limits",
    "compare": "questions.compare",
    "compare_orders": "crypto.garch.orders",
    "conditional_tail": "crypto.tails.conditional",
    "describe_returns": "crypto.tails.filtered",
    "drawdowns": "questions.drawdowns",
    "estimate": "risk_model",
    "export": "reports.export",
    "fit_garch": "crypto.garch.model",
    "liquidity": "questions.liquidity",
    "load_books": "portfolio.loading",
    "load_holdings": "portfolio.loading",
    "load_host_model": "data.vendor",
    "load_market": "data.prices.loading",
    "load_model": "risk_model",
    "load_settings": "config.loading",
    "optimize": "questions.optimize",
    "rolling_garch": "crypto.garch.model",
    "rolling_tails": "crypto.tails.rolling",
    "run": "workflows.monthly",
    "simulated_tail": "crypto.tails.filtered",
    "stress": "questions.stress",
    "sweep": "questions.sweep",
    "tail_estimates": "crypto.tails.expectiles",
    "tail_estimates_by_k": "crypto.tails.expectiles",
    "tails": "studies.tails",
    "vector_at_risk": "crypto.tails.vectors",
    "what_if": "questions.whatif",
    "write_report": "workflows.report",
}

__all__ = [
    "EventRisk",
    "Holdings",
    "InputError",
    "Market",
    "PearsonIV",
    "Risk",
    "RiskModel",
    "Settings",
    "UnavailableError",
    "attribution",
    "backtest",
    "backtest_coins",
    "backtest_forecasts",
    "break_even",
    "check_limits",
    "compare",
    "compare_orders",
    "conditional_tail",
    "describe_returns",
    "drawdowns",
    "estimate",
    "export",
    "fit_garch",
    "liquidity",
    "load_books",
    "load_holdings",
    "load_host_model",
    "load_market",
    "load_model",
    "load_settings",
    "optimize",
    "rolling_garch",
    "rolling_tails",
    "run",
    "simulated_tail",
    "stress",
    "sweep",
    "tail_estimates",
    "tail_estimates_by_k",
    "tails",
    "vector_at_risk",
    "what_if",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'factormodel' has no attribute {name!r}")
    from factormodel.support.booleans import refusing_booleans

    found = getattr(import_module(f"factormodel.{_HOMES[name]}"), name)
    if not isinstance(found, type):
        found = refusing_booleans(found)
        found.__module__ = __name__  # Where pickle will look for it.
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
