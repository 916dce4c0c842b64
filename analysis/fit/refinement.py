"""Where a grid needs more totals: adaptive quadrature by bisection, with Dörfler's marking."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.fit.fitted import FittedGrid

_LEFT = 0.25  # of the squared integration error, on the steps that a round leaves whole


class Interval(NamedTuple):
    """The step between two neighbouring levels of one total, which are counted from the origin."""

    axis: int
    low: float
    high: float
    kinked: bool  # whether its error is mostly that of a jump in a value


def _mean_of_parallel(surface: FittedGrid, sizes: Floats) -> Floats:
    assert surface.fit
    parallel = surface.fit.edges.graph.parallel
    return parallel.T @ sizes / parallel.sum(axis=0)


def steps_to_halve(surface: FittedGrid, worst: bool = False) -> list[Interval]:
    """The steps with most of the integration error, largest first, while it outweighs noise.

    Both errors are those of S across the grid. An edge's own noise is no yardstick, as it shrinks
    with the edge, just as the error of a kink does.

    Parameters
    ----------
    worst : whether to put each kink where it would do most harm, and to ignore the noise. That is
        for a misfit which kinks may explain.
    """
    fit = surface.fit
    if not fit:
        return []
    edges, graph, totals = fit.edges, fit.edges.graph, surface.grid.totals
    errors = _mean_of_parallel(surface, edges.worst_truncation if worst else edges.truncation)
    smooth = _mean_of_parallel(surface, edges.smooth_truncation)
    noise = 0.0 if worst else _mean_of_parallel(surface, fit.noise_variance + fit.floor).sum()
    order = np.argsort(-errors, kind="stable")
    remaining = np.cumsum(errors[order][::-1])[::-1]  # before each step is taken
    marked = order[remaining > max(noise, _LEFT * errors.sum())]
    one_of = np.unique(graph.parallel.indices, return_index=True)[1][marked]
    axes, kinked = graph.axis[one_of], (errors > 2 * smooth)[marked]
    low, high = totals[graph.tail[one_of], axes], totals[graph.head[one_of], axes]
    return list(map(Interval, axes.tolist(), low.tolist(), high.tolist(), kinked.tolist()))
