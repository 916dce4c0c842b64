"""All the tables of one economy, and their summary. It loads without the simulator."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.fit.surface import Surface
from analysis.readings import OK, Readings, goods_in, total_name
from analysis.reweighting import levels
from analysis.summary import Summary, convention_of
from analysis.verdicts.base import Verdict

Lines = dict[tuple[str, str], tuple[Floats, Floats]]  # by group and good: holdings, and heights


class Curves:
    """What plots draw from the agents' utilities. These were worked out beforehand, if at all."""

    def __init__(self, laws: Lines | None = None, utilities: Lines | None = None) -> None:
        self._laws, self._utilities = laws or {}, utilities or {}

    def laws(self, result: "Analysis", point: dict[str, float]) -> Lines:
        """The exact densities of holdings at a point."""
        return self._laws

    def utilities(self, result: "Analysis") -> Lines:
        """Those that are stated, with a row of heights for each curve."""
        return self._utilities


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    readings: pd.DataFrame
    entropy: pd.DataFrame
    misfit: pd.DataFrame
    summary: Summary
    second_meter: pd.DataFrame | None = None
    # Of reweighting alone: the revealed utility, and the errors that the points share.
    utility: pd.DataFrame | None = field(default=None, kw_only=True)
    resamples: pd.DataFrame | None = field(default=None, kw_only=True)
    # These are None for readings from elsewhere, and for those of format 1.
    holdings: pd.DataFrame | None = field(default=None, kw_only=True)
    history: pd.DataFrame | None = field(default=None, kw_only=True)  # of unsound readings
    starts: pd.DataFrame | None = field(default=None, kw_only=True)  # of sound ones
    _curves: Curves = field(default=Curves(), kw_only=True)

    def __post_init__(self) -> None:
        """However it was made or opened, it holds no level that rests on an arbitrary constant."""
        if not (goods := convention_of(self.summary).arbitrary):
            return
        changes: dict[str, Any] = {
            name: table.assign(**levels.blanks(table, goods, self.readings))
            for name, table in (("readings", self.readings), ("entropy", self.entropy))
        }
        changes["summary"] = levels.summary_without_levels(self.summary, self.readings)
        if self.resamples is not None:
            changes["resamples"] = levels.resamples_without_levels(self.resamples, goods)
        if self.utility is not None:
            changes["utility"] = levels.utility_without_levels(self.utility, goods)
        for name, changed in changes.items():
            object.__setattr__(self, name, changed)

    def _own_curves(self) -> Curves:
        return self._curves

    @property
    def name(self) -> str:
        return self.summary["name"]

    @property
    def goodness_of_fit(self) -> float | None:
        """The paper's RSS/TSS; None if the grid has no loop."""
        return self.summary["goodness_of_fit"]

    @property
    def goodness_of_agreement(self) -> float | None:
        """The paper's measure of the distance from the exact entropy; None if there is none."""
        return self.summary["goodness_of_agreement"]

    @property
    def verdicts(self) -> list[Verdict]:
        return [Verdict(**verdict) for verdict in self.summary["verdicts"]]

    @property
    def unsound(self) -> pd.DataFrame:
        """The readings that were left out of the fit."""
        return self.readings[self.readings["status"] != OK]


def agents_in(analysis: Analysis) -> int:
    """For figures per agent. A table that does not say counts as one."""
    return analysis.summary["agents"] or 1


def origin_of(analysis: Analysis) -> Floats:
    """The totals at which every agent is on the floor."""
    return np.zeros(len(goods_of(analysis))) + convention_of(analysis.summary).origin


def _noise(every: Readings, resamples: pd.DataFrame) -> Floats:
    """[sound point, good, draw]"""
    noise = Readings.of(resamples).values.reshape(-1, *every.values[every.sound].shape)
    return noise.transpose(1, 2, 0)


def surface_from(every: Readings, name: str, resamples: pd.DataFrame | None) -> Surface:
    return Surface(every, name, None if resamples is None else _noise(every, resamples))


def withheld(analysis: Analysis, what: str) -> InputError:
    """The refusal of something that rests on an arbitrary constant."""
    why = convention_of(analysis.summary).why_arbitrary
    return InputError(
        f"{what} would rest on an arbitrary constant, as {why} in {analysis.name}; use the columns "
        "_difference of its readings, or state its agents' utility and read it with a meter"
    )


_surfaces: WeakKeyDictionary[Analysis, Surface] = WeakKeyDictionary()


def shape_of(analysis: Analysis) -> Surface:
    """The surface, for uses that an arbitrary constant cannot affect.

    It is the same one each time, which is how a contact knows that two economies share errors.
    """
    if analysis not in _surfaces:
        convention, table = convention_of(analysis.summary), analysis.readings
        every = Readings.of(table, np.array(convention.origin))
        if goods := convention.arbitrary:
            assert analysis.resamples is not None
            noise = _noise(every, analysis.resamples)
            _surfaces[analysis] = levels.Shape(every, analysis.name, noise, table, goods)
        else:
            _surfaces[analysis] = surface_from(every, analysis.name, analysis.resamples)
    return _surfaces[analysis]


def surface_of(analysis: Analysis) -> Surface:
    """The surface with its levels. Raises InputError if any of them is arbitrary."""
    if convention_of(analysis.summary).arbitrary:
        raise withheld(analysis, "the prediction")
    return shape_of(analysis)


def entropy_is_withheld(analysis: Analysis) -> bool:
    return levels.tilts_entropy(convention_of(analysis.summary).arbitrary, analysis.readings)


def exact_laws_of(analysis: Analysis, point: dict[str, float]) -> Lines:
    return analysis._own_curves().laws(analysis, point)


def utilities_of(analysis: Analysis) -> Lines:
    return analysis._own_curves().utilities(analysis)


def goods_of(result: Analysis) -> list[str]:
    return [total_name(k) for k in range(goods_in(result.readings) + 1)]


def nearest(result: Analysis, table: pd.DataFrame, at: dict[str, float]) -> dict[str, float]:
    """The point of a table that is nearest to `at`, and otherwise to the middle of the grid."""
    points = table[goods_of(result)].drop_duplicates()
    distance = np.zeros(len(points))
    for name, origin in zip(points, origin_of(result), strict=True):
        totals = np.unique(result.readings[name])
        wanted = max(at.get(name, totals[len(totals) // 2]) - origin, 1e-300)
        gap = np.log((points[name].to_numpy() - origin) / wanted)
        distance += gap**2 * (1e6 if name in at else 1)
    return points.iloc[distance.argmin()].to_dict()
