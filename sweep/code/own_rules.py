"""The keys of `[economy]` that a model and a rule of exchange share: what agents can hold."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from actors.kinds.base import Agents
from actors.section import Flag, Real, Section, Whole
from analysis.arrays import Floats
from analysis.holdings.units import in_whole_units
from sweep import limits
from sweep.spec.economy import EconomySection
from sweep.spec.sections import Total

Count = Annotated[Whole, Field(ge=2, le=limits.AGENTS)]
Unit = Annotated[Real, Field(ge=0, le=1e30)]


class FoundSection(Section):
    """What the trial of a model or a rule found. A run with work to do finds it again."""

    agents: Count
    whole: tuple[bool, ...] = ()
    reseeded: bool = True
    fortunes: bool = False
    units: tuple[float, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _passes_over_other_findings(cls, keys: Any) -> Any:
        """Drop unknown keys. No user writes this table, so such a key is no slip of theirs."""
        if not isinstance(keys, dict):
            return keys
        return {key: value for key, value in keys.items() if key in cls.model_fields}


class OwnRulesSection(EconomySection):
    """An economy that trades by rules of its own may have debt, and whole units."""

    whole: Flag | tuple[Flag, ...] | None = None
    unit: Unit | tuple[Unit, ...] | None = None
    floor: Total | tuple[Total, ...] | None = None
    found: FoundSection | None = Field(default=None, repr=False)

    @model_validator(mode="after")
    def _has_a_unit_or_none(self) -> Self:
        if self.whole is False and np.any(self.unit):
            raise ValueError("unit: whole = false says that there is none; remove one")
        return self

    def units(self, width: int) -> Floats:
        """Return each good's whole unit, as the spec states it or else as the trial found it."""

        def each(given: Any, otherwise: Any) -> Floats:
            fits = given is not None and np.shape(given) in ((), (width,))
            return np.zeros(width) + (given if fits else otherwise)

        in_trial = (self.found.units or self.found.whole) if self.found else None
        found = each(in_trial, 0.0)
        units = each(self.unit, found)
        return np.where(each(self.whole, units), np.where(units, units, 1.0), 0.0)

    def zero(self, width: int) -> Floats:
        return np.zeros(width) + (self.floor or 0.0)

    def check_width(self, key: str, width: int) -> None:
        """Refuse a list under this key unless it has an entry for money and for each good."""
        given = getattr(self, key)
        if isinstance(given, tuple) and len(given) != width:
            raise ValueError(
                f"economy.{key}: it has {len(given)} but the grid has {width}; both need one for "
                "money, M, and then one for each good, G1, G2, ..."
            )

    def check_keys(self, groups: Sequence[Agents], width: int) -> None:
        for key in ("whole", "unit", "floor"):
            self.check_width(key, width)
        units = self.units(width)
        if not in_whole_units(self.zero(width), np.where(units == 1, 0, units)).all():
            raise ValueError(f"economy.floor: give it in whole units, which are {units.tolist()}")

    def identity(self) -> dict[str, Any]:
        own = self.model_dump(mode="json", include={"whole", "unit", "floor"}, exclude_none=True)
        return super().identity() | own
