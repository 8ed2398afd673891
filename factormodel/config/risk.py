"""Settings for a book's risk: [risk] and [events]."""

from typing import Annotated, Literal

from pydantic import Field

from factormodel.config.section import MAX_HORIZON, MAX_PATHS, Coin, Section, setting

Method = Literal["filtered", "normal", "student-t", "cornish-fisher", "historical", "bootstrap"]
Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]


class RiskOptions(Section):
    """The terms of the headline figures."""

    confidence: float = setting(0.99, "The confidence level of VaR, ES and MES", gt=0.5, lt=1)
    horizon: int = setting(
        1,
        "The horizon in the model's days: the host's trading days, or calendar days if there are only"
        " coins",
        ge=1,
        le=MAX_HORIZON,
    )
    method: Method = setting("filtered", "How the distribution of losses is made")
    degrees_of_freedom: float = setting(
        5.0, "The degrees of freedom of the student-t method", ge=2.5, le=200
    )
    paths: int = setting(20_000, "Simulated paths for horizons over a day", ge=1000, le=MAX_PATHS)
    seed: int = setting(0, "The seed of every simulation", ge=0)
    participation: float = setting(
        0.1, "The share of a day's volume that can be traded, for days to exit", gt=0, le=1
    )
    allow_uncovered: bool = setting(
        False,
        "Leave out holdings that the model does not cover, with a warning, instead of stopping",
    )


class Incident(Section):
    """A two-state event: it happens on a day with this probability, or it does not."""

    probability: float = setting(
        0.0001, "The chance of the incident on each of the model's days", ge=0, le=0.1
    )
    loss: float = setting(0.8, "The mean fraction of value that it takes", ge=0, le=1)
    loss_volatility: float = setting(0.03, "The standard deviation of that fraction", ge=0, le=0.5)


class Default(Section):
    """A stablecoin issuer's credit."""

    rating: Rating = setting(
        "B", "The issuer's credit rating, which sets the annual chance of default"
    )
    annual_probability: float | None = setting(
        None, "The annual chance of default, in place of the rating's", ge=0, lt=1
    )
    recovery: float = setting(0.5, "The fraction of value left after a default", ge=0, le=1)


class Events(Section):
    """Event risk. These are assumptions, not estimates."""

    market: Incident = setting(
        Incident(),
        "The market-wide incident, such as a ban. It hits every coin but the stablecoins",
    )
    custodians: dict[str, Incident] = setting(
        {},
        "Incidents by custodian or venue. Each hits the long assets held there",
        '{ "Exchange A" = { probability = 0.0001, loss = 0.6 } }',
    )
    coins: dict[Coin, Incident] = setting(
        {},
        "Incidents by coin. Each hits that coin, its copies and its funds",
        "{ SOL = { probability = 0.0001, loss = 0.9 } }",
    )
    stablecoin: Default = setting(Default(), "The credit of any stablecoin's issuer")
    stablecoins: dict[Coin, Default] = setting(
        {},
        "The credit of particular stablecoins' issuers",
        '{ USDC = { rating = "BBB", recovery = 0.9 } }',
    )
    probabilities: tuple[Annotated[float, Field(ge=0, le=0.1)], ...] = setting(
        (0.0, 0.00001, 0.0001, 0.0003, 0.001, 0.003),
        "Daily chances of the market-wide incident that the workbook compares",
    )
