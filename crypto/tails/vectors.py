"""Franco and Laurini (2024): Vectors-at-Risk, and the univariate figures that they are set beside."""

from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
import pandas as pd

from factormodel.crypto.series import as_table
from factormodel.crypto.tails.transport import QuantileMap, ball, solve, unit
from factormodel.numerics.weighting import Array
from factormodel.support.display import ANY_SIZE, Shown, as_html
from factormodel.support.errors import InputError, UnavailableError, check_confidence
from factormodel.support.threads import single_threaded

Contour = Literal["quantile", "superquantile", "expected_shortfall"]

MIN_DAYS = 60
MOST_DAYS = 3000
_FEWEST_POINTS, _POINTS_A_DAY = 8192, 8
_RESAMPLES = 1000
_SATURATED = 0.01
_EPSILON = 0.00025


@dataclass(frozen=True, eq=False)
class VectorAtRisk:
    """A joint loss of several coins, in the units of the losses given.

    `quantile_map` serves the package, and may change.
    """

    var: pd.Series
    """By coin, the worst joint loss on the contour."""
    cvar: pd.Series
    """By coin, its mean beyond the contour."""
    confidence: float
    """The probability inside the contour. It is not a one-sided tail probability, so these vectors
    are far more cautious than each coin's VaR at the same level.
    """
    baselines: pd.DataFrame
    """Each coin's own VaR and ES, by the paper's three methods."""
    saturated: bool
    """Whether the vector is just the losses of `worst_day`, and so cannot tell levels apart."""
    worst_day: Any
    """The day on which the coins' losses had the largest sum."""
    converged: bool
    """Always true, since a map that does not converge raises an error."""
    marginal_error: float
    """The error that the transport map has left in its marginals."""
    iterations: int
    """The iterations that the map took."""
    notes: tuple[str, ...]
    """Warnings and assumptions, a sentence each."""
    quantile_map: QuantileMap = field(repr=False)

    def contour(
        self, kind: Contour = "quantile", confidence: float | None = None, points: int = 360
    ) -> pd.DataFrame:
        """So many `points` of a contour, a column for each coin. For two coins they run round it in order.

        Its `kind` is "quantile", "superquantile" (the mean beyond it) or "expected_shortfall" (the
        mean within it).
        """
        level = self.confidence if confidence is None else confidence
        radii = {
            "quantile": (level, level),
            "superquantile": (level, 1),
            "expected_shortfall": (0, level),
        }
        if kind not in radii or not 0 < level < 1:
            raise InputError(f"A contour is {' or '.join(radii)}, at a level between 0 and 1.")
        angles = np.linspace(0, 2 * np.pi, points)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        directions = circle if len(self.var) == 2 else unit(ball(points, len(self.var), 0))
        return pd.DataFrame(
            self.quantile_map.along_rays(directions, *radii[kind]), columns=self.var.index
        )

    def __repr__(self) -> str:
        return f"VectorAtRisk({len(self.var)} coins at {100 * self.confidence:g}%)"

    def _repr_html_(self) -> str:
        table = Shown("Joint losses", pd.concat([self.var, self.cvar], axis=1), ANY_SIZE)
        title = f"Vector-at-Risk at {100 * self.confidence:g}%"
        return as_html(title, {"Saturated": self.saturated}, [table], self.notes)


def vector_at_risk(
    losses: Any,
    confidence: float = 0.95,
    *,
    epsilon: float = _EPSILON,
    points: int | None = None,
    seed: int = 0,
) -> VectorAtRisk:
    """The worst joint loss on the contour that holds `confidence` of the days, and its mean beyond.

    `losses` has a column for each coin. `epsilon` smooths the map and is relative to the losses'
    standard deviation, so that their units do not matter; the default is the paper's 0.001 on
    losses of about 4 percent. `points` sample the unit ball: by default at least 8 for each day.
    """
    return vectors_at_levels(losses, [confidence], epsilon, points, seed)[0]


