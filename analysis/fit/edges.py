"""The edges of the grid, and the change in entropy that the readings give along each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from analysis.fit import stencils
from analysis.fit.grid import Grid
from analysis.readings import ROUNDING, Floats, Indices, Readings

_STENCIL = 6
_SLOWEST = 0.8  # the most that one order's correction is taken to be of the one before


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
    bias: csr_array  # what all higher orders would add, in a column for each step along an axis

    def __len__(self) -> int:
        return len(self.axis)


def _remainder(last: Floats, before: Floats) -> Floats:
    """What higher orders would add, if they shrink as the last two did. At least the last again."""
    ratio = np.divide(last, before, out=np.zeros_like(last), where=before != 0)
    ratio = np.clip(ratio, 0.5, _SLOWEST)
    return last * ratio / (1 - ratio)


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
    lower = rule(sizes - 1)
    # Two points show no curvature. Their error is an order in the step below their gap to one.
    apart = sparse.diags_array(np.where(sizes > 2, 1, np.minimum(steps, 1))) @ (best - lower)
    high, gap = (sparse.diags_array(steps) @ m @ sparse.diags_array(totals) for m in (best, apart))
    trapezoid = (values[tail] + values[head]) / 2 * (totals[head] - totals[tail])
    increments, variance = high @ values, (roots[:, axis] ** 2).sum(axis=1)
    variance += (ROUNDING * values) ** 2
    last = gap @ values
    truncation = stencils.beyond_noise(last, gap.power(2) @ variance)
    noise = sparse.hstack([high @ sparse.diags_array(root) for root in roots[:, axis].T])
    before = steps * ((lower - rule(np.maximum(sizes - 2, 1))) @ (totals * values))
    remainder = _remainder(np.sign(last) * np.sqrt(truncation), before)
    places = np.arange(len(at)), grid.place[axis][tail]
    bias = csr_array((remainder, places), shape=(len(at), len(grid.levels[axis])))
    return np.full(len(at), axis), tail, head, trapezoid, increments, truncation, noise, bias


def edges_of(grid: Grid, readings: Readings) -> Edges:
    """Every edge between neighbouring points. The grid needs at least one axis."""
    roots = readings.noise()
    parts = [_along_axis(grid, readings, roots, k) for k in grid.axes]
    *columns, noises, biases = zip(*parts, strict=True)
    axis, tail, head, trapezoid, increments, truncation = map(np.concatenate, columns)
    rows = np.arange(len(axis))
    entries = np.repeat([-1.0, 1.0], len(rows)), (np.r_[rows, rows], np.r_[tail, head])
    incidence = csr_array(entries, shape=(len(rows), len(grid)))
    noise, bias = csr_array(sparse.vstack(noises)), csr_array(sparse.block_diag(biases))
    return Edges(axis, tail, head, incidence, trapezoid, increments, noise, truncation, bias)
