"""Crypto in an institution's factor risk model.

The names in ``__all__`` are the public interface; every module below this one is private.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# In a checkout this folder hides the installed one, which also holds crypto, mappings and reports.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

if TYPE_CHECKING:
    from factormodel.crypto.events import EventRisk
    from factormodel.data.holdings import Holdings, load_holdings
    from factormodel.data.loading import load_market
    from factormodel.data.market import Market
    from factormodel.errors import InputError, UnavailableError
    from factormodel.estimation import estimate
    from factormodel.model import RiskModel
    from factormodel.reports.committee import write_report
    from factormodel.risk.result import Risk
    from factormodel.settings import Settings
    from factormodel.settings_file import load_settings
    from factormodel.store import load_model

# Names are imported on first use, so that `factormodel --help` does not wait for pandas.
_HOMES = {
    "EventRisk": "crypto.events",
    "Holdings": "data.holdings",
    "InputError": "errors",
    "Market": "data.market",
    "Risk": "risk.result",
    "RiskModel": "model",
    "Settings": "settings",
    "UnavailableError": "errors",
    "estimate": "estimation",
    "load_holdings": "data.holdings",
    "load_market": "data.loading",
    "load_model": "store",
    "load_settings": "settings_file",
    "write_report": "reports.committee",
}

__all__ = [
    "EventRisk",
    "Holdings",
    "InputError",
    "Market",
    "Risk",
    "RiskModel",
    "Settings",
    "UnavailableError",
    "estimate",
    "load_holdings",
    "load_market",
    "load_model",
    "load_settings",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'factormodel' has no attribute {name!r}")
    return getattr(import_module(f"factormodel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
