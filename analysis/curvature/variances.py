"""The observed fluctuations of holdings as arrays, and the names of their columns in a table."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Indices
from analysis.readings import total_name


def _name(good: int) -> str:
    return f"fluctuation_{total_name(good)}"


def _pair_name(first: int, second: int) -> str:
    return f"cov_{_name(first)}_{total_name(second)}"


def point_of(rows: pd.DataFrame, totals: Floats) -> Indices:
    """Which row of `totals` each reading was taken at; -1 for none."""
    taken = rows[[total_name(k) for k in range(totals.shape[1])]]
    return pd.MultiIndex.from_arrays(totals.T).get_indexer(pd.MultiIndex.from_frame(taken))


class Variances(NamedTuple):
    """Each good's variance per agent, with the others held still, for each point or reading."""

    variance: Floats
    covariance: Floats  # of the errors in `variance`
    shortfall: Floats  # the share by which `variance` may fall short
    finite: Floats  # the share by which a small economy may miss a large one's ratio

    def columns(self) -> dict[str, Floats]:
        goods = range(self.variance.shape[1])
        return (
            {_name(k): self.variance[:, k] for k in goods}
            | {f"{_name(k)}_err": np.sqrt(self.covariance[:, k, k]) for k in goods}
            | {_pair_name(j, k): self.covariance[:, j, k] for j, k in combinations(goods, 2)}
            | {f"{_name(k)}_doubt": self.shortfall[:, k] for k in goods}
            | {f"{_name(k)}_finite": self.finite[:, k] for k in goods}
        )

    @classmethod
    def of(cls, table: pd.DataFrame, width: int) -> "Variances":
        """Read the variances from a table. What it lacks is NaN."""

        def columns(*names: str) -> Floats:
            return table.reindex(columns=names).to_numpy(float)

        names = [_name(k) for k in range(width)]
        covariance = columns(*(f"{name}_err" for name in names))[:, :, None] ** 2 * np.eye(width)
        for j, k in combinations(range(width), 2):
            covariance[:, j, k] = covariance[:, k, j] = columns(_pair_name(j, k))[:, 0]
        shares = (columns(*(f"{name}_{x}" for name in names)) for x in ("doubt", "finite"))
        return cls(columns(*names), covariance, *shares)

    @classmethod
    def in_units(cls, censuses: list[Floats | None], means: Floats) -> "Variances":
        """Convert each census's `Fluctuation`, as rows, from the units of its mean holdings."""
        blank, scale = np.full((means.shape[1] + 3, means.shape[1]), np.nan), means**2
        found = np.reshape([blank if x is None else x for x in censuses], (-1, *blank.shape))
        covariance = found[:, 1:-2] * scale[:, :, None] * scale[:, None, :]
        return cls(found[:, 0] * scale, covariance, found[:, -2], found[:, -1])

    def pooled(self, where: Indices, points: int) -> "Variances":
        """The mean at each point. All readings count alike, as each has about as many snapshots."""
        known = np.isfinite(self.covariance.sum(axis=(1, 2)) + self.finite.sum(axis=1)) & (
            where >= 0
        )
        counts = np.bincount(where[known], minlength=points)
        shares = 1 / np.where(counts, counts, np.nan)

        def mean(x: Floats, power: int) -> Floats:
            total = np.zeros((points, *x.shape[1:]))
            np.add.at(total, where[known], x[known])
            return (total.T * shares**power).T

        return Variances(*map(mean, self, (1, 2, 1, 1)))
