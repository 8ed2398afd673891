"""What follows each day under a fixed structure: component returns and their volatilities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factormodel.config.model import Model
from factormodel.crypto.forecast import forecast_coins
from factormodel.estimation.gaps import Gaps
from factormodel.estimation.structure import Structure, coin_moves, on_days
from factormodel.estimation.timeline import Timeline
from factormodel.mappings.calendars import spans
from factormodel.mappings.host import host_variance
from factormodel.numerics.weighting import Array, standardise


@dataclass(frozen=True)
class Filtered:
    """Returns on the model's days, a column for each series.

    Row t of `variance` is the forecast for a typical day, made at the close of day t. `shocks` are
    the returns over the volatility that was forecast for them.
    """

    returns: Array
    variance: Array
    shocks: Array

    def of(self, chosen: np.ndarray) -> "Filtered":
        if chosen.all():
            return self
        return Filtered(self.returns[:, chosen], self.variance[:, chosen], self.shocks[:, chosen])


@dataclass(frozen=True, eq=False)
class Dynamics:
    """No row depends on a later day's data, so any row can serve as the as-of date.

    `factors` holds the host's and then the crypto factors; `specific` and `history` hold coins,
    listed assets and (`history` only) the host's factors. `stretch` multiplies each coin's loadings,
    so that the model gives it the volatility that its own prices show.
    """

    days: pd.DatetimeIndex
    factors: Filtered
    specific: Filtered
    stretch: Array
    history: pd.DataFrame


def track_volatilities(
    structure: Structure, timeline: Timeline, options: Model, gaps: Gaps | None = None
) -> Dynamics:
    """Split each day's returns into factor and specific ones, and forecast their variances.

    With `gaps`, some of the timeline's last factor returns are estimates.
    """
    coins, clock = structure.coins, structure.clock
    moves = coin_moves(timeline.market, coins.coins)
    forecast = forecast_coins(coins, moves, timeline.coin_days_a_year, options)
    # A day's crypto volatility over a typical day's: above one on a Monday.
    day_size = np.sqrt(clock.variance_factor(spans(timeline.days)))[:, None]

    def of_coins(returns: Array, annual_variance: Array) -> Filtered:
        variance = on_days(annual_variance, timeline) / clock.days_a_year
        return Filtered(returns, variance, standardise(returns / day_size, variance))

    host = timeline.factors[structure.host].to_numpy()
    crypto_factors, coin_specific = coins.split(timeline.coins[coins.coins].to_numpy())
    listed_specific = structure.exposures.residuals(
        timeline.assets[structure.listed].to_numpy(),
        host,
        timeline.coins[coins.followed].to_numpy(),
    )
    if gaps is None:
        sized_host, variance = host, host_variance(host, structure.asymmetry, options.host_memory)
    else:
        sized_host, variance = gaps.host_variance(structure.asymmetry, options)
        listed_specific = gaps.specific_at_true_size(listed_specific, structure.exposures.host)
    listed_variance = options.listed_memory.variance(listed_specific**2)
    return Dynamics(
        days=timeline.days,
        factors=_beside(
            Filtered(host, variance, standardise(sized_host, variance)),
            of_coins(crypto_factors, forecast.factor_variance),
        ),
        specific=_beside(
            of_coins(coin_specific, forecast.specific_variance),
            Filtered(
                listed_specific, listed_variance, standardise(listed_specific, listed_variance)
            ),
        ),
        stretch=on_days(forecast.stretch, timeline),
        history=timeline.history[[*coins.coins, *structure.listed, *structure.host]],
    )


def _beside(left: Filtered, right: Filtered) -> Filtered:
    return Filtered(
        np.hstack([left.returns, right.returns]),
        np.hstack([left.variance, right.variance]),
        np.hstack([left.shocks, right.shocks]),
    )
