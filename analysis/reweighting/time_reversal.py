"""Time reversal: whether the trajectory of an agent's holdings looks the same run backwards.

Reweighting assumes that agents meet outsiders by their revealed utility. That is credible in
equilibrium, which a histogram cannot tell from a steady state that only looks like it. A failure
refutes nothing, and a pass proves nothing.
"""

from enum import Enum, auto
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from analysis.estimators.chi_square import LEVEL, ChiSquare, noncentrality, sidak
from analysis.outcomes import Departure, Outcome, Role, TestResult
from analysis.reweighting.evidence import holdings_evidence
from analysis.reweighting.sampling.reversal import LARGEST_DETECTABLE_EFFECT, Asymmetry
from analysis.reweighting.sampling.time_reversal import STATISTICS, reversibility_p
from analysis.verdicts.evidence import Evidence


class TimeReversalObstacle(Enum):
    """Why the test could not be made."""

    NO_TRAJECTORY = auto()
    NO_CHANGE = auto()


class Surest(NamedTuple):
    """The holdings whose asymmetry is surest."""

    good: int
    group: int | None  # None if there is only one
    missed: float | None = None  # how far out the values of savers could be, if it has the power


TimeReversalResult = TestResult[Surest | TimeReversalObstacle]


def role_in(evidence: Evidence, result: TimeReversalResult) -> Role:
    """Detailed balance implies time reversal, which then checks only the measurement."""
    return Role.CHECK if evidence.reversible else Role.ASSUMPTION


def judge(evidence: Evidence) -> TimeReversalResult:
    asymmetry = holdings_evidence(evidence).asymmetry
    if not isinstance(asymmetry, Asymmetry):
        return TestResult(Outcome.NOT_MADE, TimeReversalObstacle.NO_TRAJECTORY)
    blocks, _, information = asymmetry
    tested = {}
    for group, good in product(*map(range, blocks.shape[1:3])):
        own = reversibility_p(blocks[:, group, good])
        if own is not None:
            tested[group, good] = own
    if not tested:
        return TestResult(Outcome.NOT_MADE, TimeReversalObstacle.NO_CHANGE)

    (group, good), least = min(tested.items(), key=lambda cell: cell[1])
    skews = blocks[:, group, good, 0]
    departure = Departure.of(skews.mean(), skews.std(ddof=1) / np.sqrt(len(skews)))
    p_value = sidak(least, len(tested))
    surest = Surest(good, group if blocks.shape[1] > 1 else None)
    if p_value < LEVEL:
        return TestResult(Outcome.FAILS, surest, p_value, departure, extent=abs(departure.estimate))

    needed = noncentrality(STATISTICS, LEVEL / len(tested))
    detectable = departure.error * needed**0.5
    unit = min(float(information.min() + 1e-300) ** -0.5, 1.0)  # an error of the values
    missed = unit * needed**0.5
    if missed > LARGEST_DETECTABLE_EFFECT:
        outcome = Outcome.HOLDS if evidence.reversible else Outcome.INCONCLUSIVE
        return TestResult(outcome, surest, p_value, departure, detectable)
    left = Departure.of_test(ChiSquare.of(chdtri(STATISTICS, least), STATISTICS), unit)
    surest, extent = surest._replace(missed=missed), max(missed, left.bound)
    return TestResult(Outcome.HOLDS, surest, p_value, departure, detectable, extent)
