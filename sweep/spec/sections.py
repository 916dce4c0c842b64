"""The tables of a spec, and the keys of each."""

import math
import reprlib
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from actors.code.bundle import Files, Origin
from actors.kinds.base import Real, Section, Whole
from actors.models.making import call_in
from actors.models.places import terms_of
from sweep import limits
from sweep.errors import under
from sweep.methods.base import Flag
from sweep.spec.edges import EdgeList

Total = Annotated[Real, Field(ge=-1e30, le=1e30)]  # the spec checks that it is above the floor
Agents = Annotated[Whole, Field(ge=2, le=limits.AGENTS)]
SOUND = "sound"  # in place of a test: the share of the points that are not
_ROUNDS = 12
_LOOSEST = 0.02  # precision by default under a tolerance; looser readings cost no less
_FINEST = 1e-9  # width of a boundary, as a share of its ends; a variant keeps 12 digits


class Range(Section):
    start: Total
    stop: Total
    points: Annotated[Whole, Field(ge=2, le=limits.POINTS)]
    spacing: Literal["linear", "geometric"] = "linear"


def _plain_parameters(parameters: dict[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> bool:
        if isinstance(value, list):
            return all(map(plain, value))
        return isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))

    for name, value in parameters.items():
        if not plain(value):
            raise ValueError(
                f"{name}: got {reprlib.repr(value)}; give a finite number, text, true or false, "
                "or a list of those"
            )
    return parameters


class FoundSection(Section):
    """The `TrialFindings` of a model. A run with work to do finds them again."""

    agents: Agents
    whole: tuple[bool, ...] = ()
    reseeded: bool = True
    fortunes: bool = False
    units: tuple[float, ...] = ()
    misread: str = ""


def _listed(names: Any) -> Any:
    return [names] if isinstance(names, str) else names


Places = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)]
Unit = Annotated[Real, Field(ge=0, le=1e30)]


_FOR_A_MODEL = (
    *("parameters", "holdings", "agents", "step", "whole", "unit", "floor", "warmup"),
    *("step_seconds", "source", "files", "origin", "found"),
)


_FOR_ENCOUNTERS = ("graph", "price_rule", "price_softness")
OWN_TRADES = "the model makes its own trades; build this into it, and remove the key"


class EconomySection(Section):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    graph: Literal["complete", "ring"] | EdgeList = "complete"
    comparisons: EdgeList | None = None
    price_rule: Literal["band", "limits"] = "band"
    price_softness: Annotated[Real, Field(ge=0)] = 0.0
    free_mixing: Flag = True
    model: str | None = None
    parameters: Annotated[dict[str, Any], AfterValidator(_plain_parameters)] | None = None
    holdings: Places | None = None
    step: str | None = None
    agents: Agents | None = None
    whole: Flag | tuple[Flag, ...] | None = None
    unit: Unit | tuple[Unit, ...] | None = None
    floor: Total | tuple[Total, ...] | None = None
    warmup: Annotated[Whole, Field(ge=0)] | None = None
    step_seconds: Annotated[Real, Field(gt=0, le=1e6)] | None = None
    source: str | None = Field(default=None, repr=False)
    files: Files | None = Field(default=None, repr=False)
    origin: Origin | None = Field(default=None, repr=False)
    found: FoundSection | None = Field(default=None, repr=False)

    @model_validator(mode="after")
    def _has_the_keys_of_one_form(self) -> Self:
        for key in _FOR_A_MODEL:
            if getattr(self, key) is not None and not self.model:
                raise ValueError(f'{key}: this is for a model; add model = "file.py:Class"')
        for key in _FOR_ENCOUNTERS:
            if self.model and getattr(self, key) != EconomySection.model_fields[key].default:
                raise ValueError(f"{key}: {OWN_TRADES}")
        if self.whole is False and np.any(self.unit):
            raise ValueError("unit: whole = false says that there is none; remove one")
        return self

    @model_validator(mode="after")
    def _names_places_and_a_method(self) -> Self:
        with under("step: "):
            call_in(self.step or "step")
        with under("holdings: "):
            paths = [path.steps for text in self.holdings or () for _, path in terms_of(text)]
        if any(paths.count(path) > 1 for path in paths):
            raise ValueError("holdings: a name comes twice; give each good its own")
        return self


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
        """The first look is then cheap, and only the tests that need more get it."""
        if isinstance(keys, dict) and isinstance(given := keys.get("tolerance"), float):
            loose = float(np.clip(given / 2, cls.model_fields["precision"].default, _LOOSEST))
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
        if self.within < (least := _FINEST * max(-low, high)):
            raise ValueError(f"within: got {self.within:g}; give {least:g} or more")
        return self
