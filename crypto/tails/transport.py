"""The entropic centre-outward quantile map of Bercu, Bigot and Thurin, as in Franco and Laurini.

It carries the unit ball, with a uniform radius, onto the observed days. The paper solves the
semi-dual (its equation 18) by a day of stochastic gradient steps. Here the ball is a fixed Sobol
sample, so the same problem is smooth and deterministic, and damped Newton steps solve it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from factormodel.numerics.weighting import Array
from factormodel.support.errors import UnavailableError

TOLERANCE = 1e-3
"""Converged: the mass sent to the days differs from theirs by less than this in all."""

_NEGLIGIBLE = 18.0
_RAY_NODES = 16
_BLOCK = 128
"""Points at a time: few enough that their scores stay in the processor's cache."""


@dataclass(frozen=True)
class QuantileMap:
    """`potential` is the semi-dual's, less half each day's squared norm."""

    days: Array
    potential: Array
    epsilon: float
    error: float
    iterations: int

    def quantile(self, points: Array) -> Array:
        """Equation 27: where each point of the ball is carried."""
        blocks = np.array_split(points, len(points) // 1024 + 1)
        plans = (_plan(block @ self.days.T, self.potential, self.epsilon)[0] for block in blocks)
        return np.vstack([plan @ self.days for plan in plans])

    def along_rays(self, directions: Array, start: float, end: float) -> Array:
        """The mean of the map between two radii.

        From the level to 1 it is the superquantile (equation 29), and from 0 to the level the
        paper's expected shortfall (equation 30).
        """
        if start == end:
            return self.quantile(start * directions)
        radii = start + (end - start) * (np.arange(_RAY_NODES) + 0.5) / _RAY_NODES
        points = (radii[:, None, None] * directions).reshape(-1, directions.shape[1])
        return self.quantile(points).reshape(_RAY_NODES, *directions.shape).mean(axis=0)


def ball(points: int, dimensions: int, seed: int) -> Array:
    """An even sample of a uniform radius times a uniform direction; `points` is rounded up to 2^n."""
    from scipy.stats import qmc

    cube = qmc.Sobol(dimensions + 1, seed=seed).random_base2(int(np.ceil(np.log2(points))))
    return cube[:, :1] * unit(ndtri(np.clip(cube[:, 1:], 1e-12, 1 - 1e-12)))


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def solve(days: Array, reference: Array, epsilon: float, most_iterations: int = 400) -> QuantileMap:
    """Lower epsilon in stages, each starting from the last one's answer."""
    gains, mass = reference @ days.T, 1 / len(days)
    spread = float(np.sqrt(days.var(axis=0).mean()))
    centred = days - days.mean(axis=0)
    # About right for a spherical normal, which saves the dense early stages.
    radius = np.linalg.norm(centred, axis=1)
    order = np.argsort(radius)
    potential = np.empty(len(days))
    potential[order] = -np.cumsum(np.diff(radius[order], prepend=0) * np.linspace(0, 1, len(days)))
    stages = max(int(np.ceil(np.log(0.05 * spread / epsilon) / np.log(2.5))), 0)
    iterations = 0
    for smoothing in epsilon * 2.5 ** np.arange(stages, -1, -1):
        plan, value = _plan(gains, potential, smoothing)
        damping = 0.1
        while True:
            sent = np.asarray(plan.mean(axis=0)).ravel()
            error = float(np.abs(sent - mass).sum())
            if error < (TOLERANCE if smoothing == epsilon else 0.03):
                break
            iterations += 1
            if iterations > most_iterations:
                raise UnavailableError(
                    f"The transport map did not converge in {most_iterations} steps: its marginal "
                    f"error is {error:.2g}. Raise epsilon or the number of points."
                )
            dense = plan.toarray() if plan.nnz > 0.08 * gains.size else None
            shared = (plan.T @ plan).toarray() if dense is None else dense.T @ dense
            curvature = np.diag(sent + damping * error * mass) - shared / len(reference)
            step = smoothing * np.linalg.solve(curvature, mass - sent)
            trial_plan, trial_value = _plan(gains, potential + step, smoothing)
            if trial_value > value:
                potential, plan, value, damping = (
                    potential + step,
                    trial_plan,
                    trial_value,
                    damping / 2,
                )
            else:
                damping *= 8
    return QuantileMap(days, potential, epsilon, error, iterations)


def _plan(gains: Array, potential: Array, epsilon: float) -> tuple[sparse.csr_array, float]:
    """Each point's shares among the days (equation 22), and the semi-dual's value."""
    places, kept_scores, tops = [], [], []
    for first in range(0, len(gains), _BLOCK):
        scores = gains[first : first + _BLOCK] + potential
        tops.append(scores.max(axis=1))
        kept = np.flatnonzero(scores > tops[-1][:, None] - _NEGLIGIBLE * epsilon)
        places.append(kept + first * len(potential))
        kept_scores.append(scores.ravel()[kept])
    cells, top = np.concatenate(places), np.concatenate(tops)
    starts = np.searchsorted(cells, len(potential) * np.arange(len(gains) + 1))
    counts = np.diff(starts)
    columns = cells - np.repeat(len(potential) * np.arange(len(gains)), counts)
    weights = np.exp((np.concatenate(kept_scores) - np.repeat(top, counts)) / epsilon)
    totals = np.add.reduceat(weights, starts[:-1])
    plan = sparse.csr_array(
        (weights / np.repeat(totals, counts), columns, starts), shape=gains.shape
    )
    return plan, float(potential.mean() - (top + epsilon * np.log(totals)).mean())
