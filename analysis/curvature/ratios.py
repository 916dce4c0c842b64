"""Observed over predicted variance, on each edge of the grid along one total.

Per agent, let w = x v be a good's scaled value, and q = x^2 / (its observed variance). If S counts
the states then q = -x^2 dv/dx = w - dw / d log x. Averaged over an edge, that derivative is a plain
difference of two readings. So nothing is differentiated, and a kink between points counts whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import chdtri

from analysis.arrays import Floats, Indices
from analysis.estimators.chi_square import LEVEL
from analysis.fit.estimates import Estimate
from analysis.fit.graph import curves_along
from analysis.fit.grid import Grid, Runs
from analysis.readings import Readings

_POINTS = 4  # in the rule for the mean over an edge
_OVERLAP = 2  # each reading's noise is in two edges, so about this many count as one
_CONVEX = 4  # standard errors by which a ratio is below zero where S curves upward
_ROUGH = 0.05  # the level at which roughness counts; a false alarm only widens the error
_EXACT = 1e-12  # the variance of a ratio that has no noise


class Ratios(NamedTuple):
    """The variance ratio on each edge, with its slopes in the points' values and variances."""

    ratio: Floats
    stiffness: Floats  # the mean of q
    ends: Indices
    step: Floats
    by_value: sparse.csr_array
    by_variance: sparse.csr_array
    noise: Floats  # variances, both
    truncation: Floats
    roughness: Floats  # the squared second difference of the ratios, and its variance

    @property
    def convex(self) -> NDArray[np.bool_]:
        """Where S clearly curves upward, and so predicts no variance at all."""
        return self.ratio < -_CONVEX * np.sqrt(self.noise + self.truncation + _EXACT)

    def weights(self) -> Floats:
        """The weight of each edge in the mean ratio is its length, so that noise cancels.

        Edges count for less where the grid is too coarse, an error that may be the same on all.
        """
        noise = np.median(self.noise) + _EXACT
        weights = self.step * ~self.convex / (noise + len(self.noise) * self.truncation)
        return weights / weights.sum()

    def scatter(self) -> float:
        """How far the ratio truly differs from edge to edge; 0 unless that is significant."""
        ratio, variance = self.ratio[~self.convex], (self.noise + self.truncation)[~self.convex]
        variance = variance + _EXACT
        chi2 = np.sum((ratio - np.average(ratio, weights=1 / variance)) ** 2 / variance)
        if len(ratio) < 2 or chi2 < _OVERLAP * chdtri(len(ratio) - 1, LEVEL):
            return 0.0
        return float(np.sqrt(max(ratio.var() - np.median(variance), 0.0)))

    def bias(self, weights: Floats) -> float:
        """How far the grid's coarseness may shift the mean.

        A slight kink is lost in the noise of any one edge, but not in the roughness of them all.
        It is taken to cross each line of the grid once. The weighted sum of squares is tested as a
        chi-square, with Satterthwaite's degrees of freedom.
        """
        squares, noise = weights * self.roughness
        dof = noise.sum() ** 2 / (_OVERLAP * noise @ noise or np.inf)
        hidden = 0.0
        if squares.sum() * dof > chdtri(dof, _ROUGH) * noise.sum():
            crossed = len(np.unique(self.ends)) / len(self.ends) - 1
            hidden = np.sqrt(crossed * (squares - noise).sum() / 6)  # 6 = 1 + 2^2 + 1
        return max(float(weights @ np.sqrt(self.truncation)), float(hidden))


def _roughness(runs: Runs, at: Indices) -> sparse.csr_array:
    """The second difference of three edges in a row, or the first of two. A lone edge has none."""
    count, edge = runs.stop[at] - runs.start[at] - 1, np.arange(len(at))
    before = at - runs.start[at]
    first = edge - before + np.clip(before - 1, 0, np.maximum(count - 3, 0))
    data = np.array([[0, 0, 0], [1, -1, 0], [1, -2, 1]], float)[np.minimum(count, 3) - 1]
    columns = np.minimum(first[:, None] + np.arange(3), len(at) - 1)
    entries = data.ravel(), (np.repeat(edge, 3), columns.ravel())
    return sparse.csr_array(entries, shape=(len(at), len(at)))


def ratios_along(
    grid: Grid, axis: int, read: Readings, agents: int, variance: Floats, variance_err: Floats
) -> Ratios | None:
    """Find the ratios from the observed variance. There are none if no points are neighbours."""
    held, spread = grid.totals[:, axis] / agents, variance_err / variance
    scaled, scaled_err = held * read.values[:, axis], held * np.sqrt(read.covariance[:, axis, axis])
    stiffness = held**2 / variance / (1 + spread**2)  # one over a noisy number is biased upward
    stiffness_err = stiffness * spread
    runs, logs = grid.runs(axis), np.log(grid.totals[:, axis])
    at = runs.tails
    if not len(at):
        return None
    ends = runs.points[at[:, None] + np.arange(2)]
    step, diagonal = np.diff(logs[ends])[:, 0], sparse.diags_array
    entries = np.outer(1 / step, [-1, 1]).ravel(), (np.arange(ends.size) // 2, ends.ravel())
    slope = sparse.csr_array(entries, shape=(len(at), len(grid)))
    curves = curves_along(runs, logs).through(_POINTS)
    best, rough = (
        c.matrix(c.integral(), len(grid)) for c in (curves, curves.through(curves.sizes - 1))
    )
    mean = best @ stiffness
    by_scaled = diagonal(1 / mean) @ (best - slope)
    ratio = by_scaled @ scaled / (1 + best.power(2) @ stiffness_err**2 / mean**2)
    by_stiffness = diagonal(-ratio / mean) @ best

    def noise(first: sparse.csr_array, second: sparse.csr_array) -> Floats:
        return first.power(2) @ scaled_err**2 + second.power(2) @ stiffness_err**2

    gaps = diagonal(1 / mean) @ (best - rough), diagonal(-ratio / mean) @ (best - rough)
    truncation = Estimate(gaps[0] @ scaled + gaps[1] @ stiffness, noise(*gaps)).squared_bias()
    # A bend that falls between two points is missed by q, and makes that edge's ratio stand out.
    # On a lone edge, all that is not a power law might be such a bend.
    apart = _roughness(runs, at)
    lone = diagonal((runs.stop[at] - runs.start[at] == 2) / mean) @ slope
    bump = apart @ ratio + lone @ scaled
    chance = noise(apart @ by_scaled + lone, apart @ by_stiffness)
    truncation += Estimate(bump, chance).squared_bias()
    maps = by_scaled @ diagonal(held), by_stiffness @ diagonal(-stiffness / variance)
    errors = noise(by_scaled, by_stiffness), truncation, np.array([bump**2, chance])
    return Ratios(ratio, mean, ends, step, *maps, *errors)
