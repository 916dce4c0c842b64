"""Meter independence: whether two meters read the same at the same points."""

from analysis.readings import Readings
from analysis.verdicts.base import Evidence, Finding, Role, Test
from analysis.verdicts.scatter import compare


def judge(evidence: Evidence) -> Finding:
    if (run := evidence.run) is None or run.other_meter is None:
        return TEST.inapplicable("a table has one meter's readings")
    found = compare(evidence.every, Readings.of(run.other_meter), evidence.agents)
    if found is None:
        advice = "add --second-meter, or run the same command again if the run is unfinished"
        return TEST.untested("no point has a sound reading from both meters", advice)
    first, second = run.exponents
    sentence = (
        f"A second meter gives the same readings within the errors {found.within}."
        if found.test.holds
        else "The readings depend on the meter, so they are not the economy's alone: exponent "
        f"{second:g} in place of {first:g} reads {found.difference} ({found.test})."
    )
    return Finding(found.test.holds, sentence, found.numbers)


TEST = Test("meter independence", Role.THEORY, judge)
