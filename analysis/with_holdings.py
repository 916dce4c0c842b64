"""An analysis, with the holdings that a run saw in its economy."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.analyse import Analysis, origin_of
from analysis.arrays import Floats
from analysis.readings import goods_in, total_name

Laws = dict[tuple[str, str], tuple[Floats, Floats]]  # by group and good: holdings and their density
Utilities = dict[tuple[str, str], tuple[Floats, Floats]]  # likewise, with a row for each curve


@dataclass(frozen=True, eq=False, repr=False)
class WithHoldings(Analysis):
    """These tables are None for readings from elsewhere, and for those of format 1."""

    holdings: pd.DataFrame | None = field(default=None, kw_only=True)
    history: pd.DataFrame | None = field(default=None, kw_only=True)  # of unsound readings
    starts: pd.DataFrame | None = field(default=None, kw_only=True)  # of sound ones

    def _exact_laws(self, point: dict[str, float], run_code: bool = False) -> Laws:
        """The exact distributions at a point, where they are known."""
        return {}

    def _utilities(self, run_code: bool = False) -> Utilities:
        """The agents' own, where they are stated."""
        return {}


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
