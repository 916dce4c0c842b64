"""The edges of the grid, and the change in entropy that the readings give along each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from analysis import stencils
from analysis.grid import Grid
from analysis.readings import Floats, Indices, Readings

_STENCIL = 6


@dataclass(frozen=True)
class Edges:
    axis: Indices
    tail: Indices
    head: Indices
    incidence: csr_array  # S -> S[head] - S[tail]
    trapezoid: Floats  # the paper's increments
    increments: Floats  # by the high-order rule
    noise: csr_array  # their error from the readings is this times standard normal draws
    truncation: Floats  # the rule's own squared error, from its gap to the next lower order

    def __len__(self) -> int:
        return len(self.axis)


def _along_axis(grid: Grid, readings: Readings, roots: Floats, axis: int) -> tuple[np.ndarray, ...]:
    runs, totals, values = grid.runs(axis), grid.totals[:, axis], readings.values[:, axis]
    at = np.flatnonzero(np.arange(len(grid)) + 1 < runs.stop)
    tail, head, logs = runs.points[at], runs.points[at + 1], np.log(totals)
    steps = logs[head] - logs[tail]

    def rule(sizes: Indices) -> csr_array:
        return stencils.along(runs, logs, at, steps, stencils.integral, sizes)

    sizes = np.minimum(runs.stop[at] - runs.start[at], _STENCIL)
    while (loud := abs(best := rule(sizes)).sum(axis=1) > stencils.MOST_GAIN).any():
        sizes = sizes - loud
    # Two points show no curvature. Their error is an order in the step below their gap to one.
    apart = sparse.diags_array(np.where(sizes > 2, 1, np.minimum(steps, 1))) @ (
        best - rule(sizes - 1)
    )
    high, gap = (sparse.diags_array(steps) @ m @ sparse.diags_array(totals) for m in (best, apart))
    trapezoid = (values[tail] + values[head]) / 2 * (totals[head] - totals[tail])
    increments, variance = high @ values, (roots[:, axis] ** 2).sum(axis=1)
    truncation = stencils.beyond_noise(gap @ values, gap.power(2) @ variance)
    noise = sparse.hstack([high @ sparse.diags_array(root) for root in roots[:, axis].T])
    return np.full(len(at), axis), tail, head, trapezoid, increments, truncation, noise


def edges_of(grid: Grid, readings: Readings) -> Edges:
    """Every edge between neighbouring points. The grid needs at least one axis."""
    roots = readings.noise()
    *columns, noises = zip(*(_along_axis(grid, readings, roots, k) for k in grid.axes), strict=True)
    axis, tail, head, trapezoid, increments, truncation = map(np.concatenate, columns)
    rows = np.arange(len(axis))
    entries = np.repeat([-1.0, 1.0], len(rows)), (np.r_[rows, rows], np.r_[tail, head])
    incidence = csr_array(entries, shape=(len(rows), len(grid)))
    noise = csr_array(sparse.vstack(noises))
    return Edges(axis, tail, head, incidence, trapezoid, increments, noise, truncation)
