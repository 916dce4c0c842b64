"""Path independence: whether the increments around every loop of the grid sum to zero.

A misfit that no smooth S allows is a curl, unless the lines of the grid show jumps that could
explain it. Then only a misfit that no concave S allows is one.
"""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, ChiSquare, noncentrality
from analysis.fit.edges import Edges
from analysis.fit.fitted import FittedGrid
from analysis.fit.grid import Grid
from analysis.fit.misfit import loop_chi_square
from analysis.fit.system import Fit
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.pairs import violates_cyclical_monotonicity

_MOST_ADVISED = 4  # totals on each axis
_LEAST_ADVISED = 0.1  # of the largest squared error, on a step that is named


class PathObstacle(Enum):
    """Why the test could not be made."""

    NO_LOOP = auto()
    NO_ERRORS = auto()
    UNEVEN_ERRORS = auto()


class Loops(NamedTuple):
    """What the sums around the grid's loops showed."""

    test: ChiSquare  # of a smooth S
    totals_to_add: dict[int, list[float]]  # by axis, if the grid's spacing limits the test
    however_it_bends: bool = False  # whether it failed because no concave S fits


PathResult = TestResult[Loops | PathObstacle | None]


def _totals_to_add(grid: Grid, edges: Edges, truncation: Floats) -> dict[int, list[float]]:
    """Find the totals that halve the steps which have most of the integration error."""
    graph, totals = edges.graph, {}
    large = truncation >= _LEAST_ADVISED * truncation.max()
    for axis in grid.axes:
        along = np.flatnonzero((graph.axis == axis) & large)
        along = along[np.argsort(-truncation[along], kind="stable")]
        low, high = grid.totals[graph.tail[along], axis], grid.totals[graph.head[along], axis]
        middles = dict.fromkeys(zip(np.sqrt(low * high), high - low, strict=True))
        worst = sorted(list(middles)[:_MOST_ADVISED])
        if worst:
            totals[axis] = [round(x, 1 - int(np.floor(np.log10(step)))) for x, step in worst]
    return totals


def _misfit(fit: Fit, increments: Floats) -> float:
    """The root mean square of what no S accounts for, over that of the measured increments."""
    whole = np.linalg.norm(fit.edges.increments) or 1.0
    return float(np.linalg.norm(fit.laplacian.residual(increments)) / whole)


def _detectable_misfit(grid: Grid, fit: Fit) -> float:
    """The misfit at which the chi-square finds a curl that is uniform over log(totals)."""
    graph = fit.edges.graph
    signs = np.sign(graph.axis[:, None] - np.array(grid.axes))
    curl = graph.steps * (signs * np.log(grid.totals[graph.tail][:, grid.axes])).sum(axis=1)
    # The chi-square of increments without noise is their noncentrality.
    unit = loop_chi_square(fit, curl, fit.edges.smooth_truncation).chi2
    return _misfit(fit, curl) * (noncentrality(fit.loops) / unit) ** 0.5 if unit else np.inf


def _judged(surface: FittedGrid, fit: Fit, test: ChiSquare) -> PathResult:
    grid, edges = surface.grid, fit.edges
    misfit, worst = _misfit(fit, edges.increments), edges.worst_truncation
    beyond_noise = misfit * (1 - test.dof / max(test.chi2 or 0, test.dof)) ** 0.5
    coarse = bool(edges.smooth_truncation.sum() > fit.noise_variance.sum())

    if not test.holds and loop_chi_square(fit, edges.increments, worst).holds is False:
        return TestResult(Outcome.FAILS, Loops(test, {}), test.p_value, extent=beyond_noise)
    if (coarse or not test.holds) and violates_cyclical_monotonicity(grid, surface.readings):
        loops, p_value = Loops(test, {}, however_it_bends=True), min(test.p_value or 0.0, LEVEL)
        return TestResult(Outcome.FAILS, loops, p_value, extent=misfit)
    if not test.holds:
        loops = Loops(test, _totals_to_add(grid, edges, worst))
        return TestResult(Outcome.NOT_JUDGED, loops, extent=beyond_noise)
    loops = Loops(test, _totals_to_add(grid, edges, edges.smooth_truncation) if coarse else {})
    return TestResult(Outcome.HOLDS, loops, test.p_value, detectable=_detectable_misfit(grid, fit))


def _departure(fit: Fit, test: ChiSquare, detectable: float | None) -> Departure:
    """Estimate the misfit without its noise.

    The misfit is in proportion to the root of the chi-square, noise and all. If both are small by
    chance their ratio says little, and the misfit that could have been found gives the scale.
    """
    chi2 = test.chi2 or 0.0
    if detectable is not None and chi2 < test.dof:
        return Departure.of_test(test, detectable / noncentrality(test.dof) ** 0.5)
    unit = _misfit(fit, fit.edges.increments) / chi2**0.5 if chi2 else 0.0
    return Departure.of_test(test, unit)


def judge(evidence: Evidence) -> PathResult:
    """Test whether the measured changes in S sum to zero around every loop of the grid."""
    surface, fit = evidence.surface, evidence.surface.fit
    if evidence.every.totals.shape[1] == 1 and evidence.run:
        return TestResult(Outcome.DOES_NOT_APPLY, None)
    if fit is None or not fit.loops:
        return TestResult(Outcome.NOT_MADE, PathObstacle.NO_LOOP)
    if not surface.has_errors:
        return TestResult(Outcome.NOT_MADE, PathObstacle.NO_ERRORS)
    test = loop_chi_square(fit, fit.edges.increments, fit.edges.smooth_truncation)
    if test.chi2 is None:
        return TestResult(Outcome.NOT_MADE, PathObstacle.UNEVEN_ERRORS)
    result = _judged(surface, fit, test)
    departure = _departure(fit, test, result.detectable)
    if result.outcome is not Outcome.HOLDS:
        return replace(result, departure=departure)
    outcome = Outcome.BY_CONSTRUCTION if evidence.insensitive_to_dynamics else Outcome.HOLDS
    return replace(result, outcome=outcome, departure=departure, extent=departure.estimate)
