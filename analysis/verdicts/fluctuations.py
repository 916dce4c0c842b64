"""Fluctuations: whether holdings vary as much as the curvature of S says that they should.

They do if S is the logarithm of a count of the economy's states. The theory does not need that, so
this is a finding of its own and refutes nothing.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.curvature.ratios import ratios_along
from analysis.curvature.variances import Variances, point_of
from analysis.estimators.chi_square import ChiSquare, noncentrality
from analysis.fit.grid import Grid
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.readings import Readings
from analysis.verdicts.evidence import Evidence

_VAGUE = 0.25  # an error or a shortfall past which a ratio says nothing
_SURE = 2  # standard errors of a shortfall that are put down to chance
_GOOD = 0.01  # totals with errors below this count alike in the mean


class FluctuationObstacle(Enum):
    """Why no good could be tested."""

    ONE_POINT = auto()
    FEW_SNAPSHOTS = auto()
    NO_HOLDINGS = auto()
    NO_CURVATURE = auto()


class Gap(Enum):
    """Why one good could not be tested."""

    NO_AXIS = auto()
    NO_CURVATURE = auto()
    TOO_FEW = auto()
    TOO_SLOW = auto()


class VarianceRatios(NamedTuple):
    """The variance of holdings over that which S predicts. Each ratio comes with its error."""

    test: ChiSquare
    mean: tuple[float, float] | None  # over the goods that were tested
    each: dict[int, tuple[float, float]]  # by good
    gaps: dict[int, Gap]
    uneven: list[int]  # the goods along which the ratio differs from place to place


FluctuationResult = TestResult[VarianceRatios | FluctuationObstacle]


class _Axis(NamedTuple):
    """The mean ratio along one total, and its slopes in that total's value and variance."""

    ratio: float
    by_value: Floats
    by_variance: Floats
    truncation: float
    shortfall: float
    finite: float
    scatter: float  # of the ratio itself, over the grid


def _along(grid: Grid, axis: int, read: Readings, seen: Variances, agents: int) -> _Axis | None:
    error = np.sqrt(seen.covariance[:, axis, axis])
    edges = ratios_along(grid, axis, read, agents, seen.variance[:, axis], error)
    if edges is None or edges.convex.all():
        return None
    weights = edges.weights()
    shares = np.bincount(edges.ends.ravel(), np.repeat(weights / 2, 2), len(grid))
    shortfall = shares @ seen.shortfall[:, axis]
    chance = shares**2 @ (seen.shortfall[:, axis] - shortfall) ** 2 / (1 - shares @ shares)
    return _Axis(
        ratio=float(weights @ edges.ratio),
        by_value=weights @ edges.by_value,
        by_variance=weights @ edges.by_variance,
        truncation=edges.bias(weights),
        shortfall=max(float(shortfall**2 - _SURE**2 * chance), 0.0) ** 0.5,
        finite=float(shares @ seen.finite[:, axis]),
        scatter=edges.scatter(),
    )


def _covariance(found: dict[int, _Axis], read: Readings, seen: Variances) -> Floats:
    fields = map(np.array, zip(*found.values(), strict=True))
    ratio, by_value, by_variance, truncation, shortfall, finite, _ = fields
    part = np.ix_(range(len(read)), list(found), list(found))
    noise = np.einsum("ap,pab,bp->ab", by_value, read.covariance[part], by_value)
    noise += np.einsum("ap,pab,bp->ab", by_variance, seen.covariance[part], by_variance)
    # These errors may be the same along every total, or may not.
    for bias in (truncation, ratio * shortfall, np.maximum(ratio, 1) * finite):
        noise += np.outer(bias, bias) + np.diag(bias**2) / 2
    return noise


def _judged(found: dict[int, _Axis], covariance: Floats, gaps: dict[int, Gap]) -> FluctuationResult:
    """Test the goods that have no gap. Those that have one stand in the way of its holding."""
    ratios, scatters = np.array([(axis.ratio, axis.scatter) for axis in found.values()]).T
    tested = np.array([good not in gaps for good in found])
    test, mean, departure, detectable, extent = ChiSquare(), None, None, None, None
    if tested.any():
        part, off = np.ix_(tested, tested), ratios[tested] - 1
        test = ChiSquare.of(float(off @ np.linalg.solve(covariance[part], off)), len(off))
        weights = np.maximum(np.diag(covariance[part]), _GOOD**2) ** -1
        weights /= weights.sum()
        if test.holds:
            information = np.linalg.inv(covariance[part]).sum()
            detectable = float(np.sqrt(noncentrality(test.dof) / information))
        else:  # a mean of ratios that differ depends on their weights
            covariance = covariance + np.diag(scatters**2)
            extent = float(np.abs(off).max())
        mean = float(weights @ ratios[tested]), float(np.sqrt(weights @ covariance[part] @ weights))
        errors = np.sqrt(np.diag(covariance[part]))
        surest = np.abs(off / errors).argmax()
        departure = Departure.of(off[surest], errors[surest])

    pairs = zip(ratios.tolist(), np.sqrt(np.diag(covariance)).tolist(), strict=True)
    each = dict(zip(found, pairs, strict=True))
    uneven = [good for good, axis in found.items() if axis.scatter and good not in gaps]
    outcome = Outcome.FAILS
    if test.holds is not False:
        gaps = {good: Gap.TOO_FEW for good, (_, error) in each.items() if error > _VAGUE} | gaps
        outcome = Outcome.NOT_MADE if gaps else Outcome.HOLDS
    detail = VarianceRatios(test, mean, each, gaps, uneven)
    return TestResult(outcome, detail, test.p_value, departure, detectable, extent)


def judge(evidence: Evidence) -> FluctuationResult | None:
    if evidence.run is None or not evidence.agents:
        return None
    read, singles, agents = evidence.surface.readings, evidence.run.singles, evidence.agents
    if not evidence.surface.grid.axes:
        return TestResult(Outcome.NOT_MADE, FluctuationObstacle.ONE_POINT)
    seen = Variances.of(singles, read.totals.shape[1])
    seen = seen.pooled(point_of(singles, read.totals), len(read))
    known = np.isfinite(seen.variance[:, 0])
    read, seen = read[known], Variances(*(x[known] for x in seen))
    grid = Grid(read.totals)
    along = {good: _along(grid, good, read, seen, agents) for good in grid.axes}
    found = {good: axis for good, axis in along.items() if axis}
    if not found:
        if known.all():
            return TestResult(Outcome.NOT_MADE, FluctuationObstacle.NO_CURVATURE)
        if "holdings" in singles and singles["holdings"].notna().all():
            return TestResult(Outcome.NOT_MADE, FluctuationObstacle.FEW_SNAPSHOTS)
        return TestResult(Outcome.NOT_MADE, FluctuationObstacle.NO_HOLDINGS)
    lacking = [good for good in evidence.surface.grid.axes if good not in found]
    gaps = {good: Gap.NO_CURVATURE if good in grid.axes else Gap.NO_AXIS for good in lacking}
    gaps |= {good: Gap.TOO_SLOW for good, axis in found.items() if not axis.shortfall < _VAGUE}
    return _judged(found, _covariance(found, read, seen), gaps)
