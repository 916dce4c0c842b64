"""The words for the test of the zeroth law among a rule's references."""

from analysis.outcomes import Outcome
from analysis.references.zeroth_law import Triangles, ZerothLawResult
from analysis.verdicts.evidence import Evidence
from analysis.wording.base import Description, untested, why_unread
from analysis.wording.comparisons import agreement, difference

_NAME = "meter independence"
_GROUNDS = "among agents who follow this rule, the readings fit one entropy to within {}"
_SPREAD_THEM = "choose references that differ well from each other, and from the economy"


def _not_made(found: Triangles) -> Description:
    if found.unread:
        reference = found.unread[0]
        reason, advice = why_unread(reference.readings, f"with the reference {reference.words}")
    else:
        reason = "one reference alone cannot test the zeroth law"
        advice = "add a second to meter.references"
    return untested(_NAME, reason, advice)._replace(reason=reason)


def _differ(found: Triangles) -> Description:
    ways = "; ".join(
        f"the reference with {reference.words} reads {difference(one)}"
        for reference, one in found.compared
        if one.shift
    )
    return Description(
        f"The zeroth law fails, as the temperature depends on the reference: {ways}.",
        advice='do not quote a temperature; "sweep predict --simulate" still finds where a contact '
        "ends",
    )


def _agree(found: Triangles, outcome: Outcome) -> Description:
    ways = "; and ".join(
        f"the one with {reference.words} {agreement(one)}"
        for reference, one in found.compared
        if not reference.has_twins
    )
    sentence = f"Calibrated against the first, other references give the same temperature: {ways}."
    if outcome is Outcome.HOLDS:
        return Description(sentence, grounds=_GROUNDS)
    reason = "two of the economy and its references are nearly alike, and so must nearly agree"
    return Description(sentence, advice=_SPREAD_THEM, reason=reason)


def of_zeroth_law(result: ZerothLawResult, evidence: Evidence) -> Description:
    found = result.detail
    if result.outcome is Outcome.NOT_MADE:
        return _not_made(found)
    if result.outcome is Outcome.BY_CONSTRUCTION:
        reason = (
            "meter independence holds by construction, as two of the economy and its references "
            "are the same"
        )
        return Description(f"{reason.capitalize()}.", advice=_SPREAD_THEM, reason=reason)
    words = _differ(found) if result.outcome is Outcome.FAILS else _agree(found, result.outcome)
    surest = min((one.test for _, one in found.compared), key=lambda test: test.p_value or 0.0)
    return words._replace(numbers=surest._asdict())
