"""A table of keys in a spec, and the types of its numbers."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Flag = Annotated[bool, Field(strict=True)]
Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]


class Section(BaseModel):
    """A part of a spec. It is frozen, and it refuses any key that is not its own."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)  # workers check none
