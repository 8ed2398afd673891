"""Kelders's three simulation models: bias, coverage and width of the 99% VaR and ES intervals.

Her skewed t is not named. This is Azzalini and Capitanio's, whose slant of 0 is the Student-t, as
she requires. The estimator runs with its defaults, and is not told which model has an AR term.
"""

import argparse

import numpy as np
import pandas as pd
from common import markdown
from scipy import integrate, optimize, stats

import factormodel as fm

MODELS = {  # Degrees of freedom, slant, phi, omega, alpha, beta.
    "17": (3.0, 5.0, 0.0, 0.95 * 20**2 / 252, 0.15, 0.8),
    "18": (4.2, 0.0, 0.0, 3.2e-6, 0.0349, 0.9373),
    "19": (5.3, 0.8531, 0.2714, 3.4e-6, 0.1407, 0.7914),
}
DAYS, BURN_IN = 1000, 500


def skewed_t(freedom: float, slant: float, confidence: float) -> tuple[float, float, np.ndarray]:
    """Mean, deviation, and the standardised VaR and ES, by quadrature."""

    def moment(power: int, start: float = -np.inf) -> float:
        def term(x: float) -> float:
            tilt = slant * x * np.sqrt((freedom + 1) / (freedom + x * x))
            return x**power * 2 * stats.t.pdf(x, freedom) * stats.t.cdf(tilt, freedom + 1)

        return integrate.quad(term, start, np.inf)[0]

    mean = moment(1)
    deviation = np.sqrt(freedom / (freedom - 2) - mean**2)
    var = optimize.brentq(lambda x: moment(0, x) - (1 - confidence), 0, 50)
    return mean, deviation, (np.array([var, moment(1, var) / (1 - confidence)]) - mean) / deviation


def study(
    model: tuple[float, ...], replications: int, confidence: float, seed: int
) -> pd.DataFrame:
    freedom, slant, phi, omega, alpha, beta = model
    mean, deviation, multiples = skewed_t(freedom, slant, confidence)
    random, shape = np.random.default_rng(seed), (DAYS + BURN_IN, replications)
    lean = slant / np.sqrt(1 + slant**2)
    normal = lean * np.abs(random.normal(size=shape)) + np.sqrt(1 - lean**2) * random.normal(
        size=shape
    )
    shocks = (normal / np.sqrt(random.chisquare(freedom, shape) / freedom) - mean) / deviation
    losses, variance = np.zeros(shape), np.full(replications, omega / (1 - alpha - beta))
    for day, shock in enumerate(shocks):
        losses[day] = phi * losses[day - 1] + np.sqrt(variance) * shock
        variance = omega + (alpha * shock**2 + beta) * variance
    tables = []
    for path in range(replications):
        truth = phi * losses[-1, path] + np.sqrt(variance[path]) * multiples
        table = fm.conditional_tail(losses[BURN_IN:, path], confidence, seed=path).intervals
        tables.append(table.div(np.tile(truth, 3), axis=0))
    rows = pd.concat(tables)
    figures = {
        "Bias, %": 100 * (rows["value"] - 1),
        "Coverage, %": 100.0 * ((rows["lower"] <= 1) & (rows["upper"] >= 1)),
        "Upper over lower": rows["upper"] / rows["lower"],
    }
    summary = {"Bias, %": "mean", "Coverage, %": "mean", "Upper over lower": "median"}
    return pd.DataFrame(figures).groupby(["measure", "interval"], sort=False).agg(summary)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--confidence", type=float, default=0.99)
    args = parser.parse_args()
    tables = {
        n: study(model, args.replications, args.confidence, int(n)) for n, model in MODELS.items()
    }
    table = pd.concat(tables, names=["Model"])
    wide = table[["Coverage, %", "Upper over lower"]].unstack("interval", sort=False)
    wide.columns = [f"{figure}: {interval}" for figure, interval in wide.columns]
    wide.insert(0, "Bias, %", table["Bias, %"].xs("bootstrap", level="interval"))
    print(markdown(wide, 1))


if __name__ == "__main__":
    main()
