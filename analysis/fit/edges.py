"""The edges of the grid, and the change in entropy that the readings give along each."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from analysis.fit.bends import Jumps, Worth
from analysis.fit.curves import Curves, curves_along
from analysis.fit.grid import Grid
from analysis.fit.stencils import beyond_noise
from analysis.readings import Floats, Readings

UNIFORM = 12**-0.5  # the spread of what lies anywhere in a range of 1
_BESIDE = 0.5  # the share of an edge's jump that may hide in the edges parallel to it


class Links:
    """Which points the edges join, and the squares that they form."""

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
        heads = np.r_[self.head, len(grid)]  # no edge leads to no point, which no edge leaves
        squares = [np.empty((0, 4), int)]
        for across, up in combinations(grid.axes, 2):
            bottom, left = self.leaving[across], self.leaving[up]
            sides = np.column_stack([bottom, left[heads[bottom]], bottom[heads[left]], left])
            squares.append(sides[(sides >= 0).all(axis=1)])
        self.squares = np.concatenate(squares)  # the bottom, right, top and left of each

    def own(self, columns: Floats) -> Floats:
        """From a row per edge, the entry for the good that changes along it."""
        return columns[np.arange(len(self.axis)), self.axis]

    def beside(self, sizes: Floats, turns: tuple[int, ...] = (2,)) -> Floats:
        """For each edge the largest on other sides of its squares: by default, the opposite."""
        largest, squares = np.zeros_like(sizes), self.squares[sizes[self.squares].any(axis=1)]
        for turn in turns:
            np.maximum.at(largest, squares, sizes[np.roll(squares, turn, axis=1)])
        return largest


@dataclass(frozen=True)
class Edges:
    links: Links
    trapezoid: Floats  # the paper's increments
    increments: Floats  # by the high-order rule, but by the trapezoid where `kinked`
    noise: csr_array  # their error from the readings is this times standard normal draws
    kinked: np.ndarray
    jumps: Floats  # [edge, good]: the jump in worth that may hide in the edge
    unseen: Floats  # the same, of those that noise may cover on a grid that is not smooth
    bracket: Floats  # the width of the range of a concave S's increment; inf if values rise nearby
    smooth_error: Floats  # the rule's squared error if S is smooth: its gap to the next lower order
    truncation: Floats  # its squared error, allowing for kinks
    bias: csr_array  # that error as a matrix on standard normal draws

    def __len__(self) -> int:
        return len(self.increments)


def _bracket(links: Links, totals: Floats, values: Floats, variance: Floats) -> Floats:
    """A concave S changes by between the step times the value at one end, and at the other."""
    ranks = np.argsort(links.curves.places, axis=1)  # unused places repeat the tail
    ordered, spread = (np.take_along_axis(x, ranks, axis=1) for x in (values, variance))
    rises = (np.diff(ordered) > 4 * np.sqrt(spread[:, 1:] + spread[:, :-1])).any(axis=1)
    width = np.abs(values[:, 1] - values[:, 0]) * (totals[:, 1] - totals[:, 0])
    return np.where(rises, np.inf, width)


def _bias(grid: Grid, links: Links, error: Floats) -> csr_array:
    """Edges side by side share their error. What one has above their least is also its own."""
    levels = np.column_stack([links.axis, links.own(grid.totals[links.tail])])
    column = np.unique(levels, axis=0, return_inverse=True)[1].ravel()
    least = np.full(column.max() + 1, np.inf)
    np.minimum.at(least, column, error)
    shared = csr_array((error, (np.arange(len(error)), column)))
    bias = csr_array(sparse.hstack([shared, sparse.diags_array(error - least[column])]))
    bias.eliminate_zeros()
    return bias


def edges_of(grid: Grid, readings: Readings) -> Edges | None:
    """Every edge between neighbouring points. None if there is none."""
    if not grid.axes or not len((links := Links(grid)).axis):
        return None
    curves, steps, worth = links.curves, links.steps, Worth.of(readings)
    own = curves.points, links.axis[:, None]
    totals, values = grid.totals[own], readings.values[own]
    variance = worth.variance[own] / totals**2

    rule = steps[:, None] * curves.area() * totals
    gap = rule - steps[:, None] * curves.through(curves.sizes - 1).area() * totals
    # Two points show no curvature. Their error is an order in the step below their gap to one.
    gap *= np.where(curves.sizes > 2, 1, np.minimum(steps, 1))[:, None]
    smooth = beyond_noise((gap * values).sum(axis=1), (gap**2 * variance).sum(axis=1))

    jumps = Jumps.of(curves, worth)
    hidden = np.column_stack([np.fmax(x, _BESIDE * links.beside(x)) for x in jumps.seen.T])
    truncation = np.maximum(smooth, (UNIFORM * steps * links.own(hidden)) ** 2)
    bracket = _bracket(links, totals, values, variance)
    kinked = truncation > (UNIFORM * bracket) ** 2
    truncation = np.minimum(truncation, (UNIFORM * bracket) ** 2)

    plain = curves.through(2).used * (totals[:, 1, None] - totals[:, 0, None]) / 2
    rule[kinked] = plain[kinked]
    roots = readings.noise()[own]
    noise = [curves.matrix(rule * roots[:, :, k], len(grid)) for k in range(roots.shape[2])]
    return Edges(
        links=links,
        trapezoid=(plain * values).sum(axis=1),
        increments=(rule * values).sum(axis=1),
        noise=csr_array(sparse.hstack(noise)),
        kinked=kinked,
        jumps=hidden,
        unseen=jumps.unseen(links.axis, links.squares),
        bracket=bracket,
        smooth_error=np.minimum(smooth, truncation),
        truncation=truncation,
        bias=_bias(grid, links, np.sqrt(truncation)),
    )
