"""Concavity: whether a value rises with its total, in any direction, beyond the errors.

Pairs of points test this exactly, whatever kinks lie between them. The Hessian's largest eigenvalue
sees directions in which no two points lie, but it is an estimate, so it needs twice the evidence.
It comes from finite differences of the values, and is scaled by the totals, which keeps the sign
of every curvature: x_a x_b S_ab = d(x_a v_a) / d log x_b - [a = b] x_a v_a.
"""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtri, ndtr, ndtri

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, detectable_z
from analysis.fit.estimates import quotient, scaled_values
from analysis.fit.graph import WIDTH, GridGraph
from analysis.fit.grid import Grid, slope_rule
from analysis.fit.jumps import jumps_of
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.readings import Readings
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.pairs import RESOLUTION, Pairs, along_axis, in_all_directions

_POINTS = 3  # behind a finite difference

_SUSPECT = 0.02  # A p-value below this withholds a pass, as a slight convexity often gives one.
_MARGIN = 2.0  # Evidence that rests on estimated errors must be this many times its threshold.
_LARGEST_THRESHOLD = 0.5  # A test that needs a rise of this share of the readings says nothing.
_STRIDE = 3  # Pairs are powers of this many steps apart, as a slow rise shows only over many.


class ConcavityObstacle(Enum):
    """Why the test could not be made."""

    NO_NEIGHBOURS = auto()


class Swamped(NamedTuple):
    """Along this axis the errors are as large as the curvature."""

    axis: int


class Region(NamedTuple):
    """The boxes of totals in which S curves upward, or seems to. Each is a row."""

    low: Floats
    high: Floats


ConcavityResult = TestResult[Region | Swamped | ConcavityObstacle | None]


def _noise_variance(slopes: list[sparse.csr_array], direction: Floats, roots: Floats) -> Floats:
    """The variance of the curvature in each point's direction. `roots` is [point, axis, draw]."""
    diagonal = sparse.diags_array
    along = sum(diagonal(direction[:, b]) @ slope for b, slope in enumerate(slopes))
    rules = [diagonal(part) @ (along - diagonal(part)) for part in direction.T]
    variance = np.zeros(len(direction))
    for draw in roots.transpose(2, 1, 0):
        parts = [rule @ diagonal(root) for rule, root in zip(rules, draw, strict=True)]
        variance += sum(parts[1:], parts[0]).power(2).sum(axis=1)
    return variance


def _jump_error(grid: Grid, graph: GridGraph, readings: Readings, direction: Floats) -> Floats:
    """What the largest jump would do to that curvature. A kink may hide where it is not seen."""
    slopes = jumps_of(graph, scaled_values(readings))[:, grid.axes] / graph.steps[:, None]
    entries = np.array([slopes[graph.axis == axis].max(axis=0) for axis in grid.axes])
    return np.einsum("pa,ab,pb->p", np.abs(direction), entries, np.abs(direction))


def largest_curvature(grid: Grid, graph: GridGraph, readings: Readings) -> tuple[Floats, Floats]:
    """The largest curvature at each point, in standard errors and as a share of the largest value.

    A point that lacks a neighbour along some axis has no Hessian, and counts as flat.
    """
    axes, totals = grid.axes, grid.totals[:, grid.axes]
    scaled = totals * readings.values[:, axes]
    slopes = [slope_rule(grid, axis, _POINTS) for axis in axes]
    hessian = np.stack([slope @ scaled for slope in slopes], axis=2)
    hessian -= scaled[:, :, None] * np.eye(len(axes))
    curvatures, directions = np.linalg.eigh((hessian + hessian.transpose(0, 2, 1)) / 2)
    direction, size = directions[:, :, -1], np.abs(scaled).max(axis=1)
    variance = _noise_variance(slopes, direction, totals[:, :, None] * readings.noise()[:, axes])
    variance += _jump_error(grid, graph, readings, direction) ** 2 + (RESOLUTION * size) ** 2
    largest = curvatures[:, -1] * np.all([abs(slope).sum(axis=1) > 0 for slope in slopes], axis=0)
    return quotient(largest, np.sqrt(variance)), quotient(largest, size)


class Rises(NamedTuple):
    """The rise in each comparison, in errors and in size, with the box of totals that it spans."""

    low: Floats
    high: Floats
    z: Floats
    share: Floats

    @classmethod
    def of(cls, grid: Grid, pairs: Pairs) -> "Rises":
        ends = grid.totals[pairs.first], grid.totals[pairs.second]
        return cls(np.minimum(*ends), np.maximum(*ends), pairs.z, quotient(pairs.rise, pairs.scale))

    @property
    def surest(self) -> Departure:
        """The rise with the largest z. It is negative if all fall."""
        surest = self.z.argmax()
        z, share = self.z[surest], self.share[surest]
        return Departure.of_rise(share, abs(share / z) if z else np.nan)

    def pooled(self, grid: Grid, axis: int) -> "Rises":
        """Combine parallel pairs by Stouffer's method, which finds a slight shared rise."""
        levels, first, group = np.unique(self.low[:, axis], return_index=True, return_inverse=True)
        low, high = (np.tile(x, (len(levels), 1)) for x in (grid.totals.min(0), grid.totals.max(0)))
        low[:, axis], high[:, axis], count = levels, self.high[first, axis], np.bincount(group)
        z, share = np.bincount(group, self.z), np.bincount(group, self.share)
        return Rises(low, high, z / np.sqrt(count), share / count)

    def where(self, grid: Grid, bound: float) -> tuple[Region, float]:
        """Where the rises pass the bound, and their size. A long pair may span concave ground
        too, so only the shortest are named."""
        over = Rises(*(x[self.z > bound] for x in self))
        spans = np.array(
            [
                np.searchsorted(levels, over.high[:, k]) - np.searchsorted(levels, over.low[:, k])
                for k, levels in grid.levels.items()
            ]
        ).sum(axis=0)
        low, high, _, share = (x[spans == spans.min()] for x in over)
        return Region(low, high), float(share.max())


