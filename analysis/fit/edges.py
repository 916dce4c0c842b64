"""The change in entropy that the readings give along each edge of the grid, and its errors."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from analysis.arrays import Flags, Floats
from analysis.fit.estimates import Estimate, scaled_values
from analysis.fit.graph import GridGraph
from analysis.fit.grid import Grid
from analysis.fit.jumps import jumps_of
from analysis.fit.rational import error_on_rational_curve
from analysis.readings import Readings

_UNIFORM = 1 / 12  # This is the variance of what lies anywhere in a range of 1.
_RISE = 4  # A value that rises by this many standard errors shows that S is not concave there.
_LARGEST_CUT = 3  # of an error that a rational curve explains, as a jump can pass for one


@dataclass(frozen=True)
class Edges:
    graph: GridGraph
    trapezoid: Floats  # the paper's increments
    increments: Floats  # by the high-order rule, but by the trapezoid where `kinked`
    noise: csr_array  # their error from the readings is this times standard normal draws
    kinked: Flags  # where the high-order rule may err by more than concavity allows
    jumps: Floats  # [edge, good]: how far each scaled value may jump inside the edge
    smooth_truncation: Floats  # the rule's squared error if S is smooth
    truncation: Floats  # its squared error, allowing for kinks

    def __len__(self) -> int:
        return len(self.increments)

    @property
    def worst_truncation(self) -> Floats:
        """The squared error if the jumps lie where they do most harm, at an end of an edge.

        A kink that enters a square leaves it by another side, where it may be too slight to be
        seen. So each side is given the largest error of the square.
        """
        graph = self.graph
        error = graph.largest_in_squares(graph.own(self.jumps) * graph.steps / 2)
        return np.maximum(self.smooth_truncation, error**2)

    @property
    def bias(self) -> csr_array:
        """The truncation error as a matrix on standard normal draws.

        Parallel edges err the same way, so they share a draw and do not average out. What an edge
        has over the least of them may come from a kink of its own, and has its own draw too.
        """
        graph, variance = self.graph, self.truncation
        shared = sparse.diags_array(np.sqrt(variance)) @ graph.parallel
        own = sparse.diags_array(np.sqrt(variance + graph.largest_parallel(-variance)))
        bias = csr_array(sparse.hstack([shared, own]))
        bias.eliminate_zeros()
        return bias


def _embedded_error(graph: GridGraph, totals: Floats, values: Estimate) -> Floats:
    """The squared difference between the rule and the one embedded in it, a point shorter."""
    curves, steps = graph.curves, graph.steps[:, None]
    gap = steps * totals * (curves.integral() - curves.through(curves.sizes - 1).integral())
    mean, variance = (gap * values.mean).sum(axis=1), (gap**2 * values.variance).sum(axis=1)
    return Estimate(mean, variance).squared_bias()


def _concavity_bound(graph: GridGraph, totals: Floats, values: Estimate) -> Floats:
    """The trapezoid's squared error if S is concave, and inf where values rise along the curve.

    A concave S changes by between the step times the value at one end, and at the other. The
    trapezoid is the middle of that range.
    """
    ranks = np.argsort(graph.curves.places, axis=1)  # unused places repeat the tail
    mean, variance = (np.take_along_axis(x, ranks, axis=1) for x in values)
    rises = (np.diff(mean) > _RISE * np.sqrt(variance[:, 1:] + variance[:, :-1])).any(axis=1)
    width = (values.mean[:, 1] - values.mean[:, 0]) * (totals[:, 1] - totals[:, 0])
    return np.where(rises, np.inf, _UNIFORM * width**2)


def edges_of(grid: Grid, readings: Readings, mixing: Floats | None = None) -> Edges | None:
    """Integrate along every edge between neighbouring points. With no edge, return None.

    `mixing` gives each point's own normal draws from fewer that all points share.
    """
    if not grid.axes:
        return None
    graph = GridGraph(grid)
    if not len(graph.axis):
        return None
    curves, scaled = graph.curves, scaled_values(readings)
    own = curves.points, graph.axis[:, None]  # the good that changes, at each point of a curve
    totals = grid.totals[own]
    values = Estimate(readings.values[own], scaled.variance[own] / totals**2)

    smooth, jumps = _embedded_error(graph, totals, values), jumps_of(graph, scaled)
    truncation = np.maximum(smooth, _UNIFORM * (graph.steps * graph.own(jumps)) ** 2)
    bound = _concavity_bound(graph, totals, values)
    kinked, truncation = truncation > bound, np.minimum(truncation, bound)

    trapezoid = curves.through(2).used * (totals[:, 1, None] - totals[:, 0, None]) / 2
    rule = np.where(kinked[:, None], trapezoid, graph.steps[:, None] * curves.integral() * totals)
    steep = error_on_rational_curve(graph, truncation > smooth, totals, values, rule) ** 2
    truncation = np.clip(np.maximum(smooth, steep), truncation / _LARGEST_CUT**2, truncation)

    roots = readings.noise()[own]
    noise = [curves.matrix(rule * roots[:, :, k], len(grid)) for k in range(roots.shape[2])]
    own_noise = sparse.hstack(noise)
    return Edges(
        graph=graph,
        trapezoid=(trapezoid * values.mean).sum(axis=1),
        increments=(rule * values.mean).sum(axis=1),
        noise=csr_array(own_noise if mixing is None else own_noise @ mixing),
        kinked=kinked,
        jumps=jumps,
        smooth_truncation=np.minimum(smooth, truncation),
        truncation=truncation,
    )
