"""The keys of a spec's `[run]` and `[boundary]`, and of a range of totals."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from actors.section import Real, Section, Whole
from sweep import limits

Total = Annotated[Real, Field(ge=-1e30, le=1e30)]  # the spec checks that it is above the floor
SOUND = "sound"  # as `boundary.test`, it asks about the share of points that are unsound
_ROUNDS = 12  # the default of `run.rounds`
_LOOSEST = 0.02  # the loosest default precision under a tolerance; looser readings cost no less
_FINEST = 1e-9  # the least `boundary.within`, as a share of the ends; a variant keeps 12 digits


class Range(Section):
    start: Total
    stop: Total
    points: Annotated[Whole, Field(ge=2, le=limits.POINTS)]
    spacing: Literal["linear", "geometric"] = "linear"


class RunSection(Section):
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    replicas: Annotated[Whole, Field(ge=1, le=limits.REPLICAS)] = 2
    precision: Annotated[Real, Field(gt=1e-15, lt=1)] = 0.002
    budget: Annotated[Real, Field(ge=1e5)] = 1e9
    tolerance: Annotated[Real, Field(gt=1e-6, lt=1)] | None = None
    rounds: Annotated[Whole, Field(ge=1, le=limits.ROUNDS)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_tolerance_starts_loose(cls, keys: Any) -> Any:
        """Default to a loose precision if there is a tolerance.

        The first round is then cheap, and only the tests that need more precision get it.
        """
        tolerance = keys.get("tolerance") if isinstance(keys, dict) else None
        if isinstance(tolerance, float):
            loose = float(np.clip(tolerance / 2, cls.model_fields["precision"].default, _LOOSEST))
            return {"precision": loose} | keys if math.isfinite(loose) else keys
        return keys

    @property
    def most_rounds(self) -> int:
        return self.rounds or _ROUNDS


class BoundarySection(Section):
    key: Annotated[str, Field(strict=True)]
    between: Annotated[tuple[Total, ...], Field(min_length=2, max_length=2)]
    test: Annotated[str, Field(strict=True)]
    size: Annotated[Real, Field(ge=0)] = 0.0
    within: Annotated[Real, Field(gt=0)]

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        low, high = self.between
        if not low < high:
            raise ValueError(f"between: got {low:g} and {high:g}; give the lower value first")
        least = _FINEST * max(-low, high)
        if self.within < least:
            raise ValueError(f"within: got {self.within:g}; give {least:g} or more")
        return self
