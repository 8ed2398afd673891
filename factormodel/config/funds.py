"""Settings for funds that hold one coin: [funds]."""

from typing import Any, Literal, Self

from pydantic import model_validator

from factormodel.config.section import Coin, Section, setting


class Fund(Section):
    """What is not given comes from the shipped table. The name of a coin stands for a spot fund."""

    coin: Coin | None = setting(None, "The coin that the fund follows")
    multiple: float | None = setting(
        None,
        "The fund's daily return over the coin's: 2 if geared twice, -1 if inverse",
        ge=-5,
        le=5,
    )
    holds: Literal["spot", "futures"] | None = setting(
        None, "Whether the fund holds the coin or its futures, which sets the default basis"
    )
    hedged: str | None = setting(
        None, "The currency that the fund is hedged to, if any", pattern="^([A-Z]{3})?$"
    )
    basis: float | None = setting(
        None, "Annual volatility of the fund's lasting drift from its coin", ge=0, le=2
    )
    premium: float | None = setting(
        None,
        "Standard deviation of a day's change in the fund's premium, which reverses",
        ge=0,
        le=0.2,
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"coin": value, "multiple": 1.0, "holds": "spot"}
        return value

    @model_validator(mode="after")
    def _follows_its_coin(self) -> Self:
        if self.multiple == 0:
            raise ValueError("multiple cannot be zero")
        return self
