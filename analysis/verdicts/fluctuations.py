"""Fluctuations: whether holdings vary as much as the curvature of S says that they should.

They do if S is the logarithm of a count of the economy's states. The theory does not need that, so
this is a finding of its own and refutes nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.curvature.ratios import ratios_along
from analysis.curvature.variances import Variances, point_of
from analysis.estimators.chi_square import ChiSquare, noncentrality
from analysis.fit.grid import Grid
from analysis.readings import Readings, total_name
from analysis.verdicts.base import Departure, Evidence, Finding, Role, Test
from analysis.words import listed, with_error

_VAGUE = 0.25  # an error or a shortfall past which a ratio says nothing
_SURE = 2  # standard errors of a shortfall that are put down to chance
_GOOD = 0.01  # totals with errors below this count alike in the mean


class _Gap(NamedTuple):
    reason: str
    advice: str


_NO_AXIS = _Gap("the sound points do not differ in it", "vary every total")
_NO_CURVATURE = _Gap("S does not curve downward along it", "add points")
_TOO_FEW = _Gap("the agents or the points are too few", "add points, or agents")
_TOO_SLOW = _Gap(
    "agents' holdings move too slowly to show their own means, or move together too widely, so "
    "that its ratio may be far too low",
    "ask for a tighter precision, which watches for longer",
)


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
    if not (edges := ratios_along(grid, axis, read, agents, seen.variance[:, axis], error)):
        return None
    if edges.convex.all():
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


def _untested(reason: str, advice: str = "") -> Finding:
    return TEST.untested(
        reason, advice, ratio=None, ratio_err=None, size=None, totals={}, ratios={}
    )


def judge(evidence: Evidence) -> Finding | None:
    if evidence.singles is None or not evidence.agents:
        return None
    read, singles, agents = evidence.surface.readings, evidence.singles, evidence.agents
    if not evidence.surface.grid.axes:
        return _untested("there is only one sound point, or none")
    seen = Variances.of(singles, read.totals.shape[1])
    seen = seen.pooled(point_of(singles, read.totals), len(read))
    known = np.isfinite(seen.variance[:, 0])
    read, seen = read[known], Variances(*(x[known] for x in seen))
    grid = Grid(read.totals)
    found = {k: axis for k in grid.axes if (axis := _along(grid, k, read, seen, agents))}
    if not found:
        if "holdings" in singles and singles["holdings"].notna().all() and not known.all():
            return _untested("snapshots were too few, or agents watch most of the economy")
        if not known.all():
            return _untested("readings of format 1 keep no holdings; add a replica to test it")
        return _untested("S curves downward between no two neighbouring points")
    goods = evidence.surface.grid.axes
    gaps = {k: _NO_CURVATURE if k in grid.axes else _NO_AXIS for k in goods if k not in found}
    gaps |= {k: _TOO_SLOW for k, axis in found.items() if not axis.shortfall < _VAGUE}
    return _finding(found, _covariance(found, read, seen), gaps)


def _finding(found: dict[int, _Axis], covariance: Floats, gaps: dict[int, _Gap]) -> Finding:
    """`gaps` are the goods that cannot be tested. They stand in the way of the test's holding."""
    ratios, scatters = np.array([(axis.ratio, axis.scatter) for axis in found.values()]).T
    tested = np.array([good not in gaps for good in found])
    test, numbers = ChiSquare(), dict[str, Any](ratio=None, ratio_err=None, size=None)
    if tested.any():
        part, off = np.ix_(tested, tested), ratios[tested] - 1
        test = ChiSquare.of(float(off @ np.linalg.solve(covariance[part], off)), len(off))
        weights = np.maximum(np.diag(covariance[part]), _GOOD**2) ** -1
        weights /= weights.sum()
        if not test.holds:  # a mean of ratios that differ depends on their weights
            covariance = covariance + np.diag(scatters**2)
        detectable = np.sqrt(noncentrality(test.dof) / np.linalg.inv(covariance[part]).sum())
        numbers = {
            "ratio": float(weights @ ratios[tested]),
            "ratio_err": float(np.sqrt(weights @ covariance[part] @ weights)),
            "size": float(detectable if test.holds else np.abs(off).max()),
        }
        errors = np.sqrt(np.diag(covariance[part]))
        numbers |= Departure.of(off[k := np.abs(off / errors).argmax()], errors[k]).numbers
    each = dict(
        zip(
            found,
            zip(ratios.tolist(), np.sqrt(np.diag(covariance)).tolist(), strict=True),
            strict=True,
        )
    )
    numbers |= test._asdict()
    numbers["totals"] = {total_name(k): {"ratio": r, "ratio_err": e} for k, (r, e) in each.items()}
    numbers["ratios"] = {total_name(k): ratio for k, (ratio, _) in each.items()}
    shown = listed([f"{with_error(*pair)} for {total_name(k)}" for k, pair in each.items()])
    stated = f"their variance over what its curvature predicts is {shown}"
    if failed := tested.any() and not test.holds:
        sentence = (
            f"Holdings do not fluctuate as S says: {stated} ({test}). So S is not the logarithm of "
            "a count of states, which the theory does not need it to be."
        )
        if uneven := [total_name(k) for k, axis in found.items() if axis.scatter and k not in gaps]:
            sentence += (
                f" Along {listed(uneven)} the ratio differs from place to place, and its error "
                "includes that spread."
            )
    else:
        gaps = {k: _TOO_FEW for k, (_, error) in each.items() if error > _VAGUE} | gaps
        sentence = f"It is not known whether holdings fluctuate as S says: {stated}."
        if not gaps:
            sentence = f"Holdings fluctuate as S says: {stated} ({test})."
    for good, gap in sorted(gaps.items()):
        sentence += f" {total_name(good)} was not tested, as {gap.reason}."
    if gaps and not failed:
        return Finding(None, sentence, numbers, gaps[min(gaps)].advice, tested=False)
    return Finding(not failed, sentence, numbers)


TEST = Test("fluctuations", Role.FINDING, judge)
