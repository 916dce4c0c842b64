"""Start independence: whether equal shares and a very unequal state lead to the same readings."""

from analysis.readings import Readings, describe
from analysis.verdicts.base import ChiSquare, Evidence, Finding, Test, counted
from analysis.verdicts.scatter import compare

_ADVICE = "keep to totals at which the two starts agree, or soften the utility's wells and steps"


def judge(evidence: Evidence) -> Finding:
    if (run := evidence.run) is None:
        return TEST.untested("a table does not say how its economy started")
    equal, unequal = map(Readings.of, run.starts)
    condensed = [table["status"].str.startswith("condensed").to_numpy(bool) for table in run.starts]
    split = (equal.sound & condensed[1]) | (unequal.sound & condensed[0])
    found = compare(equal, unequal, evidence.agents)
    stuck = "The readings depend on the start, so the economy had not found one steady state"
    if found and not found.test.holds:
        sentence = f"{stuck}: a very unequal start reads {found.difference} ({found.test})."
        return Finding(False, sentence, found.numbers, _ADVICE)
    if split.any():
        sentence = (
            f"{stuck}: from one start alone a fortune condensed, at "
            f"{counted(split.sum(), 'point')} such as {describe(equal.totals[split][0])}."
        )
        return Finding(False, sentence, ChiSquare()._asdict(), _ADVICE)
    if found is None:
        advice = "run the same command again, or mend the unsound points"
        return TEST.untested("no point has sound readings from both starts", advice)
    sentence = f"Equal and very unequal starts give the same readings {found.within}."
    return Finding(True, sentence, found.numbers)


TEST = Test("start independence", judge)
