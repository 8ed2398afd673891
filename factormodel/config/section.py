"""What the sections of the settings are made of."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from factormodel.support.booleans import booleans_for_numbers
from factormodel.support.tickers import coin_ticker

MAX_HORIZON = 365
MAX_PATHS = 1_000_000
Coin = Annotated[str, AfterValidator(coin_ticker)]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$")]


def setting(default: Any, description: str, example: str | None = None, **bounds: Any) -> Any:
    examples = [example] if example else None
    return Field(default, description=description, examples=examples, **bounds)


class Section(BaseModel):
    # Validators are built on first use, so that a command does not wait for those of each section.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_boolean_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        for place in booleans_for_numbers(value, cls.model_fields[name].annotation):
            raise ValueError(
                f"{name + place if place else 'it'} should be a number, not true or false"
            )
        return value
