"""Settings for work on price history: [tails] and [backtest]."""

from typing import Annotated, Literal

from pydantic import Field

from factormodel.config.section import MAX_HORIZON, MAX_PATHS, Coin, Section, setting


class Tails(Section):
    """Each coin's own tail, in daily log losses."""

    confidence: float = setting(0.99, "The confidence level of a coin's VaR and ES", ge=0.95, lt=1)
    window: int = setting(1000, "Days of returns that each GARCH model is fitted to", ge=250)
    k: int | Literal["fixed", "data"] = setting(
        "fixed",
        "How many of the largest residuals form the tail: a number, fixed for 1.5 (ln n)^2, or data "
        "to choose it from the sample",
    )
    estimator: Literal["hill", "moment-ratio"] = setting("hill", "The estimator of the tail index")
    interval: Literal["bootstrap", "normal", "self-normalised"] = setting(
        "bootstrap",
        "How the 95% intervals of tomorrow's VaR and ES are found. All but the bootstrap cover too "
        "little",
    )
    replications: int = setting(
        300, "How many times the bootstrap refits the model", ge=50, le=100_000
    )
    horizon: int = setting(
        10, "Calendar days ahead for the simulated VaR and ES", ge=1, le=MAX_HORIZON
    )
    paths: int = setting(100_000, "Paths behind the simulated VaR and ES", ge=1000, le=MAX_PATHS)
    extreme_k: int | None = setting(
        None,
        "How many of the largest losses the extreme quantiles and MES rest on. Default: 1.5 (ln n)^2",
        "84",
        ge=10,
    )
    index: dict[Coin, float] = setting(
        {},
        "Weights of the index that a coin's MES is measured against. Default: by market value, or "
        "else equal",
        "{ BTC = 0.7, ETH = 0.3 }",
    )
    vector_confidence: float = setting(
        0.95, "The share of days inside the contour of the Vectors-at-Risk", gt=0.5, lt=1
    )
    vector_days: int = setting(500, "Days of history behind the Vectors-at-Risk", ge=60, le=3000)
    vector_coins: int = setting(
        4, "How many of the largest held coins the workbook's Vectors-at-Risk cover", ge=2, le=20
    )


class BacktestOptions(Section):
    """Tests of past forecasts of VaR and ES."""

    years: int = setting(
        3, "Years of history to test; 0 leaves the backtest out of the workbook", ge=0, le=30
    )
    confidence: tuple[Annotated[float, Field(gt=0.5, lt=1)], ...] = setting(
        (0.975, 0.99), "The confidence levels to test", min_length=1
    )
    horizon: int = setting(
        1,
        "The horizon that the workbook's backtest tests, in the model's days",
        ge=1,
        le=MAX_HORIZON,
    )
    paths: int = setting(
        5000,
        "Simulated paths for each overlapping forecast of several days. A month's first has as many "
        "as risk.paths",
        ge=1000,
        le=MAX_PATHS,
    )