@single_threaded
def vectors_at_levels(
    losses: Any,
    levels: list[float],
    epsilon: float = _EPSILON,
    points: int | None = None,
    seed: int = 0,
) -> list[VectorAtRisk]:
    """One map serves every level."""
    table, levels = as_table(losses, "The losses"), [check_confidence(level) for level in levels]
    days = table.to_numpy()
    if not MIN_DAYS <= len(days) <= MOST_DAYS:
        raise UnavailableError(
            f"Vectors-at-Risk need {MIN_DAYS} to {MOST_DAYS:,} days on which every coin has a loss, "
            f"and there are {len(days):,}. Choose other coins or another window."
        )
    if not (np.ptp(days, axis=0) > 0).all() or not epsilon > 0:
        raise UnavailableError("Vectors-at-Risk need losses that vary and a positive epsilon.")
    reference = ball(points or max(_FEWEST_POINTS, _POINTS_A_DAY * len(days)), days.shape[1], seed)
    mapped = solve(days, reference, epsilon * float(np.sqrt(days.var(axis=0).mean())))
    # The directions of the points that are carried farthest are where to start looking.
    starts = unit(reference[np.argsort(-mapped.quantile(reference).sum(axis=1))[:256]])
    return [_at_level(table, mapped, starts, level, seed) for level in levels]


def _at_level(
    table: pd.DataFrame, mapped: QuantileMap, starts: Array, confidence: float, seed: int
) -> VectorAtRisk:
    days = mapped.days
    var, cvar = (_largest(mapped, starts, confidence, end, seed) for end in (confidence, 1.0))
    worst = int(days.sum(axis=1).argmax())
    saturated = bool(np.abs(var - days[worst]).sum() < _SATURATED * np.abs(days[worst]).sum())
    day = table.index[worst]
    note = (
        f"The Vector-at-Risk has saturated: it is the worst joint day, {str(day)[:10]}. "
        f"{len(days)} days in {days.shape[1]} dimensions are too few to tell this level from a higher."
    )
    return VectorAtRisk(
        var=pd.Series(var, table.columns, name="var"),
        cvar=pd.Series(cvar, table.columns, name="cvar"),
        confidence=confidence,
        baselines=baselines(table, confidence, seed),
        saturated=saturated,
        worst_day=day,
        converged=True,
        marginal_error=mapped.error,
        iterations=mapped.iterations,
        notes=(note,) if saturated else (),
        quantile_map=mapped,
    )


def baselines(losses: pd.DataFrame, confidence: float, seed: int = 0) -> pd.DataFrame:
    """Each coin's own VaR and ES, indexed by method and measure. ES is NaN with no day beyond."""
    days, z = losses.to_numpy(), NormalDist().inv_cdf(confidence)
    resampled = days[np.random.default_rng(seed).integers(len(days), size=(len(days), _RESAMPLES))]
    tails = {
        "historical": _empirical(days, confidence),
        "bootstrap": _empirical(resampled, confidence).mean(axis=1),
        "variance-covariance": np.outer([z, NormalDist().pdf(z) / (1 - confidence)], losses.std()),
    }
    index = pd.Index(["var", "es"], name="measure")
    tables = {name: pd.DataFrame(tail, index, losses.columns) for name, tail in tails.items()}
    return pd.concat(tables, names=["method"])


def _empirical(days: Array, confidence: float) -> Array:
    var = np.quantile(days, confidence, axis=0)
    beyond = days >= var
    es = (days * beyond).sum(axis=0) / beyond.sum(axis=0)
    return np.array([var, es if len(days) * (1 - confidence) > 1 else np.full_like(es, np.nan)])


def _largest(mapped: QuantileMap, directions: Array, start: float, end: float, seed: int) -> Array:
    """The point of a contour with the largest sum (equations 9 and 10), by a narrowing search."""
    random = np.random.default_rng(seed)
    for radius in (0.3, 0.15, 0.07, 0.03, 0.01):
        best = directions[np.argsort(-mapped.along_rays(directions, start, end).sum(axis=1))[:4]]
        near = np.repeat(best, 24, axis=0)
        directions = np.vstack([best, unit(near + radius * random.normal(size=near.shape))])
    vectors = mapped.along_rays(directions, start, end)
    return vectors[vectors.sum(axis=1).argmax()]