class Comparisons(NamedTuple):
    """A family of comparisons, with the z past which one refutes and one withholds a pass."""

    rises: Rises
    refuting: float
    suspect: float


def _with_estimated_errors(readings: Readings, graph: GridGraph) -> Readings:
    """Estimate the errors as one share of the readings, from their divided differences.

    Curvature adds to low orders and a jump to high ones, so the least of all orders is taken.
    """
    scaled, share = scaled_values(readings).mean, np.inf
    for size in range(2, WIDTH + 1):
        curves = graph.curves.through(size)
        rule = curves.divided_difference()
        difference, gain = curves.apply(rule, scaled), np.sqrt(curves.apply(rule**2, scaled**2))
        share = min(share, np.median(graph.own(quotient(np.abs(difference), gain))) / ndtri(0.75))
    errors = share * np.nan_to_num(readings.values)
    return replace(readings, covariance=errors[:, :, None] ** 2 * np.eye(errors.shape[1]))


def _monotonicity(grid: Grid, readings: Readings, margin: float) -> Comparisons:
    """Compare pairs in all directions and along each axis, with Bonferroni's bound."""
    found = [Rises.of(grid, in_all_directions(grid, readings))]
    for axis, levels in grid.levels.items():
        stride = 1
        while stride < len(levels):
            single = Rises.of(grid, along_axis(grid, readings, axis, stride))
            found += [single, single.pooled(grid, axis)]
            stride *= _STRIDE
    rises = Rises(*map(np.concatenate, zip(*found, strict=True)))
    refuting, suspect = -ndtri(np.array([LEVEL, _SUSPECT]) / len(rises.z))
    return Comparisons(rises, margin * refuting, suspect)


def _hessian(grid: Grid, graph: GridGraph, readings: Readings) -> Comparisons:
    """Scheffe's bound covers every direction at a point, and Bonferroni's every point."""
    entries = len(grid.axes) * (len(grid.axes) + 1) // 2
    critical = float(np.sqrt(chdtri(entries, LEVEL / len(grid))))
    rises = Rises(grid.totals, grid.totals, *largest_curvature(grid, graph, readings))
    return Comparisons(rises, _MARGIN * critical, critical)


def _typical_error(grid: Grid, readings: Readings, axis: int) -> float:
    """The typical error of a rise between neighbours, as a share of the readings."""
    pairs = along_axis(grid, readings, axis, 1)
    return float(np.median(quotient(pairs.error, pairs.scale)))


def _judged(
    grid: Grid, graph: GridGraph, readings: Readings, pairs: Comparisons, margin: float
) -> ConcavityResult:
    p_value = float(min(1.0, len(pairs.rises.z) * ndtr(-pairs.rises.z.max() / margin)))
    families = [pairs, _hessian(grid, graph, readings)] if len(grid.axes) > 1 else [pairs]
    for family in families:
        if family.rises.z.max() > family.refuting:
            region, size = family.rises.where(grid, family.refuting)
            return TestResult(Outcome.FAILS, region, min(p_value, LEVEL), extent=size)
    for family in families:
        if family.rises.z.max() > family.suspect:
            region, _ = family.rises.where(grid, family.suspect)
            return TestResult(Outcome.NOT_MADE, region, noisy=True)

    errors = {axis: _typical_error(grid, readings, axis) for axis in grid.axes}
    for axis, levels in grid.levels.items():
        fall = np.log(levels[-1] / levels[0])  # of a Cobb-Douglas value, across the whole axis
        if pairs.refuting / margin * errors[axis] > min(_LARGEST_THRESHOLD, fall):
            return TestResult(Outcome.NOT_MADE, Swamped(axis), noisy=True)
    size = detectable_z(pairs.refuting) * max(errors.values())
    return TestResult(Outcome.HOLDS, None, p_value, detectable=size)


def judge(evidence: Evidence) -> ConcavityResult:
    grid, readings, fit = evidence.surface.grid, evidence.surface.readings, evidence.surface.fit
    if fit is None or set(fit.edges.graph.axis) != set(grid.axes):
        return TestResult(Outcome.NOT_MADE, ConcavityObstacle.NO_NEIGHBOURS)
    graph, margin = fit.edges.graph, 1.0
    if not evidence.surface.has_errors:
        readings, margin = _with_estimated_errors(readings, graph), _MARGIN

    pairs = _monotonicity(grid, readings, margin)
    result = replace(_judged(grid, graph, readings, pairs, margin), departure=pairs.rises.surest)
    if result.outcome is Outcome.HOLDS and evidence.insensitive_to_dynamics:
        return replace(result, outcome=Outcome.BY_CONSTRUCTION)
    return result
