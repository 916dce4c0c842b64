"""Replica agreement: whether single readings of a point differ by no more than their errors.

Cochran's Q splits into independent parts, within and between the starts. The second is the test of
start independence, so this is the first. With one reading from each start there is no first part.
"""

import math

import pandas as pd

from analysis.arrays import Indices
from analysis.estimators.chi_square import ChiSquare, detectable_variance_ratio
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.readings import Readings, goods_in, total_name
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.scatter import scatter


def _repeats(singles: pd.DataFrame, keys: list[str]) -> Indices | None:
    """Each reading's group, or None if no two share these keys."""
    groups = singles.groupby(keys).ngroup().to_numpy()
    return groups if len(groups) > groups.max(initial=-1) + 1 else None


def judge(evidence: Evidence) -> TestResult[ChiSquare] | None:
    """Compare the scatter of replicas with their error bars, of which its sizes are shares."""
    if evidence.run is None:
        return None
    singles = evidence.run.singles
    totals = [total_name(k) for k in range(goods_in(singles) + 1)]
    within_starts = _repeats(singles, [*totals, "start"])
    groups = _repeats(singles, totals) if within_starts is None else within_starts
    if groups is None:
        return TestResult(Outcome.NOT_MADE, ChiSquare())

    chi2, dof = scatter(Readings.of(singles, evidence.every.origin), groups)
    test = ChiSquare.of(chi2.sum(), max(dof.sum(), 1))
    ratio = math.sqrt(chi2.sum() / test.dof)
    outcome = Outcome.HOLDS if test.holds else Outcome.FAILS
    return TestResult(
        Outcome.DUPLICATE if within_starts is None else outcome,
        test,
        test.p_value,
        Departure.of(ratio - 1, max(ratio, 1) / math.sqrt(2 * test.dof)),
        detectable=math.sqrt(detectable_variance_ratio(test.dof)) - 1 if test.holds else None,
        extent=None if test.holds else ratio - 1,
    )
