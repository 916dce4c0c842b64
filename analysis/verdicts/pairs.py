"""What a concave S demands of two states i and j, however far apart and whatever lies between.

S_j - S_i <= v_i . (x_j - x_i). Summed over a pair this is monotonicity, (v_j - v_i) . (x_j - x_i)
<= 0, and summed around a longer loop it is cyclical monotonicity.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from analysis.arrays import Floats, Indices
from analysis.estimators.chi_square import LEVEL
from analysis.fit.estimates import quotient
from analysis.fit.grid import Grid
from analysis.readings import ROUNDING, Readings

# Differences magnify rounding error, so a rise of less than this share of the readings is none.
RESOLUTION = 100 * ROUNDING
_ALL_PAIRS_UP_TO = 350  # A grid of more points gives a sample of this size, to save time.
# A value near zero is no yardstick for a rise. So a scaled value counts as at least this share of
# the largest at its point.
_LEAST_SIZE = 0.1
_RISE = 4  # A pair that rises by this many standard errors is left to the test of concavity.


class Pairs(NamedTuple):
    first: Indices
    second: Indices
    rise: Floats  # (v_j - v_i) . (x_j - x_i)
    error: Floats
    scale: Floats  # the size of v . (x_j - x_i)

    @property
    def z(self) -> Floats:
        return quotient(self.rise, self.error)


def _sample(grid: Grid) -> Indices:
    return np.sort(np.random.default_rng(0).permutation(len(grid))[:_ALL_PAIRS_UP_TO])


def _tangent(grid: Grid, readings: Readings, at: Indices, to: Indices) -> tuple[Floats, ...]:
    """The change v . (x_to - x_at), its variance, and its size if no terms cancelled."""
    axes = grid.axes
    totals, values = grid.totals[:, axes], readings.values[:, axes]
    largest = np.abs(values * totals).max(axis=1, keepdims=True)
    sizes = np.maximum(np.abs(values), _LEAST_SIZE * largest / totals)
    step, covariance = totals[to] - totals[at], readings.covariance[:, axes][:, :, axes]
    scale = np.einsum("pa,pa->p", sizes[at], np.abs(step))
    variance = np.einsum("pa,pab,pb->p", step, covariance[at], step)
    variance = np.maximum(variance, 0) + (RESOLUTION * scale) ** 2
    return np.einsum("pa,pa->p", values[at], step), variance, scale


def pairs_of(grid: Grid, readings: Readings, first: Indices, second: Indices) -> Pairs:
    there, back = _tangent(grid, readings, first, second), _tangent(grid, readings, second, first)
    total, variance, scale = (a + b for a, b in zip(there, back, strict=True))
    return Pairs(first, second, -total, np.sqrt(variance), scale / 2)


def along_axis(grid: Grid, readings: Readings, axis: int, stride: int) -> Pairs:
    runs = grid.runs(axis, stride)
    at = runs.tails
    return pairs_of(grid, readings, runs.points[at], runs.points[at + 1])


def in_all_directions(grid: Grid, readings: Readings) -> Pairs:
    points = _sample(grid)
    first, second = np.triu_indices(len(points), 1)
    return pairs_of(grid, readings, points[first], points[second])


def violates_cyclical_monotonicity(grid: Grid, readings: Readings) -> bool:
    """Whether the tangents' bounds sum to less than zero around some loop of points.

    No concave S then fits the readings. Every reading is allowed its worst error at once, by
    Scheffe's bound for all directions and Bonferroni's for all points. Readings with a pair that
    rises are not judged here, for they may well be path independent.
    """
    points = _sample(grid)
    at, to = np.repeat(points, len(points)), np.tile(points, len(points))
    change, variance, _ = (x.reshape(len(points), -1) for x in _tangent(grid, readings, at, to))
    if (change + change.T < -_RISE * np.sqrt(variance + variance.T)).any():
        return False
    most = change + np.sqrt(chdtri(len(grid.axes), LEVEL / len(points)) * variance)
    entropy = np.zeros(len(points))
    for _ in points:  # Bellman-Ford: the bounds settle unless a loop sums to less than zero
        before, entropy = entropy, np.minimum(entropy, (entropy[:, None] + most).min(axis=0))
        if (entropy == before).all():
            return False
    return True
