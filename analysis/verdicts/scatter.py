"""The chi-square of readings that should be equal."""

import numpy as np

from analysis.readings import ROUNDING, Floats, Indices, Readings
from analysis.verdicts.base import ChiSquare

FLOOR = 100 * ROUNDING


def _floored(readings: Readings) -> Floats:
    """The covariance, made invertible where a reading is exact."""
    variance = np.einsum("pkk->pk", readings.covariance)
    worth = np.abs(readings.values * readings.totals).max(axis=1, keepdims=True)
    floor = (FLOOR * worth / readings.totals) ** 2 + 1e-9 * variance
    return readings.covariance + floor[:, :, None] * np.eye(floor.shape[1])


def scatter(readings: Readings, point_of: Indices) -> tuple[Floats, Indices]:
    """For each point, the chi-square of its readings about their best common value, and the dof."""
    points, width = point_of.max(initial=-1) + 1, readings.values.shape[1]
    weight = np.linalg.inv(_floored(readings))
    origin = np.zeros((points, width))
    origin[point_of] = readings.values
    offset = (readings.values - origin[point_of])[:, :, None]
    total, pull = np.zeros((points, width, width)), np.zeros((points, width, 1))
    np.add.at(total, point_of, weight)
    np.add.at(pull, point_of, weight @ offset)
    counts = np.bincount(point_of, minlength=points)
    total[counts == 0] = np.eye(width)
    gap = offset - np.linalg.solve(total, pull)[point_of]
    chi2 = np.zeros(points)
    np.add.at(chi2, point_of, (gap * (weight @ gap)).sum(axis=(1, 2)))
    noisy = np.zeros((points, width), bool)  # exact readings have no freedom to differ
    np.logical_or.at(noisy, point_of, np.einsum("pkk->pk", readings.covariance) > 0)
    return chi2, np.maximum(counts - 1, 0) * noisy.sum(axis=1)


def overall(readings: Readings, point_of: Indices) -> ChiSquare:
    chi2, dof = scatter(readings, point_of)
    return ChiSquare.of(chi2.sum(), max(dof.sum(), 1))
