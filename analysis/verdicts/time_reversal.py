"""Time reversal: whether a film of an agent's holdings looks the same run backwards.

Reweighting assumes that agents meet outsiders by their revealed utility. That is credible in
equilibrium, which a histogram cannot tell from a steady state that only looks like it. A failure
refutes nothing, and a pass proves nothing.
"""

from itertools import product

import numpy as np
from scipy.special import chdtri

from analysis.estimators.chi_square import (
    LEVEL,
    ChiSquare,
    noncentrality,
    p_words,
    sidak,
)
from analysis.readings import total_name
from analysis.reweighting.sampling.reversal import BLUNT, Asymmetry
from analysis.reweighting.sampling.time_reversal import STATISTICS, reversibility_p
from analysis.verdicts.base import Departure, Evidence, Finding, Role, Test
from analysis.words import percent, with_error

_OUT = (
    "the model is out of equilibrium, as its holdings do not look the same run backwards, so they "
    "alone do not fix an entropy"
)
_CAUSES = (
    "look first at the order of turns, as one turn each in a step is enough (draw turns with "
    "replacement), then at saving, taxes, one-way gifts and hidden state; or state a utility, and "
    'use a meter (see "If reweighting cannot decide" in docs/routes.md)'
)
_THEOREM = (
    "These agents have detailed balance, so time reversal checks the measurement, and is no test "
    "of the economy."
)
_LIVE = (
    "let one step of the model be about one trade for each agent, or ask for a tighter precision"
)
_RECORDED = "record the holdings at consecutive steps, with about one trade each, and for longer"


def _untested(reason: str, advice: str) -> Finding:
    untested = TEST.untested(reason, advice, size=None)
    return untested._replace(reason=reason)


def judge(evidence: Evidence) -> Finding:
    finding = _judged(evidence)
    if not (evidence.run and evidence.run.reversible):
        return finding
    notes = [_THEOREM] if finding.tested else [_THEOREM, finding.sentence]
    return finding._replace(role=Role.CHECK, telling=True, within=0.0, note=" ".join(notes))


def _judged(evidence: Evidence) -> Finding:
    basis = evidence.reweighting
    assert basis
    if not isinstance(basis.film, Asymmetry):
        return _untested(*basis.film or basis.lack)
    blocks, _, information = basis.film
    more = _LIVE if basis.numbers.get("live") else _RECORDED
    cells = product(*map(range, blocks.shape[1:3]))
    tested = {x: p for x in cells if (p := reversibility_p(blocks[:, x[0], x[1]])) is not None}
    if not tested:
        return _untested("no holding changed from one step to the next", more)
    (group, good), least = min(tested.items(), key=lambda cell: cell[1])
    skews = blocks[:, group, good, 0]
    departure = Departure.of(skews.mean(), skews.std(ddof=1) / np.sqrt(len(skews)))
    p_value = sidak(least, len(tested))
    numbers = {"p_value": p_value} | departure.numbers
    whose = total_name(good) + f" in group {group}" * (blocks.shape[1] > 1)
    seen = f"the asymmetry of {whose} is {with_error(*departure[:2])} ({p_words(p_value)})"
    if p_value < LEVEL:
        sentence = (
            f"The holdings do not look the same run backwards: {seen}. So the model is out of "
            "equilibrium, and the values here may be wrong by far more than their errors."
        )
        numbers["size"] = abs(departure.estimate)
        return Finding(False, sentence, numbers, _CAUSES, reason=_OUT)

    needed = noncentrality(STATISTICS, LEVEL / len(tested))
    numbers["size"] = departure.error * needed**0.5
    unit = min(float(information.min() + 1e-300) ** -0.5, 1.0)  # an error of the values
    left = Departure.of_test(ChiSquare.of(chdtri(STATISTICS, least), STATISTICS), unit)
    missed = unit * needed**0.5
    sentence = f"The holdings look the same run backwards: {seen}."
    if missed > BLUNT:
        reason = "the test of time reversal had too little power to find agents who save"
        return Finding(True, sentence, numbers, more, telling=False, reason=reason)
    sentence += f" Savers whose values were out by {percent(missed)} would have been found."
    return Finding(True, sentence, numbers, within=max(missed, left.bound))


TEST = Test("time reversal", Role.ASSUMPTION, judge)
