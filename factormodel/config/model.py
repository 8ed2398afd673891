"""Settings for estimation: [model] and [proxies]."""

from typing import Any, Literal, Self

from pydantic import model_validator

from factormodel.config.section import Coin, Section, setting
from factormodel.numerics.weighting import Memory

Estimator = Literal["blend", "rms", "parkinson", "high-low"]
LONGEST_FACTOR_DELAY = 183


class Carry(Section):
    """Forward-looking evidence on a coin's volatility, all annual fractions."""

    interest_premium: float = setting(0.0, "The coin's deposit rate above the dollar's", ge=0, le=1)
    convenience_yield: float = setting(
        0.0, "The yield that holding the coin itself is worth", ge=0, le=1
    )
    carry_weight: float = setting(
        0.0,
        "The weight in the coin's forecast of the volatility that those two yields imply",
        ge=0,
        le=1,
    )
    implied_volatility: float | None = setting(
        None, "The coin's volatility as its options imply it", gt=0, le=10
    )
    implied_weight: float = setting(
        0.0, "The weight of that implied volatility in the coin's forecast", ge=0, le=1
    )

    @model_validator(mode="after")
    def _weights_have_evidence(self) -> Self:
        if self.carry_weight and not self.interest_premium + self.convenience_yield:
            raise ValueError("carry_weight needs an interest_premium or a convenience_yield")
        if self.implied_weight and self.implied_volatility is None:
            raise ValueError("implied_weight needs an implied_volatility")
        if self.carry_weight + self.implied_weight > 1:
            raise ValueError("carry_weight and implied_weight may add up to 1 at most")
        return self


class Model(Section):
    """How the model is estimated. Coins' half-lives count calendar days, and all others trading days."""

    cohorts: dict[str, tuple[Coin, ...]] = setting(
        {},
        "Groups of coins that get principal components of their own. Default: one of all coins",
        '{ DeFi = ["AAVE", "UNI", "MKR", "CRV"] }',
    )
    anchors: tuple[Coin, ...] = setting(
        ("BTC", "ETH"),
        "Coins whose own return is a factor, so that funds and stocks can follow them",
    )
    stablecoins: tuple[Coin, ...] = setting(
        (), "Coins to treat as pegged, beside those that are recognised", '["EURC"]'
    )
    copies: dict[Coin, Coin] = setting(
        {},
        "Wrapped or staked coins and their originals, beside those that are recognised",
        '{ MSOL = "SOL" }',
    )
    min_history: int = setting(180, "Days of returns that a coin needs to join a cohort", ge=60)
    max_components: int = setting(
        3, "The most principal components that a cohort keeps", ge=1, le=50
    )
    dispersion: Estimator = setting(
        "blend",
        "How a coin's daily variance is measured: from closes (rms), from the day's range (parkinson,"
        " high-low), or a blend of rms and parkinson",
    )
    range_weight: float = setting(0.75, "The weight of Parkinson's range in that blend", ge=0, le=1)
    coin_half_lives: tuple[float, float] = setting(
        (8.0, 250.0), "The short and the long half-life of coins' variances, each at least 2 days"
    )
    coin_short_weight: float = setting(
        0.6, "The weight of the short half-life in coins' variances", ge=0, le=1
    )
    host_half_lives: tuple[float, float] = setting(
        (8.0, 120.0),
        "The short and the long half-life of the host factors' variances, each at least 2 days",
    )
    host_short_weight: float = setting(
        0.7, "The weight of the short half-life in the host factors' variances", ge=0, le=1
    )
    host_asymmetry: bool = setting(
        True, "Let falls raise a host factor's volatility more than rises"
    )
    listed_half_lives: tuple[float, float] = setting(
        (12.0, 120.0),
        "The short and the long half-life of stocks' and funds' residual variances, each at least 2 "
        "days",
    )
    listed_short_weight: float = setting(
        0.5, "The weight of the short half-life in those residual variances", ge=0, le=1
    )
    coin_structure_half_life: float = setting(
        180.0, "The half-life of coins' principal components and loadings", ge=20
    )
    host_structure_half_life: float = setting(
        90.0, "The half-life of the host factors' correlations, and of exposures to them", ge=20
    )
    usual_half_life: float = setting(
        250.0,
        "The half-life of the usual volatilities, to which today's fade over a long horizon",
        ge=60,
    )
    fading_half_life: float = setting(
        30.0, "Trading days in which volatility goes halfway to its usual level", ge=5, le=10_000
    )
    max_shared_factors: int = setting(
        120,
        "The most shared factors, which hold what groups of assets have in common beyond the other "
        "factors",
        ge=0,
        le=2000,
    )
    specific_shrinkage: float = setting(
        0.3,
        "How far a coin's specific risk is pulled to its cohort's: 0 not at all, 1 all the way",
        ge=0,
        le=1,
    )
    max_mapped_factors: int = setting(
        5, "The most host factors that a crypto factor is mapped to", ge=0
    )
    equity_factor: str | None = setting(
        None,
        'The factor that is the equity market, or "none". Default: the first with a usual name',
        '"Mkt-RF"',
    )
    overlap: int = setting(
        3,
        "Days in the overlapping returns that link coins to the host, whose markets close at other "
        "hours",
        ge=1,
        le=21,
    )
    max_factor_delay: int = setting(
        100,
        "Calendar days by which a factor's file may end before the as-of date. Its missing days are "
        "estimated",
        ge=0,
        le=LONGEST_FACTOR_DELAY,
    )
    scenario_days: int = setting(
        1250, "The most days of history that the scenarios are made from", ge=100, le=10_000
    )
    return_per_risk: float = setting(
        1 / 6, "The annual return asked of each unit of volatility, for break-even returns", gt=0
    )
    carry: dict[Coin, Carry] = setting(
        {},
        "Forward-looking evidence on volatility, by coin, in annual fractions. Without a weight it is"
        " only shown",
        "{ BTC = { interest_premium = 0.08, convenience_yield = 0.045 } }",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if min(*self.coin_half_lives, *self.host_half_lives, *self.listed_half_lives) < 2:
            raise ValueError("a half-life must be at least 2 days")
        members = [coin for cohort in self.cohorts.values() for coin in cohort]
        if repeated := sorted({coin for coin in members if members.count(coin) > 1}):
            raise ValueError(f"a coin can be in one cohort only: {', '.join(repeated)}")
        return self

    @property
    def coin_memory(self) -> Memory:
        return Memory(*self.coin_half_lives, self.coin_short_weight)

    @property
    def host_memory(self) -> Memory:
        return Memory(*self.host_half_lives, self.host_short_weight)

    @property
    def listed_memory(self) -> Memory:
        return Memory(*self.listed_half_lives, self.listed_short_weight)


class Proxy(Section):
    """A mix of covered assets. The name of one asset stands for all of it."""

    mix: dict[str, float] = setting(
        ..., "The weight of each covered asset in the mix", min_length=1
    )
    specific_risk: float = setting(
        0.0, "Annual volatility to add, independent of the mix's own", ge=0, le=5
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"mix": {value: 1.0}} if isinstance(value, str) else value
