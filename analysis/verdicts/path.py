"""Path independence: whether the increments around every loop of the grid sum to zero.

A misfit that no smooth S allows is a curl, unless the lines of the grid show jumps that could
explain it. Then only a misfit that no concave S allows is one.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, ChiSquare, noncentrality
from analysis.fit.edges import Edges
from analysis.fit.grid import Grid
from analysis.fit.misfit import loop_chi_square
from analysis.fit.surface import Surface
from analysis.fit.system import Fit
from analysis.readings import total_name
from analysis.verdicts.base import Departure, Evidence, Finding, Role, Test, by_construction
from analysis.verdicts.pairs import violates_cyclical_monotonicity
from analysis.words import percent

_MOST_ADVISED = 4  # totals on each axis
_LEAST_ADVISED = 0.1  # of the largest squared error, on a step that is named
_SERVES = "each reading still gives the prices at its own totals, but S and contact mean nothing"


def _advice(grid: Grid, edges: Edges, truncation: Floats) -> str:
    """Halve the steps that have most of the integration error."""
    graph, parts = edges.graph, []
    large = truncation >= _LEAST_ADVISED * truncation.max()
    for axis in grid.axes:
        along = np.flatnonzero((graph.axis == axis) & large)
        along = along[np.argsort(-truncation[along], kind="stable")]
        low, high = grid.totals[graph.tail[along], axis], grid.totals[graph.head[along], axis]
        middles = dict.fromkeys(zip(np.sqrt(low * high), high - low, strict=True))
        if worst := sorted(list(middles)[:_MOST_ADVISED]):
            rounded = (round(x, 1 - int(np.floor(np.log10(step)))) for x, step in worst)
            parts.append(f"{total_name(axis)} = {', '.join(f'{x:.12g}' for x in rounded)}")
    return f"add points at {' and at '.join(parts)}"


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


def _passed(grid: Grid, fit: Fit, test: ChiSquare, coarse: bool) -> Finding:
    size = _detectable_misfit(grid, fit)
    sentence = (
        f"The entropy is path independent within the errors ({test}; a misfit of "
        f"{percent(size)} of the readings would have been found)"
    )
    advice = _advice(grid, fit.edges, fit.edges.smooth_truncation) if coarse else ""
    if coarse:
        sentence += f"; the grid's spacing, not noise, limits this test, so to sharpen it {advice}"
    return Finding(True, sentence + ".", test._asdict() | {"size": size}, advice)


def _refuted(test: ChiSquare, size: float) -> Finding:
    sentence = (
        f"The readings are not path independent, so no entropy fits them ({test}; the misfit is "
        f"{percent(size)} of the readings)."
    )
    return Finding(False, sentence, test._asdict() | {"size": size}, _SERVES)


def _refuted_however_it_bends(test: ChiSquare, size: float) -> Finding:
    sentence = (
        "The readings are not path independent: no concave entropy fits them, however it bends "
        f"between the points (p < {LEVEL:g}; the misfit is {percent(size)} of the readings)."
    )
    numbers = test._asdict() | {"p_value": min(test.p_value or 0.0, LEVEL), "size": size}
    return Finding(False, sentence, numbers, _SERVES)


def _undecided(test: ChiSquare, size: float, advice: str) -> Finding:
    sentence = (
        "Path independence is undecided: the grid cannot tell a curl from a kink or sharp "
        f"bend. The misfit is {percent(size)} of the readings, which is too much for a "
        f"smooth entropy but not for one that bends between the points; {advice}."
    )
    return Finding(None, sentence, ChiSquare(dof=test.dof)._asdict() | {"size": size}, advice)


def judge(evidence: Evidence) -> Finding:
    surface = evidence.surface
    if evidence.every.totals.shape[1] == 1 and evidence.run:
        return TEST.moot("Path independence does not arise, as money alone has only one path.")
    if (fit := surface.fit) is None or not fit.loops:
        reason = "the sound points form no loop, which takes two axes"
        return TEST.untested(reason, "vary two or more totals")
    if not surface.has_errors:
        return TEST.untested(
            "the readings have no errors", "add the readings' errors to the table", dof=fit.loops
        )
    edges = fit.edges
    if (test := loop_chi_square(fit, edges.increments, edges.smooth_truncation)).chi2 is None:
        return TEST.untested("the errors are too uneven to solve for", dof=fit.loops)
    finding, unit = _judged(surface, fit, test), _misfit(fit, edges.increments)
    # The misfit is in proportion to the root of the chi-square, noise and all. If both are small by
    # chance their ratio says little, and the misfit that could have been found gives the scale.
    unit = unit / test.chi2**0.5 if test.chi2 else 0.0
    if finding.holds and test.chi2 < test.dof:
        unit = finding.numbers["size"] / noncentrality(test.dof) ** 0.5
    departure = Departure.of_test(test, unit)
    finding = finding._replace(
        numbers=finding.numbers | departure.numbers, within=departure.estimate
    )
    return by_construction(finding) if evidence.blind else finding


def _judged(surface: Surface, fit: Fit, test: ChiSquare) -> Finding:
    grid, edges = surface.grid, fit.edges
    misfit, worst = _misfit(fit, edges.increments), edges.worst_truncation
    beyond_noise = misfit * (1 - test.dof / max(test.chi2 or 0, test.dof)) ** 0.5
    coarse = bool(edges.smooth_truncation.sum() > fit.noise_variance.sum())

    if not test.holds and loop_chi_square(fit, edges.increments, worst).holds is False:
        return _refuted(test, beyond_noise)
    if (coarse or not test.holds) and violates_cyclical_monotonicity(grid, surface.readings):
        return _refuted_however_it_bends(test, misfit)
    if not test.holds:
        return _undecided(test, beyond_noise, _advice(grid, edges, worst))
    return _passed(grid, fit, test, coarse)


TEST = Test("path independence", Role.THEORY, judge)
