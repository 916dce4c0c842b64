"""What predictions, experiments and plots take from a finished analysis."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.battery import FLUCTUATIONS
from analysis.errors import InputError
from analysis.fit.fitted import shared_noise
from analysis.interpolation.surface import Surface
from analysis.readings import Readings
from analysis.result import Analysis, Lines, goods_of
from analysis.reweighting import levels
from analysis.reweighting.convention import convention_of


def agents_in(analysis: Analysis) -> int:
    """The number of agents, for figures per agent. A table that does not say counts as one."""
    return analysis.summary["agents"] or 1


def origin_of(analysis: Analysis) -> Floats:
    """The totals at which every agent is on the floor."""
    scale = analysis.summary["scale"]
    if scale:
        return np.array([scale["floor"] * agents_in(analysis)])
    return np.zeros(len(goods_of(analysis))) + convention_of(analysis.summary).origin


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
        every = Readings.of(table, origin_of(analysis))
        goods, noise = convention.arbitrary, shared_noise(every, analysis.resamples)
        if goods:
            assert noise is not None
            _surfaces[analysis] = levels.Shape(every, analysis.name, noise, table, goods)
        else:
            _surfaces[analysis] = Surface(every, analysis.name, noise)
    return _surfaces[analysis]


def surface_of(analysis: Analysis) -> Surface:
    """The surface with its levels. Raises InputError if any of them is arbitrary."""
    if convention_of(analysis.summary).arbitrary:
        raise withheld(analysis, "the prediction")
    return shape_of(analysis)


def entropy_is_withheld(analysis: Analysis) -> bool:
    return levels.tilts_entropy(convention_of(analysis.summary).arbitrary, analysis.readings)


def has_variance_ratio(analysis: Analysis) -> bool:
    """Whether the test of fluctuations found a ratio for any good."""
    test = analysis.tests.get(FLUCTUATIONS.name)
    return test is not None and test.numbers["ratio"] is not None


def exact_laws_of(analysis: Analysis, point: dict[str, float]) -> Lines:
    return analysis._own_curves().laws(analysis, point)


def utilities_of(analysis: Analysis) -> Lines:
    return analysis._own_curves().utilities(analysis)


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
