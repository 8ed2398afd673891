"""What the sections of the settings are made of."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from factormodel.support.tickers import coin_ticker

MAX_HORIZON = 365
MAX_PATHS = 1_000_000
Coin = Annotated[str, AfterValidator(coin_ticker)]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$")]


def setting(default: Any, description: str, example: str | None = None, **bounds: Any) -> Any:
    examples = [example] if example else None
    return Field(default, description=description, examples=examples, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
