"""Cochran's Q for readings that should be equal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.estimators.chi_square import LEVEL, ChiSquare, noncentrality
from analysis.estimators.heterogeneity import cochran_q
from analysis.outcomes import Departure
from analysis.readings import ROUNDING, Readings

FLOOR = 100 * ROUNDING  # the relative standard error of an exact reading
_RIDGE = 1e-9  # on each variance, for values whose errors are perfectly correlated


def _floored(readings: Readings) -> Floats:
    """The covariance, made invertible where a reading is exact."""
    variance = np.einsum("pkk->pk", readings.covariance)
    largest = np.abs(readings.values * readings.totals).max(axis=1, keepdims=True)
    floor = (FLOOR * largest / readings.totals) ** 2 + _RIDGE * variance
    return readings.covariance + floor[:, :, None] * np.eye(floor.shape[1])


def scatter(readings: Readings, groups: Indices) -> tuple[Floats, Indices]:
    """The chi-square of each group of readings about their best common value, and its dof."""
    found, width = cochran_q(readings.values, _floored(readings), groups), readings.values.shape[1]
    noisy = np.zeros(found.mean.shape, bool)  # exact readings have no freedom to differ
    np.logical_or.at(noisy, groups, np.einsum("pkk->pk", readings.covariance) > 0)
    return found.q, found.dof // width * noisy.sum(axis=1)


def detectable(test: ChiSquare, information: float) -> float:
    """The share by which all values would have to shift for the test to have its stated power.

    `information` is the chi-square that a shift of their whole size would give.
    """
    return float(np.sqrt(noncentrality(test.dof) / information))


class Shift(NamedTuple):
    """Where two sets of readings differ most."""

    good: int
    totals: Floats | None  # of the point, or None if one shift sums up all the points


class Comparison(NamedTuple):
    """How a second set of readings of some points differs from the first."""

    test: ChiSquare
    points: int
    size: float  # of the shift that it found or, with none, that it would have found
    shift: Shift | None  # None if they agree
    departure: Departure  # of the value that differs most surely
    bound: float  # the largest shift that it leaves possible in any one value
    missed: float  # the largest such shift that it could have missed


def compare(
    first: Readings,
    second: Readings,
    agents: int | None,
    allowed: float = 0.0,
    level: float = LEVEL,
    multiple: int = 1,
) -> Comparison | None:
    """Compare two sets of readings. The result is None if no point is sound in both.

    `allowed` is a further error of the second readings, as a share. They differ at p below `level`.
    Every share is of this `multiple` of the values.
    """
    both = first.sound & second.sound
    if not both.any():
        return None
    first, second = first[both], second[both]
    scale = multiple * np.maximum(np.abs(first.values), (agents or 0) / first.totals)
    noise = np.einsum("pkk->pk", _floored(first) + _floored(second)) / scale**2
    further = (allowed * scale[:, :, None]) ** 2 * np.eye(scale.shape[1])
    second = replace(second, covariance=second.covariance + further)
    fields = ("totals", "values", "covariance", "sound")
    pair = Readings(*(np.concatenate([getattr(x, k) for x in (first, second)]) for k in fields))
    chi2, dof = scatter(pair, np.tile(np.arange(len(first)), 2))
    test = ChiSquare.of(chi2.sum(), max(dof.sum(), 1))

    shifts, needed = (second.values - first.values) / scale, noncentrality(test.dof, level)
    errors = np.sqrt(noise.mean(axis=0) / len(first) + allowed**2)
    means = list(map(Departure.of, shifts.mean(axis=0), errors))
    missed = float(np.sqrt(needed / (1 / (noise + allowed**2)).sum(axis=0).min()))
    bounds = max(one.bound for one in means), missed
    if (test.p_value or 0) >= level:
        weights = np.linalg.inv(_floored(first) + _floored(second))
        size = float(np.sqrt(needed / np.einsum("pj,pjk,pk->", scale, weights, scale)))
        surest = max(means, key=lambda one: abs(one.estimate) / one.error)
        return Comparison(test, len(first), size, None, surest, *bounds)
    k, worst = int((shifts**2).sum(axis=0).argmax()), int(chi2.argmax())
    found, where = means[k], None
    if found.estimate**2 < (shifts[:, k] ** 2).mean() / 2:  # no one shift sums it up
        k = int(np.abs(shifts[worst]).argmax())
        found = Departure.of(shifts[worst, k], np.sqrt(noise[worst, k] + allowed**2))
        where = first.totals[worst] + first.origin
    return Comparison(test, len(first), abs(found.estimate), Shift(k, where), found, *bounds)
