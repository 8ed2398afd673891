"""Simulated markets whose true parameters are known, and a way to run the command line."""

import io
import json
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

from factormodel.cli import main

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

COIN_BETAS = {"BTC": 0.8, "ETH": 1.0, **{f"C{n:02}": 0.7 + 0.05 * n for n in range(14)}}
MARKET_VOL, EQUITY_VOL, EQUITY_BETA, SPECIFIC_VOL = 0.03, 0.01, 1.8, 0.02


def simulate(seed=0, days=1500, end="2023-12-29"):
    """Closes of coins, factors and assets. Only Equity moves the coins; the returns are normal."""
    random = np.random.default_rng(seed)
    dates = pd.date_range(end=end, periods=days)
    trading = dates.day_of_week < 5
    names = ["Equity", "Rates", "Noise1", "Noise2", "Noise3", "Noise4"]
    host = pd.DataFrame(random.normal(0, EQUITY_VOL, (days, 6)) * trading[:, None], dates, names)
    market = random.normal(0, MARKET_VOL, days) + EQUITY_BETA * host["Equity"]
    coins = pd.DataFrame(
        {
            name: beta * market + random.normal(0, SPECIFIC_VOL, days)
            for name, beta in COIN_BETAS.items()
        }
    )
    coins, factors = 100 * (1 + coins).cumprod(), (100 * (1 + host).cumprod())[trading]
    bitcoin, host = coins["BTC"][trading].pct_change().fillna(0), host[trading]

    def noise(size):
        return random.normal(0, size, len(host))

    assets = pd.DataFrame(
        {
            "SPY": host["Equity"] + noise(0.002),
            "AGG": 0.4 * host["Rates"] + noise(0.001),
            "TECH": 1.3 * host["Equity"] - 0.5 * host["Rates"] + noise(0.004),
            "FUND": bitcoin + noise(0.003),
        }
    )
    return coins, factors, 50 * (1 + assets).cumprod()


def garch_path(random, days, omega, alpha, beta, shocks=None, gamma=0.0):
    """Returns, and the true volatility of each day and of the day after the last."""
    shocks = random.normal(size=days) if shocks is None else shocks
    variance = np.empty(days + 1)
    variance[0] = omega / (1 - alpha - beta - gamma / 2)
    for day, shock in enumerate(shocks):
        variance[day + 1] = (
            omega + ((alpha + gamma * (shock < 0)) * shock**2 + beta) * variance[day]
        )
    return shocks * np.sqrt(variance[:-1]), np.sqrt(variance)


def black(right, forward, strike, volatility, days):
    sign, spread = (1 if right == "C" else -1), volatility * np.sqrt(days / 365)
    upper = np.log(forward / strike) / spread + spread / 2
    return sign * (forward * norm.cdf(sign * upper) - strike * norm.cdf(sign * (upper - spread)))


def tail_of(losses, count):
    """VaR and ES of a sample whose tail holds its `count` largest losses."""
    worst = np.sort(losses)[-count:]
    return worst[0], worst.mean()


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out)


def run_cli(folder, *arguments):
    out, err = io.StringIO(), io.StringIO()
    with chdir(folder), redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return Ran(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command line did not set an exit status")


def contents(folder):
    return {path: path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}
