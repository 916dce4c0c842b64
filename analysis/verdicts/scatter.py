"""Cochran's Q for readings that should be equal."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.estimators.chi_square import LEVEL, ChiSquare, noncentrality
from analysis.estimators.heterogeneity import cochran_q
from analysis.readings import ROUNDING, Readings, value_name
from analysis.verdicts.base import Departure
from analysis.words import counted, percent

FLOOR = 100 * ROUNDING  # the relative standard error of an exact reading
_RIDGE = 1e-9  # on each variance, for values whose errors are perfectly correlated


def _floored(readings: Readings) -> Floats:
    """The covariance, made invertible where a reading is exact."""
    variance = np.einsum("pkk->pk", readings.covariance)
    largest = np.abs(readings.values * readings.totals).max(axis=1, keepdims=True)
    floor = (FLOOR * largest / readings.totals) ** 2 + _RIDGE * variance
    return readings.covariance + floor[:, :, None] * np.eye(floor.shape[1])


def scatter(readings: Readings, groups: Indices) -> tuple[Floats, Indices]:
    """For each group of readings, the chi-square about their best common value, and its dof."""
    found, width = cochran_q(readings.values, _floored(readings), groups), readings.values.shape[1]
    noisy = np.zeros(found.mean.shape, bool)  # exact readings have no freedom to differ
    np.logical_or.at(noisy, groups, np.einsum("pkk->pk", readings.covariance) > 0)
    return found.q, found.dof // width * noisy.sum(axis=1)


def detectable(test: ChiSquare, information: float) -> float:
    """The share by which all values would have to shift for the test to have its stated power.

    `information` is the chi-square that a shift of their whole size would give.
    """
    return float(np.sqrt(noncentrality(test.dof) / information))


class Comparison(NamedTuple):
    """Two sets of readings of the same points."""

    test: ChiSquare
    points: int
    size: float  # as in `Finding`
    difference: str  # how the second differs, as in "nu1 3.5% higher on average"
    departure: Departure  # of the value that differs most surely
    bound: float  # the largest shift that it leaves possible in any one value
    missed: float  # the largest such shift that it could have missed

    @property
    def numbers(self) -> dict[str, Any]:
        return self.test._asdict() | {"size": self.size} | self.departure.numbers

    @property
    def within(self) -> str:
        return (
            f"at {counted(self.points, 'point')}, where a difference of {percent(self.size)} would "
            f"have been found ({self.test})"
        )


def compare(
    first: Readings,
    second: Readings,
    agents: int | None,
    allowed: float = 0.0,
    level: float = LEVEL,
    multiple: int = 1,
) -> Comparison | None:
    """None if no point is sound in both.

    `allowed` is a further error of the second readings, as a share. They differ at p below `level`.
    Every share is of this `multiple` of the values, but for that in the words of a difference.
    """
    if not (both := first.sound & second.sound).any():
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
        return Comparison(test, len(first), size, "", surest, *bounds)
    k, worst = int((shifts**2).sum(axis=0).argmax()), int(chi2.argmax())
    found, where = means[k], "on average"
    if found.estimate**2 < (shifts[:, k] ** 2).mean() / 2:  # no one shift sums it up
        k = int(np.abs(shifts[worst]).argmax())
        found = Departure.of(shifts[worst, k], np.sqrt(noise[worst, k] + allowed**2))
        where = f"at {first.describe(worst)}"
    size, way = abs(found.estimate), "higher" if found.estimate > 0 else "lower"
    words = f"{value_name(k)} {percent(multiple * size)} {way} {where}"
    if multiple > 1:
        words += f", which is {percent(size)} of its tilt"
    return Comparison(test, len(first), size, words, found, *bounds)
