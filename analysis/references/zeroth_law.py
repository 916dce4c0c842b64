"""The zeroth law: a second reference, calibrated against the first, must give its temperature.

The economy and the two references make a triangle of contacts. It closes by itself if any two of
them are the same, and nearly so if they are nearly the same. So the test has power only where all
three differ.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.estimators.chi_square import sidak, sidak_level
from analysis.outcomes import Outcome, Role, TestResult
from analysis.readings import Readings
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.meters import FINITE
from analysis.verdicts.scatter import Comparison, compare

# A departure shrinks in proportion to the least difference among the three. Members that differ by
# less than this would show only a small part of what the rest of the family may.
LEAST_CONTRAST = 0.2


class Calibrated(NamedTuple):
    """The readings by one further reference, on the scale of the first."""

    readings: pd.DataFrame  # a row for each point, with the `code` of its status too
    words: str  # its traits, as in "keep = 0.9"
    has_twins: bool  # whether the spec makes two of the three the same
    # [reading, member, 2]: for the economy and the two references, at one temperature, the mean
    # holding and the standard deviation over that mean.
    members: Floats

    @property
    def contrast(self) -> float:
        """How far the two most alike of the three differ, in the logarithm of either figure."""
        logs = np.log(np.maximum(self.members, np.finfo(float).tiny)).mean(axis=0)
        return min(float(np.abs(one - other).max()) for one, other in combinations(logs, 2))


class Triangles(NamedTuple):
    compared: list[tuple[Calibrated, Comparison]]
    unread: list[Calibrated]  # those with no sound reading to compare


ZerothLawResult = TestResult[Triangles]


def role_in(evidence: Evidence, result: ZerothLawResult) -> Role:
    """A triangle that must close, and does not, shows a fault in the measurement."""
    failed = [reference for reference, found in result.detail.compared if found.shift]
    return Role.CHECK if any(reference.has_twins for reference in failed) else Role.THEORY


def judge(evidence: Evidence) -> ZerothLawResult:
    references, agents = evidence.of_the_method, evidence.agents
    assert isinstance(references, list) and agents
    detail = Triangles([], [])
    if not references:
        return TestResult(Outcome.NOT_MADE, detail)
    level = sidak_level(len(references))
    for reference in references:
        other = Readings.of(reference.readings, evidence.every.origin)
        comparison = compare(evidence.every, other, agents, FINITE / agents, level)
        if comparison:
            detail.compared.append((reference, comparison))
        else:
            detail.unread.append(reference)

    failed = [one for _, one in detail.compared if one.shift]
    if detail.unread and not failed:
        return TestResult(Outcome.NOT_MADE, detail)
    p_value = sidak(min(one.test.p_value or 0.0 for _, one in detail.compared), len(references))
    if failed:
        worst = max(failed, key=lambda one: one.size)
        return TestResult(Outcome.FAILS, detail, p_value, worst.departure, extent=worst.size)

    distinct = [(reference, one) for reference, one in detail.compared if not reference.has_twins]
    if not distinct:
        return TestResult(Outcome.BY_CONSTRUCTION, detail, sole_evidence=True)
    has_power = any(reference.contrast >= LEAST_CONTRAST for reference, _ in distinct)
    found = [one for _, one in distinct]
    return TestResult(
        Outcome.HOLDS if has_power else Outcome.INCONCLUSIVE,
        detail,
        p_value,
        departure=max((one.departure for one in found), key=lambda x: abs(x.estimate) / x.error),
        detectable=max(one.size for one in found),
        extent=max(one.bound for one in found),
    )
