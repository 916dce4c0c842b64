"""The points of a rectilinear grid, any of which may be missing, and slopes along its lines."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from analysis.arrays import Floats, Indices


def varying(totals: Floats) -> list[int]:
    """The goods whose totals are axes."""
    return [k for k, x in enumerate(totals.T) if len(x) and x.min() < x.max()]


class Runs(NamedTuple):
    """Points in order along an axis, in unbroken runs. `start` and `stop` bound each one's run."""

    points: Indices
    start: Indices
    stop: Indices

    @property
    def tails(self) -> Indices:
        """The places in `points` at which an edge starts."""
        return np.flatnonzero(np.arange(len(self.points)) + 1 < self.stop)


class Grid:
    """A line on which every point is missing is no part of the grid, so edges bridge it."""

    def __init__(self, totals: Floats) -> None:
        self.totals = totals
        self.axes = varying(totals)
        self.levels = {axis: np.unique(totals[:, axis]) for axis in self.axes}
        self.place = {
            axis: np.searchsorted(self.levels[axis], totals[:, axis]) for axis in self.axes
        }

    def __len__(self) -> int:
        return len(self.totals)

    def mean_step(self, axis: int) -> float:
        """The mean step between the levels of an axis, in log(total)."""
        return float(np.ptp(np.log(self.levels[axis]))) / (len(self.levels[axis]) - 1)

    def runs(self, axis: int, stride: int = 1) -> Runs:
        """Order the points along an axis. With a stride, each run takes every so many of a line."""
        place = self.place[axis]
        line = np.array([place % stride, *(self.place[k] for k in self.axes if k != axis)])
        points = np.lexsort([place, *line])
        broken = (np.diff(line[:, points]) != 0).any(axis=0) | (np.diff(place[points]) != stride)
        bounds = np.r_[0, np.flatnonzero(broken) + 1, len(points)]
        lengths = np.diff(bounds)
        return Runs(points, np.repeat(bounds[:-1], lengths), np.repeat(bounds[1:], lengths))


def slope_rule(grid: Grid, axis: int, points: int, stride: int = 1, fewer: int = 0) -> csr_array:
    """The weights that give d / d log(total) at each point. A point with no neighbour has none.

    Parameters
    ----------
    points : how many the polynomial goes through, on a line that has so many
    stride : the steps from each of them to the next
    fewer : how many to leave out of those that the line has, for a rule to compare with
    """
    runs, logs, step = grid.runs(axis, stride), np.log(grid.totals[:, axis]), grid.mean_step(axis)
    sizes = np.maximum(np.minimum(runs.stop - runs.start, points) - fewer, 1)
    rows, columns = [], []
    weights: list[Floats] = []
    for size in np.unique(sizes):
        at, powers = np.flatnonzero(sizes == size), np.arange(size)[:, None]
        first = np.clip(at - (size - 1) // 2, runs.start[at], runs.stop[at] - size)
        used = runs.points[first[:, None] + np.arange(size)]
        nodes = (logs[used] - logs[runs.points[at], None]) / step
        rows.append(np.repeat(runs.points[at], size))
        columns.append(used.ravel())
        weights.append(np.linalg.solve(nodes[:, None] ** powers, (powers == 1) / step).ravel())
    entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))
    return csr_array(entries, shape=(len(grid), len(grid)))
