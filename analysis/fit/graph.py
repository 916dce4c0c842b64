"""The edges of a grid, the squares that they form, and Lagrange's curves along them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from analysis.arrays import Floats, Indices
from analysis.fit.grid import Grid, Runs

WIDTH = 6  # points
_CLOSEST = 0.3  # A point nearer to the last than this share of the edge's step adds mostly noise.
_GAUSS = (0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18)


class Curves(NamedTuple):
    """The points of each edge's curve: its tail, its head, and then others on each side in turn.

    Only the first `sizes` of a row count. Methods give weights on the row's points.
    """

    points: Indices
    places: Floats  # 0 at the tail and 1 at the head
    sizes: Indices

    def through(self, sizes: Indices | int) -> "Curves":
        """The curves through no more than so many points."""
        return self._replace(sizes=np.minimum(self.sizes, sizes))

    @property
    def used(self) -> np.ndarray:
        return np.arange(WIDTH) < self.sizes[:, None]

    def divided_difference(self) -> Floats:
        """The weights that give each curve's divided difference of the highest order."""
        used, product = self.used, np.ones(self.places.shape)
        for k in range(self.sizes.max(initial=0)):
            apart = self.places - self.places[:, k, None]
            product *= np.where(used[:, k, None] & (apart != 0), apart, 1)
        return used / product

    def coefficients(self) -> Floats:
        """The curves' coefficients as [power of the place, edge, point], by Lagrange's product."""
        powers = np.zeros((WIDTH, *self.places.shape))
        powers[0] = self.divided_difference()
        for k in range(self.sizes.max(initial=0)):
            times = -self.places[:, k, None] * powers
            times[1:] += powers[:-1]
            powers = np.where(self.used[:, k, None] & (np.arange(WIDTH) != k), times, powers)
        return powers

    def integral(self) -> Floats:
        """The integral from tail to head, by Gauss-Legendre quadrature, which is exact."""
        used, total = self.used, np.zeros(self.places.shape)
        for place, weight in zip(*_GAUSS, strict=True):
            apart = np.where(used, place - self.places, 1)
            total += weight * apart.prod(axis=1, keepdims=True) / apart
        return self.divided_difference() * total

    def jump(self) -> Floats:
        """The jump between tail and head that, with a curve of one order less, fits the points."""
        difference = self.divided_difference()
        return difference / (difference * (self.places > 0)).sum(axis=1, keepdims=True)

    def apply(self, weights: Floats, columns: Floats) -> Floats:
        return np.einsum("ek,ek...->e...", weights, columns[self.points])

    def matrix(self, weights: Floats, points: int) -> csr_array:
        kept = weights != 0
        entries = weights[kept], (np.nonzero(kept)[0], self.points[kept])
        return csr_array(entries, shape=(len(weights), points))


def curves_along(runs: Runs, logs: Floats) -> Curves:
    """Choose a curve for every edge of the runs. Of bunched points, a longer edge takes one."""
    at = runs.tails
    x, rows = logs[runs.points], np.arange(len(at))
    steps = x[at + 1] - x[at]
    order = x + 2 * np.ptp(x) * np.cumsum(runs.start == np.arange(len(x)))  # rises across runs too
    chosen, sizes = np.repeat(at[:, None], WIDTH, axis=1), np.full(len(at), 2)
    chosen[:, 1] = at + 1
    first, last = at, at + 1
    for turn in range(WIDTH - 2):
        left = np.searchsorted(order, order[first] - _CLOSEST * steps) - 1
        right = np.searchsorted(order, order[last] + _CLOSEST * steps, side="right")
        has_left, has_right = left >= runs.start[at], right < runs.stop[at]
        leftward = has_left & (~has_right | (turn % 2 == 0))
        rightward = has_right & ~leftward
        first, last = np.where(leftward, left, first), np.where(rightward, right, last)
        grown = leftward | rightward
        chosen[rows[grown], sizes[grown]] = np.where(leftward, left, right)[grown]
        sizes = sizes + grown
    return Curves(runs.points[chosen], (x[chosen] - x[at, None]) / steps[:, None], sizes)


class GridGraph:
    def __init__(self, grid: Grid) -> None:
        logs = np.log(grid.totals)
        parts = [curves_along(grid.runs(axis), logs[:, axis]) for axis in grid.axes]
        self.curves = Curves(*map(np.concatenate, zip(*parts, strict=True)))
        self.axis = np.repeat(grid.axes, [len(part.sizes) for part in parts])
        self.tail, self.head = self.curves.points[:, :2].T
        self.steps = logs[self.head, self.axis] - logs[self.tail, self.axis]
        rows = np.arange(len(self.axis))
        entries = (
            np.repeat([-1.0, 1.0], len(rows)),
            (np.r_[rows, rows], np.r_[self.tail, self.head]),
        )
        self.incidence = csr_array(entries, shape=(len(rows), len(grid)))  # S -> S[head] - S[tail]
        self.leaving = np.full((logs.shape[1], len(grid) + 1), -1)  # [axis, point] -> edge
        self.leaving[self.axis, self.tail] = rows
        levels = np.column_stack([self.axis, logs[self.tail, self.axis]])
        sets = np.unique(levels, axis=0, return_inverse=True)[1].ravel()
        # [edge, set]: parallel edges are those that span the same two levels of one axis.
        shape = len(rows), sets.max(initial=0) + 1
        self.parallel = csr_array((np.ones(len(rows)), (rows, sets)), shape)
        heads = np.r_[self.head, len(grid)]  # no edge leads to no point, which no edge leaves
        squares = [np.empty((0, 4), int)]
        for across, up in combinations(grid.axes, 2):
            bottom, left = self.leaving[across], self.leaving[up]
            sides = np.column_stack([bottom, left[heads[bottom]], bottom[heads[left]], left])
            squares.append(sides[(sides >= 0).all(axis=1)])
        self.squares = np.concatenate(squares)  # the bottom, right, top and left of each

    def own(self, columns: Floats) -> Floats:
        """Pick from each edge's row the entry for the good that changes along it."""
        return columns[np.arange(len(self.axis)), self.axis]

    def largest_parallel(self, sizes: np.ndarray) -> Floats:
        """The largest size among each edge and all those that are parallel to it."""
        largest = np.full(self.parallel.shape[1], -np.inf)
        np.fmax.at(largest, self.parallel.indices, sizes)
        return largest[self.parallel.indices]

    def opposite(self, sizes: Floats) -> Floats:
        """The largest size on the sides opposite each edge, in any of its squares."""
        largest = np.zeros_like(sizes)
        np.fmax.at(largest, self.squares, sizes[np.roll(self.squares, 2, axis=1)])
        return largest

    def largest_in_squares(self, sizes: Floats) -> Floats:
        """The largest size on any side of the squares that each edge belongs to."""
        largest = sizes.copy()
        np.fmax.at(largest, self.squares, sizes[self.squares].max(axis=1, keepdims=True))
        return largest
