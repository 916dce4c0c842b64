"""Tests that readings which should be equal are: across points, meters and replicas."""

from typing import Any

import numpy as np

from analysis.grid import varying
from analysis.readings import ROUNDING, Floats, Indices, Readings, total_name, value_name
from analysis.verdict import ChiSquare, Verdict, untested, with_error

_FLOOR = 100 * ROUNDING


def _floored(readings: Readings) -> Floats:
    """The covariance, made invertible where a reading is exact."""
    variance = np.einsum("pkk->pk", readings.covariance)
    worth = np.abs(readings.values * readings.totals).max(axis=1, keepdims=True)
    floor = (_FLOOR * worth / readings.totals) ** 2 + 1e-9 * variance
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


def _overall(readings: Readings, point_of: Indices) -> ChiSquare:
    chi2, dof = scatter(readings, point_of)
    return ChiSquare.of(chi2.sum(), max(dof.sum(), 1))


def replicas_agree(replicas: Readings) -> tuple[Verdict, ChiSquare]:
    """Sound readings of single replicas, several to a point."""
    name, point_of = "replica agreement", np.unique(replicas.totals, axis=0, return_inverse=True)[1]
    if len(replicas) <= point_of.max(initial=-1) + 1:
        return untested(name, "no point has two sound replicas"), ChiSquare()
    test = _overall(replicas, point_of.ravel())
    sentence = (
        f"The replicas agree within their error bars ({test})."
        if test.holds
        else f"The replicas differ by more than their error bars, so these are too small ({test})."
    )
    return Verdict(name, test.holds, sentence), test


def meter_independence(first: Readings, second: Readings) -> tuple[Verdict, ChiSquare]:
    """Two meters' readings at the same points."""
    name, both = "meter independence", first.sound & second.sound
    if not both.any():
        return untested(name, "no point has a sound reading from both meters"), ChiSquare()
    first, second = first[both], second[both]
    pair = Readings(*(np.concatenate(x) for x in zip(*map(_fields, (first, second)), strict=True)))
    test = _overall(pair, np.tile(np.arange(len(first)), 2))
    shift = (second.values - first.values) * first.totals
    share = shift.mean(axis=0) / np.abs(first.values * first.totals).mean(axis=0)
    k = int(np.abs(share).argmax())
    sentence = (
        f"A second meter gives the same readings within the errors ({test})."
        if test.holds
        else f"The readings depend on the meter, so they are not the economy's alone: the second "
        f"reads {value_name(k)} {abs(share[k]):.2%} {'higher' if share[k] > 0 else 'lower'} on "
        f"average ({test})."
    )
    return Verdict(name, test.holds, sentence), test


def _fields(readings: Readings) -> tuple[np.ndarray, ...]:
    return readings.totals, readings.values, readings.covariance, readings.sound


def pure_money(readings: Readings, agents: int | None) -> tuple[Verdict, dict[str, Any]]:
    """Whether beta M / N is one constant, eta. Without N, the constant is given as eta N."""
    name = "pure money"
    if 0 not in varying(readings.totals):
        return untested(name, f"{total_name(0)} is not an axis"), ChiSquare()._asdict()
    money = readings.totals[:, 0] / (agents or 1)
    worth, label = readings.values[:, 0] * money, "eta" if agents else "eta N"
    quantity, key = "beta M / N" if agents else "beta M", label.replace(" ", "_")
    if not readings.has_errors([0]):
        reason = f"the readings have no errors; {quantity} is {worth.mean():.5g} on average"
        return untested(name, reason), ChiSquare()._asdict() | {key: float(worth.mean())}
    variance = readings.covariance[:, 0, 0] * money**2 + (_FLOOR * (np.abs(worth).max() or 1)) ** 2
    eta, error = np.average(worth, weights=1 / variance), (1 / variance).sum() ** -0.5
    test = ChiSquare.of(((worth - eta) ** 2 / variance).sum(), len(worth) - 1)
    sentence = (
        f"Money is pure within the errors: {quantity} is constant, with {label} = "
        f"{with_error(eta, error)} ({test})."
        if test.holds
        else f"Money is not pure: {quantity} ranges from {worth.min():.5g} to {worth.max():.5g} "
        f"({test})."
    )
    numbers = test._asdict() | {key: float(eta), f"{key}_err": float(error)}
    return Verdict(name, test.holds, sentence), numbers
