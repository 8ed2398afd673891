"""A Pareto tail fitted to the k largest of a sample."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from factormodel.numerics.weighting import Array
from factormodel.support.errors import InputError, UnavailableError

Index = Literal["hill", "moment-ratio"]

MIN_K = 10
_K_MULTIPLE = 1.5
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.2


@dataclass(frozen=True)
class ParetoTail:
    """Losses beyond `threshold`, the (k+1)-th largest of `n`. `index` is the extreme value index."""

    n: int
    k: int
    threshold: float
    index: float

    def var(self, confidence: float) -> float:
        """Kelders's equation 8."""
        return float(self.threshold * (self.n * (1 - confidence) / self.k) ** -self.index)

    def es(self, confidence: float, most: float = 1.0) -> float:
        """Equation 9, with the index held at `most`. NaN at 1 or more, where there is no mean."""
        index = min(self.index, most)
        return self.var(confidence) / (1 - index) if index < 1 else np.nan


def fixed_k(n: int) -> int:
    return int(_K_MULTIPLE * np.log(n) ** 2)


def descending(values: Array) -> Array:
    return -np.sort(-values)


def log_excesses(largest: Array, k: int) -> Array:
    """Logs of the k largest over the next. `largest` is sorted, the largest first."""
    if not isinstance(k, int | np.integer) or not MIN_K <= k < len(largest):
        raise InputError(
            f"k is {k}, but must be a whole number from {MIN_K} to {len(largest) - 1}."
        )
    if not largest[0] > largest[k] > 0:
        raise UnavailableError(
            f"A tail needs more than k = {k} losses above zero, not all the same; there are "
            f"{np.count_nonzero(largest > 0)}. Lower k, or give more history."
        )
    return np.log(largest[:k] / largest[k])


def fit_tail(largest: Array, k: int, estimator: Index = "hill") -> ParetoTail:
    """Hill's index (equation 10) or the moment ratio (equation 11)."""
    logs = log_excesses(largest, k)
    index = logs.sum() / k if estimator == "hill" else logs @ logs / (2 * logs.sum())
    return ParetoTail(len(largest), k, float(largest[k]), float(index))


def choose_k(largest: Array, estimator: Index) -> int:
    """The k, from 5% to 20% of the sample, whose tail strays least from the data (equation 27)."""
    most = min(round(_MOST_SHARE * len(largest)), int(np.count_nonzero(largest > 0)) - 1)
    least = max(round(_LEAST_SHARE * len(largest)), MIN_K)
    log_excesses(largest, least)
    logs, ks = np.log(largest[: most + 1]), np.arange(least, most + 1)
    mean, square = np.cumsum(logs)[ks - 1] / ks, np.cumsum(logs**2)[ks - 1] / ks
    index = mean - logs[ks]
    if estimator == "moment-ratio":
        index = (square - 2 * mean * logs[ks] + logs[ks] ** 2) / (2 * index)
    ranks = np.log(np.arange(1, most + 1))
    fitted = np.exp((logs[ks] + index * np.log(ks))[:, None] - index[:, None] * ranks)
    return int(ks[np.abs(fitted - largest[1 : most + 1]).max(axis=1).argmin()])


def hill_bias(largest: Array, k: int) -> float:
    """De Haan, Mercadier and Zhou's (2016) estimate of the bias of Hill's index."""
    logs, rho = log_excesses(largest, k), _second_order(largest)
    return float(((logs**2).mean() - 2 * logs.mean() ** 2) * (1 - rho) / (2 * logs.mean() * rho))


def _second_order(largest: Array) -> float:
    """Their rho, at the largest k for which it exists."""
    positive = int(np.count_nonzero(largest > 0))
    for k in range(int(min(positive - 1, 2 * positive / np.log(np.log(positive)))), MIN_K, -1):
        logs = log_excesses(largest, k)
        m1, m2, m3, m4 = ((logs**power).mean() for power in (1, 2, 3, 4))
        s = 0.75 * (m4 - 24 * m1**4) * (m2 - 2 * m1**2) / (m3 - 6 * m1**3) ** 2
        if 2 / 3 < s < 3 / 4:
            return float((6 * s - 4 + np.sqrt(3 * s - 2)) / (4 * s - 3))
    raise UnavailableError(
        'The bias of this tail cannot be estimated at any k. Use interval="dependent" instead.'
    )
