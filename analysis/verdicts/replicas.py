"""Replica agreement: whether single readings of a point differ by no more than their errors."""

import numpy as np

from analysis.readings import Readings
from analysis.verdicts.base import Evidence, Finding, Test
from analysis.verdicts.scatter import overall


def judge(evidence: Evidence) -> Finding | None:
    if evidence.singles is None:
        return None
    replicas = Readings.of(evidence.singles)
    point_of = np.unique(replicas.totals, axis=0, return_inverse=True)[1].ravel()
    if len(replicas) <= point_of.max(initial=-1) + 1:
        return TEST.untested("no point has two sound replicas")
    test = overall(replicas, point_of)
    sentence = (
        f"The replicas agree within their error bars ({test})."
        if test.holds
        else f"The replicas differ by more than their error bars, so these are too small ({test})."
    )
    return Finding(test.holds, sentence, test._asdict())


TEST = Test("replica agreement", judge)
