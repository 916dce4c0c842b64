"""Pure money: whether beta M / N is one constant, eta. Without N, it is given as eta N."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.chi_square import ChiSquare
from analysis.fit.grid import varying
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.scatter import FLOOR, detectable


class PureMoneyObstacle(Enum):
    """Why the test could not be made."""

    NO_AXIS = auto()
    NO_SOUND_AXIS = auto()


class Exponents(NamedTuple):
    """The exponent of money at each point, and their mean. It has no error if they have none."""

    test: ChiSquare
    etas: Floats
    mean: float
    error: float | None


PureMoneyResult = TestResult[Exponents | PureMoneyObstacle]


def judge(evidence: Evidence) -> PureMoneyResult:
    readings = evidence.surface.readings
    if 0 not in varying(evidence.every.totals):
        return TestResult(Outcome.NOT_MADE, PureMoneyObstacle.NO_AXIS)
    if 0 not in varying(readings.totals):
        return TestResult(Outcome.NOT_MADE, PureMoneyObstacle.NO_SOUND_AXIS)
    money = readings.totals[:, 0] / (evidence.agents or 1)
    etas = readings.values[:, 0] * money
    if not readings.has_errors([0]):
        return TestResult(Outcome.NOT_MADE, Exponents(ChiSquare(), etas, float(etas.mean()), None))

    variance = readings.covariance[:, 0, 0] * money**2 + (FLOOR * (np.abs(etas).max() or 1)) ** 2
    eta, error = np.average(etas, weights=1 / variance), (1 / variance).sum() ** -0.5
    test = ChiSquare.of(((etas - eta) ** 2 / variance).sum(), len(etas) - 1)
    scale = np.abs(etas).mean() or 1.0
    outcome = Outcome.HOLDS if test.holds else Outcome.FAILS
    return TestResult(
        Outcome.BY_CONSTRUCTION if evidence.insensitive_to_dynamics else outcome,
        Exponents(test, etas, float(eta), float(error)),
        test.p_value,
        Departure.of_test(test, error / scale),
        detectable=detectable(test, (scale / error) ** 2) if test.holds else None,
        extent=None if test.holds else float(np.std(etas) / scale),
    )
