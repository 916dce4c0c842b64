"""Meter independence: whether two meters read the same at the same points."""

import numpy as np

from analysis.readings import Readings, value_name
from analysis.verdicts.base import Evidence, Finding, Test
from analysis.verdicts.scatter import overall


def _fields(readings: Readings) -> tuple[np.ndarray, ...]:
    return readings.totals, readings.values, readings.covariance, readings.sound


def judge(evidence: Evidence) -> Finding | None:
    first, second = evidence.every, evidence.second_meter
    if second is None:
        return None
    if not (both := first.sound & second.sound).any():
        return TEST.untested("no point has a sound reading from both meters")
    first, second = first[both], second[both]
    pair = Readings(*(np.concatenate(x) for x in zip(*map(_fields, (first, second)), strict=True)))
    test = overall(pair, np.tile(np.arange(len(first)), 2))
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
    return Finding(test.holds, sentence, test._asdict())


TEST = Test("meter independence", judge)
