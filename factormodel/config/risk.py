"""Settings for a book's risk: [risk] and [events]."""

from typing import Annotated, Literal

from pydantic import Field

from factormodel.config.section import MAX_HORIZON, MAX_PATHS, Coin, Section, setting

Method = Literal["filtered", "normal", "student-t", "cornish-fisher", "historical", "bootstrap"]
Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]


class RiskOptions(Section):
    """The headline figures."""

    confidence: float = setting(0.99, "Of VaR, ES and MES", gt=0.5, lt=1)
    horizon: int = setting(1, "In the model's days", ge=1, le=MAX_HORIZON)
    method: Method = setting(
        "filtered", "filtered, normal, student-t, cornish-fisher, historical or bootstrap"
    )
    degrees_of_freedom: float = setting(5.0, "Of the Student-t method", ge=2.5, le=200)
    paths: int = setting(20_000, "Simulated paths for horizons over a day", ge=1000, le=MAX_PATHS)
    seed: int = setting(0, "Of every simulation", ge=0)
    participation: float = setting(0.1, "Share of a day's volume that can be traded", gt=0, le=1)
    allow_uncovered: bool = setting(False, "Go on without holdings that the model does not cover")


class Incident(Section):
    """A two-state event: it happens on a day with this probability, or it does not."""

    probability: float = setting(0.0001, "For each of the model's days", ge=0, le=0.1)
    loss: float = setting(0.8, "The fraction lost, on average", ge=0, le=1)
    loss_volatility: float = setting(0.03, "Standard deviation of that fraction", ge=0, le=0.5)


class Default(Section):
    """A stablecoin issuer's credit."""

    rating: Rating = setting("B", "Sets the annual probability")
    annual_probability: float | None = setting(None, "Overrides the rating", ge=0, lt=1)
    recovery: float = setting(0.5, "The fraction left after a default", ge=0, le=1)


class Events(Section):
    """Event risk. These are assumptions, not estimates."""

    market: Incident = setting(Incident(), "Hits every coin but the stablecoins; probability a day")
    custodians: dict[str, Incident] = setting(
        {},
        "Hits the long assets held there",
        '{ "Exchange A" = { probability = 0.0001, loss = 0.6 } }',
    )
    coins: dict[Coin, Incident] = setting(
        {}, "Hits one coin and its copies", "{ SOL = { probability = 0.0001, loss = 0.9 } }"
    )
    stablecoin: Default = setting(Default(), "Any stablecoin: a rating or an annual_probability")
    stablecoins: dict[Coin, Default] = setting(
        {}, "Overrides that by coin", '{ USDC = { rating = "BBB", recovery = 0.9 } }'
    )
    probabilities: tuple[Annotated[float, Field(ge=0, le=0.1)], ...] = setting(
        (0.0, 0.00001, 0.0001, 0.0003, 0.001, 0.003), "Market-wide probabilities to compare"
    )
