"""Start independence: whether equal shares and a very unequal state lead to the same readings."""

from enum import Enum, auto
from typing import NamedTuple

from analysis.arrays import Flags
from analysis.outcomes import Outcome, Role, TestResult
from analysis.readings import Readings
from analysis.status import StatusCode
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.scatter import Comparison, compare


class StartsObstacle(Enum):
    """Why the test could not be made."""

    NO_STARTS = auto()
    NO_SOUND_PAIR = auto()


class Remembered(NamedTuple):
    """The points whose status shows that the economy did not forget its start."""

    code: StatusCode
    points: Flags


StartsResult = TestResult[Comparison | Remembered | StartsObstacle]


def role_in(evidence: Evidence, result: StartsResult) -> Role:
    """Readings that could never have had two starts are judged without this test."""
    return Role.FINDING if result.detail is StartsObstacle.NO_STARTS else Role.PRECONDITION


def judge(evidence: Evidence) -> StartsResult:
    if evidence.run is None or evidence.run.starts is None:
        return TestResult(Outcome.NOT_MADE, StartsObstacle.NO_STARTS)
    tables = evidence.run.starts.equal, evidence.run.starts.unequal
    equal, unequal = (Readings.of(table, evidence.every.origin) for table in tables)
    found = compare(equal, unequal, evidence.agents)
    if found and found.shift:
        p_value = found.test.p_value
        return TestResult(Outcome.FAILS, found, p_value, found.departure, extent=found.size)

    condensed = [(table["code"] == StatusCode.CONDENSED).to_numpy(bool) for table in tables]
    from_one_start = (equal.sound & condensed[1]) | (unequal.sound & condensed[0])
    if from_one_start.any():
        return TestResult(Outcome.FAILS, Remembered(StatusCode.CONDENSED, from_one_start))
    stuck = [(table["code"] == StatusCode.STUCK).to_numpy(bool) for table in tables]
    if (stuck[0] | stuck[1]).any():
        return TestResult(Outcome.FAILS, Remembered(StatusCode.STUCK, stuck[0] | stuck[1]))
    if found is None:
        return TestResult(Outcome.NOT_MADE, StartsObstacle.NO_SOUND_PAIR)
    p_value = found.test.p_value
    return TestResult(Outcome.HOLDS, found, p_value, found.departure, found.size, found.bound)
