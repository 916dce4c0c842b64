"""The words for the tests of reweighted values."""

from typing import Any

import numpy as np

from analysis.estimators.chi_square import p_words
from analysis.outcomes import Outcome, TestResult
from analysis.readings import total_name
from analysis.reweighting import one_law, time_reversal
from analysis.reweighting.evidence import holdings_evidence
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.verdicts.evidence import Evidence
from analysis.wording.base import Description, untested
from analysis.words import percent, with_error

_FEW_AGENTS = 30  # with 20, what the series in 1 / N leaves out can already bend the line
_GROUNDS = (
    "the holdings give one entropy to within {}, if agents meet outsiders by their revealed utility"
)
_DIFFERENCES = "quote only differences of values, which are the columns _difference in readings.csv"
_METER = (
    "report it as undecided or, if the agents act on a utility, measure it again with that stated "
    '(see "If reweighting cannot decide" in docs/routes.md)'
)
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


def _untested(test: str, reason: str, advice: str) -> Description:
    return untested(test, reason, advice)._replace(reason=reason)


def _bent(result: one_law.OneLawResult, evidence: Evidence) -> Description:
    size, advice = percent(result.size or 0), _METER
    sentence = (
        "The points do not follow one law: the log ratio of their distributions of holdings "
        f"bends by {size} of its rise ({p_words(result.p_value or 0)}). So the values here may be "
        "wrong by far more than their errors. That refutes nothing, as the theory does not need "
        "one law."
    )
    if evidence.agents and evidence.agents < _FEW_AGENTS:
        advice += ". Or use more agents, as so few can fail this test by their number alone"
    elif holdings_evidence(evidence).convention.by_agent:
        advice += ". As its agents differ, also check that each has the same traits at every point"
    reason = f"the holdings depart from one law by {size}, so they alone do not fix the entropy"
    return Description(sentence, advice=advice, reason=reason)


def _straight(result: one_law.OneLawResult, evidence: Evidence) -> Description:
    basis, p = holdings_evidence(evidence), p_words(result.p_value or 0)
    sentence = (
        "The points follow one law: the log ratio of their distributions of holdings is straight "
        f"within the errors ({p}; a bend of {percent(result.size or 0)} would have been found)."
    )
    more = "ask for a tighter precision" if basis.live else "record more runs, or longer ones"
    if result.detail is one_law.OneLawObstacle.UNDERPOWERED:
        reason = "the test of one law would miss a bend that puts the values out by a factor of two"
        advice = f"{more}, or spread the totals more widely"
        return Description(sentence, advice=advice, reason=reason)
    if result.detail is one_law.OneLawObstacle.HINT_OF_A_BEND:
        reason = f"there is a hint that the holdings follow no one law ({p})"
        return Description(sentence, advice=more, reason=reason)
    proviso = (basis.convention.why_arbitrary, _DIFFERENCES) if basis.convention.arbitrary else None
    return Description(sentence, grounds=_GROUNDS, proviso=proviso)


def of_one_law(result: one_law.OneLawResult, evidence: Evidence) -> Description:
    basis = holdings_evidence(evidence)
    if result.detail is one_law.OneLawObstacle.NOT_REWEIGHTED:
        words = _untested("one law", *basis.lack)
    elif result.detail is one_law.OneLawObstacle.FEW_VALUES:
        reason = "holdings take too few values, so that any two laws give a line by construction"
        words = _untested("one law", reason, "use larger totals")
    elif result.outcome is Outcome.FAILS:
        words = _bent(result, evidence)
    else:
        words = _straight(result, evidence)
    whole = [unit > 0 for unit in basis.convention.units]
    numbers = {"whole": whole, "gaps": list(basis.gaps), "live": basis.live}
    return words._replace(numbers=basis.convention.numbers | numbers)


def _reversed(result: time_reversal.TimeReversalResult, evidence: Evidence) -> Description:
    basis, found = holdings_evidence(evidence), result.detail
    more = _LIVE if basis.live else _RECORDED
    if found is time_reversal.TimeReversalObstacle.NO_TRAJECTORY:
        assert not isinstance(basis.asymmetry, Asymmetry)
        return _untested("time reversal", *(basis.asymmetry or basis.lack))
    if found is time_reversal.TimeReversalObstacle.NO_CHANGE:
        return _untested("time reversal", "no holding changed from one step to the next", more)
    assert result.departure
    whose = total_name(found.good)
    if found.group is not None:
        whose += f" in group {found.group}"
    asymmetry = with_error(result.departure.estimate, result.departure.error)
    seen = f"the asymmetry of {whose} is {asymmetry} ({p_words(result.p_value or 0)})"
    if result.outcome is Outcome.FAILS:
        sentence = (
            f"The holdings do not look the same run backwards: {seen}. So the model is out of "
            "equilibrium, and the values here may be wrong by far more than their errors."
        )
        has_another_way = evidence.run is not None and evidence.run.further_advice
        advice = "do not quote these values" if has_another_way else _CAUSES
        return Description(sentence, advice=advice, reason=_OUT)
    sentence = f"The holdings look the same run backwards: {seen}."
    if found.missed is None:
        reason = "the test of time reversal had too little power to find agents who save"
        return Description(sentence, advice=more, reason=reason)
    power = f"Savers whose values were out by {percent(found.missed)} would have been found."
    return Description(f"{sentence} {power}")


def of_time_reversal(result: time_reversal.TimeReversalResult, evidence: Evidence) -> Description:
    words = _reversed(result, evidence)
    if not evidence.reversible:
        return words
    if result.outcome is Outcome.NOT_MADE:
        return words._replace(note=f"{_THEOREM} {words.sentence}")
    return words._replace(note=_THEOREM)


def of_pure_money(result: TestResult[Any], evidence: Evidence) -> Description:
    """Pure money is no test of reweighted values, but their exponent of money is still given."""
    read, noise = evidence.surface.readings, evidence.surface.noise
    sentence = "Pure money is not judged, as it rests on the convention for the constant"
    if noise is None or not evidence.agents:
        return Description(f"{sentence}.", {"eta": None, "eta_err": None})
    floors = holdings_evidence(evidence).convention.floors
    money = read.totals[:, 0] / evidence.agents
    if "M" in floors:
        money = (read.totals + read.origin)[:, 0] / evidence.agents - floors["M"]
    etas = read.values[:, 0] * money
    eta, error = float(etas.mean()), float(np.linalg.norm(money @ noise[:, 0]) / len(read))
    above = ", with M counted from the floor," if np.any(read.origin) or "M" in floors else ""
    sentence += (
        f": beta M / N{above} runs from {etas.min():.4g} to {etas.max():.4g}, with a mean of "
        f"{with_error(eta, error)}."
    )
    return Description(sentence, {"eta": eta, "eta_err": error})
