"""Replica agreement: whether single readings of a point differ by no more than their errors.

Cochran's Q splits into independent parts, within and between the starts. The second is the test of
start independence, so this is the first. With one reading from each start there is no first part.
"""

import math

import pandas as pd

from analysis.arrays import Indices
from analysis.estimators.chi_square import ChiSquare, detectable_variance_ratio
from analysis.readings import Readings, goods_in, total_name
from analysis.verdicts.base import Departure, Evidence, Finding, Role, Test
from analysis.verdicts.scatter import scatter
from analysis.words import percent

_ADVICE = "ask for a tighter precision, which runs for longer, and add replicas"
_SAME = (
    "With one replica from each start, replica agreement is the same comparison as start "
    "independence, and no second finding; a third replica would test the error bars alone."
)


def _repeats(singles: pd.DataFrame, keys: list[str]) -> Indices | None:
    """Each reading's group, or None if no two share these keys."""
    groups = singles.groupby(keys).ngroup().to_numpy()
    return groups if len(groups) > groups.max(initial=-1) + 1 else None


def judge(evidence: Evidence) -> Finding | None:
    """The size is a share of the error bars: by how much the scatter exceeds them."""
    if (singles := evidence.singles) is None:
        return None
    totals = [total_name(k) for k in range(goods_in(singles) + 1)]
    within = _repeats(singles, [*totals, "start"])
    if (groups := _repeats(singles, totals) if within is None else within) is None:
        return TEST.untested("no point has two sound replicas")
    chi2, dof = scatter(Readings.of(singles, evidence.every.origin), groups)
    test = ChiSquare.of(chi2.sum(), max(dof.sum(), 1))
    if test.holds:
        size = math.sqrt(detectable_variance_ratio(test.dof)) - 1
        sentence = (
            f"The replicas agree within their error bars, and a scatter {percent(size)} wider "
            f"would have been found ({test})."
        )
    else:
        size = math.sqrt(chi2.sum() / test.dof) - 1
        sentence = (
            f"Replicas from the same start differ by {size + 1:.3g} times their error bars, so "
            f"these are too small ({test})."
        )
    ratio = math.sqrt(chi2.sum() / test.dof)
    departure = Departure.of(ratio - 1, max(ratio, 1) / math.sqrt(2 * test.dof))
    numbers = test._asdict() | {"size": size} | departure.numbers
    if within is None:
        return Finding(test.holds, _SAME, numbers, _ADVICE, outcome="not tested")
    return Finding(test.holds, sentence, numbers, _ADVICE)


TEST = Test("replica agreement", Role.CHECK, judge)
