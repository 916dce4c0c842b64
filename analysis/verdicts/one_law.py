"""One law: whether the holdings at every point follow from one utility for each agent.

Reweighting rests on this. The theory does not, so a failure refutes nothing: it says only that
holdings alone do not fix S.
"""

from analysis.estimators.chi_square import LEVEL
from analysis.verdicts.base import Evidence, Finding, Test, percent

# A test that could miss a bend of this size is no ground for support. Savers who keep a half bend
# by about this much, and their values would be read twice too high.
_BLUNT = 0.10
_METER = "holdings alone do not fix S, so read it with a meter, which takes [[agents]]"


def _p(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value >= 1e-15 else "p < 1e-15"


def judge(evidence: Evidence) -> Finding | None:
    if (basis := evidence.reweighting) is None:
        return None
    live = basis.numbers.get("live")
    more = "ask for a tighter precision" if live else "record more runs, or longer ones"
    numbers = {"p_value": None, "size": None} | basis.numbers
    if (found := basis.straightness) is None:
        return TEST.untested(*basis.lack, **numbers)
    if found.p_value is None:
        reason = "holdings take too few values, so that any two laws give a line by construction"
        return TEST.untested(reason, "use larger totals", **numbers)
    if found.p_value < LEVEL:
        sentence = (
            "The points do not follow one law: the log ratio of their distributions of holdings "
            f"bends by {percent(found.size)} of its rise ({_p(found.p_value)}). So the values here "
            "may be wrong by far more than their errors. That refutes nothing, as savers fail this "
            "test and have an entropy."
        )
        advice = f"it is off by {percent(found.size)}, and {_METER}"
        numbers |= {"p_value": found.p_value, "size": found.size}
        return Finding(False, sentence, numbers, advice + basis.hint)
    numbers |= {"p_value": found.p_value, "size": found.detectable}
    within = f"({_p(found.p_value)}; a bend of {percent(found.detectable)} would have been found)"
    if found.detectable > _BLUNT:
        sentence = f"The points may follow one law, but the test is too weak to tell {within}."
        return Finding(None, sentence, numbers, f"{more}, or spread the totals more widely")
    sentence = (
        "The points follow one law: the log ratio of their distributions of holdings is straight "
        f"within the errors {within}."
    )
    return Finding(True, sentence, numbers)


TEST = Test("one law", judge, "reweighting")
