"""All the tables of one economy, and their summary. It loads without the simulator."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.fit.surface import Surface
from analysis.readings import OK, Readings, goods_in, total_name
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


def surface_from(every: Readings, name: str, resamples: pd.DataFrame | None) -> Surface:
    if resamples is None:
        return Surface(every, name)
    noise = Readings.of(resamples).values.reshape(-1, *every.values[every.sound].shape)
    return Surface(every, name, noise.transpose(1, 2, 0))


_surfaces: WeakKeyDictionary[Analysis, Surface] = WeakKeyDictionary()


def surface_of(analysis: Analysis) -> Surface:
    """The same one each time, which is how a contact knows that two economies share errors."""
    if analysis not in _surfaces:
        every = Readings.of(analysis.readings, np.array(convention_of(analysis.summary).origin))
        _surfaces[analysis] = surface_from(every, analysis.name, analysis.resamples)
    return _surfaces[analysis]


def exact_laws_of(analysis: Analysis, point: dict[str, float]) -> Lines:
    return analysis._curves.laws(analysis, point)


def utilities_of(analysis: Analysis) -> Lines:
    return analysis._curves.utilities(analysis)


def goods_of(result: Analysis) -> list[str]:
    return [total_name(k) for k in range(goods_in(result.readings) + 1)]


def nearest(result: Analysis, table: pd.DataFrame, at: dict[str, float]) -> dict[str, float]:
    """The point of a table that is nearest to `at`, and otherwise to the middle of the grid."""
    points = table[goods_of(result)].drop_duplicates()
    distance = np.zeros(len(points))
    for name, origin in zip(points, origin_of(result), strict=True):
        levels = np.unique(result.readings[name])
        wanted = max(at.get(name, levels[len(levels) // 2]) - origin, 1e-300)
        gap = np.log((points[name].to_numpy() - origin) / wanted)
        distance += gap**2 * (1e6 if name in at else 1)
    return points.iloc[distance.argmin()].to_dict()
