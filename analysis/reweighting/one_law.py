"""One law: whether the holdings at every point follow from one utility for each agent.

Reweighting rests on this. The theory does not, so a failure refutes nothing: it says only that
holdings alone do not fix S.
"""

from enum import Enum, auto

from analysis.estimators.chi_square import LEVEL
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.reweighting.evidence import holdings_evidence
from analysis.verdicts.evidence import Evidence

# Savers who keep a half bend the log ratio by this much for each factor of e in the totals, and
# their values would be read twice too high. A test that could miss that is no ground for support.
_LARGEST_DETECTABLE_EFFECT = 0.08
_SUSPECT = 0.01  # nor is a p-value below this, which a slight bend often gives


class OneLawObstacle(Enum):
    """Why the test could not be made, or gives no support though it found no bend."""

    NOT_REWEIGHTED = auto()
    FEW_VALUES = auto()
    UNDERPOWERED = auto()
    HINT_OF_A_BEND = auto()


OneLawResult = TestResult[OneLawObstacle | None]


def judge(evidence: Evidence) -> OneLawResult:
    found = holdings_evidence(evidence).straightness
    if found is None:
        return TestResult(Outcome.NOT_MADE, OneLawObstacle.NOT_REWEIGHTED)
    if found.p_value is None:
        return TestResult(Outcome.NOT_MADE, OneLawObstacle.FEW_VALUES)
    departure = Departure.of_square(found.square, found.square_error)
    if found.p_value < LEVEL:
        return TestResult(Outcome.FAILS, None, found.p_value, departure, extent=found.size)
    obstacle = None
    if found.detectable * found.steepness > _LARGEST_DETECTABLE_EFFECT:
        obstacle = OneLawObstacle.UNDERPOWERED
    elif found.p_value < _SUSPECT:
        obstacle = OneLawObstacle.HINT_OF_A_BEND
    outcome = Outcome.INCONCLUSIVE if obstacle else Outcome.HOLDS
    return TestResult(outcome, obstacle, found.p_value, departure, found.detectable, found.size)
