"""Pure money: whether beta M / N is one constant, eta. Without N, it is given as eta N."""

import numpy as np

from analysis.estimators.chi_square import ChiSquare
from analysis.fit.grid import varying
from analysis.readings import total_name
from analysis.verdicts.base import BY_CONSTRUCTION, Departure, Evidence, Finding, Role, Test
from analysis.verdicts.scatter import FLOOR, detectable
from analysis.words import percent, with_error


def judge(evidence: Evidence) -> Finding:
    readings, agents = evidence.surface.readings, evidence.agents
    if 0 in varying(evidence.every.totals) and 0 not in varying(readings.totals):
        return TEST.untested(f"the sound points do not differ in {total_name(0)}")
    if 0 not in varying(readings.totals):
        return TEST.untested(f"{total_name(0)} is not an axis")
    money = readings.totals[:, 0] / (agents or 1)
    etas, label = readings.values[:, 0] * money, "eta" if agents else "eta N"
    quantity, key = "beta M / N" if agents else "beta M", label.replace(" ", "_")
    if not readings.has_errors([0]):
        reason = f"the readings have no errors; {quantity} is {etas.mean():.5g} on average"
        return TEST.untested(reason, "", **{key: float(etas.mean())})
    variance = readings.covariance[:, 0, 0] * money**2 + (FLOOR * (np.abs(etas).max() or 1)) ** 2
    eta, error = np.average(etas, weights=1 / variance), (1 / variance).sum() ** -0.5
    test = ChiSquare.of(((etas - eta) ** 2 / variance).sum(), len(etas) - 1)
    scale = np.abs(etas).mean() or 1.0
    size = detectable(test, (scale / error) ** 2) if test.holds else float(np.std(etas) / scale)
    sentence = (
        f"Money is pure within the errors: {quantity} is constant, with {label} = "
        f"{with_error(eta, error)}, and a spread of {percent(size)} would have been found ({test})."
        if test.holds
        else f"Money is not pure: {quantity} ranges from {etas.min():.5g} to {etas.max():.5g}, a "
        f"spread of {percent(size)} ({test})."
    )
    numbers = test._asdict() | {key: float(eta), f"{key}_err": float(error), "size": size}
    numbers |= Departure.of_test(test, error / scale).numbers
    if evidence.blind:
        sentence = (
            "Pure money says nothing of this model: power-law agents give a constant beta M / N by "
            "construction, wherever their shares of the money stay the same."
        )
        return Finding(None, sentence, numbers, outcome=BY_CONSTRUCTION)
    return Finding(test.holds, sentence, numbers)


TEST = Test("pure money", Role.FINDING, judge)
