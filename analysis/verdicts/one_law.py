"""One law: whether the holdings at every point follow from one utility for each agent.

Reweighting rests on this. The theory does not, so a failure refutes nothing: it says only that
holdings alone do not fix S.
"""

from typing import Any

from analysis.estimators.chi_square import LEVEL, p_words
from analysis.summary import Convention
from analysis.verdicts.base import Departure, Evidence, Finding, Role, Test
from analysis.words import percent

# Savers who keep a half bend the log ratio by this much for each factor of e in the totals, and
# their values would be read twice too high. A test that could miss that is no ground for support.
_BLUNT = 0.08
_SUSPECT = 0.01  # nor is a p-value below this, which a slight bend often gives
_GROUNDS = (
    "the holdings give one entropy to within {}, if agents meet outsiders by their revealed utility"
)
_DIFFERENCES = "quote only differences of values, which are the columns _difference in readings.csv"
_METER = (
    "report it as undecided or, if the agents act on a utility, measure it again with that stated "
    '(see "If reweighting cannot decide" in docs/routes.md)'
)


def _untested(reason: str, advice: str, numbers: dict[str, Any]) -> Finding:
    return TEST.untested(reason, advice, **numbers)._replace(reason=reason)


def judge(evidence: Evidence) -> Finding:
    basis = evidence.reweighting
    assert basis
    live = basis.numbers.get("live")
    more = "ask for a tighter precision" if live else "record more runs, or longer ones"
    numbers: dict[str, Any] = {"p_value": None, "size": None} | basis.numbers
    if (found := basis.straightness) is None:
        reason, advice = basis.lack
        return _untested(reason, advice, numbers)
    if found.p_value is None:
        reason = "holdings take too few values, so that any two laws give a line by construction"
        return _untested(reason, "use larger totals", numbers)
    numbers |= Departure.of_square(found.square, found.square_error).numbers
    if found.p_value < LEVEL:
        sentence = (
            "The points do not follow one law: the log ratio of their distributions of holdings "
            f"bends by {percent(found.size)} of its rise ({p_words(found.p_value)}). So the "
            "values here may be wrong by far more than their errors. That refutes nothing, as "
            "the theory does not need one law."
        )
        reason = (
            f"the holdings depart from one law by {percent(found.size)}, so they alone do not fix "
            "the entropy"
        )
        numbers |= {"p_value": found.p_value, "size": found.size}
        return Finding(False, sentence, numbers, _METER + basis.hint, reason=reason)
    numbers |= {"p_value": found.p_value, "size": found.detectable}
    within = (
        f"({p_words(found.p_value)}; a bend of {percent(found.detectable)} would have been found)"
    )
    sentence = (
        "The points follow one law: the log ratio of their distributions of holdings is straight "
        f"within the errors {within}."
    )
    if blunt := found.detectable * found.steepness > _BLUNT:
        reason = "the test of one law would miss a bend that puts the values out by a factor of two"
        advice = f"{more}, or spread the totals more widely"
    else:
        reason = f"there is a hint that the holdings follow no one law ({p_words(found.p_value)})"
        advice = more
    finding = Finding(True, sentence, numbers, advice, reason=reason)
    if why := Convention.of(numbers).why_arbitrary:
        finding = finding._replace(proviso=(why, _DIFFERENCES))
    return finding._replace(
        telling=not blunt and found.p_value >= _SUSPECT, grounds=_GROUNDS, within=found.size
    )


TEST = Test("one law", Role.PREMISE, judge, "reweighting")
