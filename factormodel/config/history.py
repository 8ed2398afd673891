"""Settings for work on price history: [tails] and [backtest]."""

from typing import Annotated, Literal

from pydantic import Field

from factormodel.config.section import MAX_HORIZON, MAX_PATHS, Coin, Section, setting


class Tails(Section):
    """Each coin's own tail, in daily log losses."""

    confidence: float = setting(0.99, "Of tomorrow's VaR and ES", ge=0.95, lt=1)
    window: int = setting(1000, "Days that each GARCH model is fitted to", ge=250)
    k: int | Literal["fixed", "data"] = setting(
        "fixed", "Residuals in the tail: fixed, data or a number"
    )
    estimator: Literal["hill", "moment-ratio"] = setting("hill", "hill or moment-ratio")
    interval: Literal["bootstrap", "normal", "self-normalised"] = setting(
        "bootstrap", "bootstrap, or the paper's normal or self-normalised, which cover too little"
    )
    replications: int = setting(300, "Of the bootstrap", ge=50, le=100_000)
    horizon: int = setting(10, "Calendar days of the filtered simulation", ge=1, le=MAX_HORIZON)
    paths: int = setting(100_000, "Of the filtered simulation", ge=1000, le=MAX_PATHS)
    extreme_k: int | None = setting(
        None, "Losses behind extremes and MES; default 1.5 (ln n)^2", "84", ge=10
    )
    index: dict[Coin, float] = setting(
        {},
        "Weights of the index for MES; default by market value, or else equal",
        "{ BTC = 0.7, ETH = 0.3 }",
    )
    vector_confidence: float = setting(0.95, "Share of days inside the joint contour", gt=0.5, lt=1)
    vector_days: int = setting(500, "Days behind the Vectors-at-Risk", ge=60, le=3000)
    vector_coins: int = setting(4, "How many of the largest held coins they join", ge=2, le=20)


class BacktestOptions(Section):
    """The backtest."""

    years: int = setting(3, "How far back it starts; 0 leaves it out of the workbook", ge=0, le=30)
    confidence: tuple[Annotated[float, Field(gt=0.5, lt=1)], ...] = setting(
        (0.975, 0.99), "The levels tested", min_length=1
    )
    horizon: int = setting(1, "Days ahead that the workbook's backtest looks", ge=1, le=MAX_HORIZON)
    paths: int = setting(
        5000, "Of overlapping forecasts, after each month's first", ge=1000, le=MAX_PATHS
    )
