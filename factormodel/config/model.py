"""Settings for estimation: [model] and [proxies]."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from factormodel.config.section import Coin, Section, setting
from factormodel.numerics.weighting import Memory

Estimator = Literal["blend", "rms", "parkinson", "high-low"]
LONGEST_FACTOR_DELAY = 183


class Carry(Section):
    """Forward-looking evidence on a coin's volatility, all annual fractions."""

    interest_premium: float = setting(0.0, "Deposit rate above the dollar's", ge=0, le=1)
    convenience_yield: float = setting(0.0, "Value of holding the coin itself", ge=0, le=1)
    carry_weight: float = setting(0.0, "Weight of the yields in the forecast", ge=0, le=1)
    implied_volatility: float | None = setting(None, "From options", gt=0, le=10)
    implied_weight: float = setting(0.0, "Weight of that in the forecast", ge=0, le=1)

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
    """Estimation. Coins' half-lives count calendar days, the host's its trading days."""

    cohorts: dict[str, tuple[Coin, ...]] = setting(
        {}, "Groups with components of their own", '{ DeFi = ["AAVE", "UNI", "MKR", "CRV"] }'
    )
    anchors: tuple[Coin, ...] = setting(("BTC", "ETH"), "Coins that funds and stocks may follow")
    stablecoins: tuple[Coin, ...] = setting((), "Pegged coins, if not recognised", '["EURC"]')
    copies: dict[Coin, Coin] = setting({}, "Wrapped coins, if not recognised", '{ MSOL = "SOL" }')
    min_history: int = setting(180, "Days of returns that a coin needs to join a cohort", ge=60)
    max_components: int = setting(3, "Most principal components kept in a cohort", ge=1, le=50)
    dispersion: Estimator = setting("blend", "blend, rms, parkinson or high-low")
    range_weight: float = setting(0.75, "Weight of the Parkinson range in the blend", ge=0, le=1)
    coin_half_lives: tuple[float, float] = setting((8.0, 250.0), "Short and long, for volatility")
    coin_short_weight: float = setting(0.6, "Weight of the short one", ge=0, le=1)
    host_half_lives: tuple[float, float] = setting((8.0, 120.0), "Short and long, for volatility")
    host_short_weight: float = setting(0.7, "Weight of the short one", ge=0, le=1)
    host_asymmetry: bool = setting(
        True, "Let falls raise a host factor's volatility more than rises"
    )
    listed_half_lives: tuple[float, float] = setting((12.0, 120.0), "For stocks' specific risk")
    listed_short_weight: float = setting(0.5, "Weight of the short one", ge=0, le=1)
    coin_structure_half_life: float = setting(180.0, "For components and loadings", ge=20)
    host_structure_half_life: float = setting(90.0, "For correlations and exposures", ge=20)
    usual_half_life: float = setting(250.0, "For the usual volatilities, in trading days", ge=60)
    fading_half_life: float = setting(
        30.0, "Trading days in which volatility goes halfway to its usual level", ge=5, le=10_000
    )
    max_shared_factors: int = setting(
        120, "Most factors for what groups of assets share beyond the others", ge=0, le=2000
    )
    specific_shrinkage: float = setting(0.3, "Pull of specific risk to the cohort's", ge=0, le=1)
    max_mapped_factors: int = setting(5, "Most host factors kept for a crypto factor", ge=0)
    equity_factor: str | None = setting(
        None, 'The equity market, if not recognised among the factors; or "none"', '"Mkt-RF"'
    )
    overlap: int = setting(3, "Days in the overlapping returns that link markets", ge=1, le=21)
    max_factor_delay: int = setting(
        100, "Calendar days by which a factor may be late", ge=0, le=LONGEST_FACTOR_DELAY
    )
    scenario_days: int = setting(1250, "Days of history behind the scenarios", ge=100, le=10_000)
    return_per_risk: float = setting(1 / 6, "Annual return asked of each unit of volatility", gt=0)
    carry: dict[Coin, Carry] = setting(
        {},
        "By coin: interest_premium, convenience_yield, carry_weight, implied_volatility, "
        "implied_weight. Without a weight they are only shown",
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

    mix: dict[str, float] = Field(min_length=1)
    specific_risk: float = setting(0.0, "Annual, on top of the mix's own", ge=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"mix": {value: 1.0}} if isinstance(value, str) else value
