"""Users' own questions: [scenarios] and [[limits]]."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from factormodel.config.risk import Method
from factormodel.config.section import MAX_HORIZON, Section

_LARGEST_FRACTION = {"weight": 4.0, "gross_weight": 4.0, "volatility": 1.5}
"""A limit above this, or above 1 for the other measures, was surely written in percent."""


class Scenario(Section):
    """One stress test."""

    start: date | None = None
    end: date | None = None
    shocks: dict[str, Annotated[float, Field(ge=-1, le=10)]] = Field(default={})
    others: Literal["follow", "still"] = "follow"
    custodian: str | None = None
    stablecoin: str | None = None
    loss: float | None = Field(default=None, ge=0, le=1)
    correlations: Literal[1] | None = None
    reverse: float | None = Field(default=None, gt=0, lt=5)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = (
            self.start,
            self.shocks,
            self.custodian,
            self.stablecoin,
            self.correlations,
            self.reverse,
        )
        if sum(map(bool, kinds)) != 1 or bool(self.start) != bool(self.end):
            raise ValueError(
                "give start and end, or one of shocks, custodian, stablecoin, correlations and reverse"
            )
        return self


class Limit(Section):
    """A bound on the whole book, or on the part of it in one position, group or custodian."""

    measure: Literal[
        "volatility",
        "var",
        "es",
        "tracking_error",
        "weight",
        "gross_weight",
        "volatility_share",
        "var_share",
        "es_share",
    ]
    max: float | None = None
    min: float | None = None
    position: str | None = None
    group: str | None = None
    custodian: str | None = None
    events: bool = True
    confidence: float | None = Field(default=None, gt=0.5, lt=1)
    horizon: int | None = Field(default=None, ge=1, le=MAX_HORIZON)
    method: Method | None = None
    name: str | None = None

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.max is None and self.min is None:
            raise ValueError("a limit needs a max or a min")
        scopes = [scope for scope in (self.position, self.group, self.custodian) if scope]
        if len(scopes) > 1 or (scopes and self.measure == "tracking_error"):
            raise ValueError(
                "a limit has one of position, group and custodian at most; tracking error has none"
            )
        if self.max is not None and self.max > _LARGEST_FRACTION.get(self.measure, 1.0):
            raise ValueError(f"max is {self.max:g}, but limits are fractions: write 0.05 for 5%")
        return self
