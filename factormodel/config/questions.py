"""Users' own questions: [scenarios], [[limits]] and [drawdowns]."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from factormodel.config.risk import Method
from factormodel.config.section import MAX_HORIZON, Section, setting

_LARGEST_FRACTION = {"weight": 4.0, "gross_weight": 4.0, "volatility": 1.5}
"""A limit above this, or above 1 for the other measures, was surely written in percent."""

MULTIPLES = ("leverage", "net_leverage", "relative_var")
"""The measures that are not fractions: 2 is twice the net asset value, or the benchmark's VaR."""

_LARGEST_MULTIPLE = 50.0
"""A multiple from here up was surely written in percent."""

_MOST_POINTS = 3.0
"""Of implied volatility: a larger shock was surely written in percent."""


class Scenario(Section):
    """One stress test."""

    start: date | None = setting(None, "A replay buys at the close of this day")
    end: date | None = setting(None, "A replay holds to the close of this day")
    shocks: dict[str, Annotated[float, Field(ge=-1, le=10)]] = setting(
        {}, "The return of each asset or factor that is shocked: -0.4 is a fall of 40%"
    )
    others: Literal["follow", "still"] = setting(
        "follow", "Whether what is not shocked follows by the covariance, or stays still"
    )
    custodian: str | None = setting(None, "The custodian or venue that fails")
    stablecoin: str | None = setting(None, "The stablecoin that breaks")
    loss: float | None = setting(
        None,
        "The fraction lost when the custodian or the stablecoin fails. Default: all at a custodian; "
        "for a stablecoin, all but its recovery",
        ge=0,
        le=1,
    )
    correlations: Literal[1] | None = setting(
        None, "Set to 1 for the scenario in which correlations go to one"
    )
    reverse: float | None = setting(
        None,
        "A loss, as a fraction of net asset value, for which the likeliest market move is found",
        gt=0,
        lt=5,
    )
    volatility: float | dict[str, float] | None = setting(
        None,
        "Points added to implied volatility, for all options or by underlying: 0.2 takes 50% to 70%",
    )
    basis: float | None = setting(
        None, "How far futures' annual basis moves against the book: 0.1 is ten points", gt=0, lt=1
    )

    @property
    def names(self) -> list[str]:
        """Those whose price or volatility it shocks, as written."""
        return [*self.shocks, *(self.volatility if isinstance(self.volatility, dict) else ())]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        moves_prices = bool(self.start or self.shocks)
        kinds = (
            self.start,
            self.shocks or self.custodian,
            self.stablecoin,
            self.correlations,
            self.reverse,
            self.basis,
            self.volatility is not None and not moves_prices,
        )
        if sum(map(bool, kinds)) != 1 or bool(self.start) != bool(self.end):
            raise ValueError(
                "give start and end, or one of shocks, custodian, stablecoin, correlations, reverse, "
                "basis and volatility; volatility may also go with a replay or shocks, and a "
                "custodian with shocks"
            )
        return self

    @model_validator(mode="after")
    def _points_are_fractions(self) -> Self:
        table = self.volatility if isinstance(self.volatility, dict) else {"": self.volatility or 0}
        if not table:
            raise ValueError("volatility is an empty table: write 0.2, or { BTC = 0.2 }")
        for points in table.values():
            if not abs(points) <= _MOST_POINTS:
                raise ValueError(f"volatility is {points:g}: write 0.2 for twenty points")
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
        "leverage",
        "net_leverage",
        "vega",
        "relative_var",
    ] = setting(
        ...,
        "What is limited. The two leverages and relative_var are multiples, and the rest are fractions",
    )
    max: float | None = setting(None, "The highest value allowed")
    min: float | None = setting(None, "The lowest value allowed")
    position: str | None = setting(
        None, "Limit only this asset with the contracts on it, or this one contract"
    )
    group: str | None = setting(
        None, "Limit only this group: crypto, an asset class, or any label in the holdings"
    )
    custodian: str | None = setting(None, "Limit only what is held at this custodian or venue")
    events: bool = setting(True, "Whether the figure includes event risk")
    confidence: float | None = setting(
        None, "The confidence level of this limit. Default: that of [risk]", gt=0.5, lt=1
    )
    horizon: int | None = setting(
        None,
        "The horizon of this limit, in the model's days. Default: that of [risk]",
        ge=1,
        le=MAX_HORIZON,
    )
    method: Method | None = setting(None, "The method of this limit. Default: that of [risk]")
    name: str | None = setting(None, "What reports call the limit. Default: a description of it")

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.max is None and self.min is None:
            raise ValueError("a limit needs a max or a min")
        scopes = [scope for scope in (self.position, self.group, self.custodian) if scope]
        if len(scopes) > 1 or (scopes and self.measure in ("tracking_error", "relative_var")):
            raise ValueError(
                "a limit has one of position, group and custodian at most; tracking error and "
                "relative VaR have none"
            )
        if self.measure in MULTIPLES:
            for bound in (self.max, self.min):
                if not abs(bound or 0) < _LARGEST_MULTIPLE:
                    raise ValueError(
                        f"{self.measure} is a multiple, not {bound:g}: write 2 for 200%"
                    )
        elif self.max is not None and self.max > _LARGEST_FRACTION.get(self.measure, 1.0):
            raise ValueError(f"max is {self.max:g}, but limits are fractions: write 0.05 for 5%")
        return self


class DrawdownOptions(Section):
    """How bad a year could be."""

    falls: tuple[float, ...] = setting(
        (0.05, 0.1, 0.2, 0.3, 0.5),
        "Losses from today's value, for the chance of ever being that far down; at most eight",
        min_length=1,
        max_length=8,
    )
    paths: int | None = setting(
        None,
        "Simulated years; by default 4,000, or fewer for a large book",
        "20000",
        ge=1000,
        le=20_000,
    )

    @field_validator("falls")
    @classmethod
    def _falls_are_fractions(cls, falls: tuple[float, ...]) -> tuple[float, ...]:
        for fall in falls:
            if not 0 < fall <= 1:
                raise ValueError(f"a fall is {fall:g}: write 0.2 for being down by 20%")
        return tuple(sorted(set(falls)))
