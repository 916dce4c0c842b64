"""Start independence: whether equal shares and a very unequal state lead to the same readings."""

from analysis.estimators.chi_square import ChiSquare
from analysis.readings import Readings
from analysis.status import StatusCode
from analysis.verdicts.base import Evidence, Finding, Role, Test
from analysis.verdicts.scatter import compare
from analysis.words import counted


def judge(evidence: Evidence) -> Finding:
    if (run := evidence.run) is None or run.starts is None:
        return TEST.inapplicable("a table does not say how its economy started")
    tables, fix = run.starts[:2], run.starts.advice
    equal, unequal = (Readings.of(table, evidence.every.origin) for table in tables)
    condensed, stuck = (
        [(table["code"] == code).to_numpy(bool) for table in tables]
        for code in (StatusCode.CONDENSED, StatusCode.STUCK)
    )
    split = (equal.sound & condensed[1]) | (unequal.sound & condensed[0])
    found = compare(equal, unequal, evidence.agents)
    opening = "The readings depend on the start, so the economy had not found one steady state"
    if found and not found.test.holds:
        sentence = f"{opening}: a very unequal start reads {found.difference} ({found.test})."
        return Finding(False, sentence, found.numbers, fix)
    for points, sign in (
        (split, "a fortune condensed from one start alone"),
        (stuck[0] | stuck[1], "agents kept the spread that the start gave them"),
    ):
        if points.any():
            where = f"{counted(points.sum(), 'point')}, first at {equal.describe(points.argmax())}"
            return Finding(False, f"{opening}: {sign}, at {where}.", ChiSquare()._asdict(), fix)
    if found is None:
        advice = "run the same command again, or fix the unsound points"
        return TEST.untested("no point has sound readings from both starts", advice)
    sentence = f"Equal and very unequal starts give the same readings {found.within}."
    return Finding(True, sentence, found.numbers, within=found.bound)


TEST = Test("start independence", Role.PRECONDITION, judge)
