"""The words for the verdict, and for what to do next."""

import numpy as np

from analysis.outcomes import Outcome, Verdict
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.overall import Doubt, Judged, Overall, Reason, finite_size
from analysis.wording.base import Description
from analysis.words import listed, percent, sentence_of

EXEMPT_SENTENCE = (
    "The meter was exempt from the price bands, so this is of agents who ignore their bands when "
    "they meet outsiders."
)
INSENSITIVE_NOTE = (
    "The verdict is of the model with the utility that is stated for it. Power-law agents give the "
    "first meter the same readings whatever the model does, so only the tilted meter tests it."
)


def in_the_verdict(test: Judged, words: Description, evidence: Evidence) -> Description:
    """Add to a test's own words whatever limits them, or replace them if it is doubted."""
    if test.outcome is Outcome.INCONCLUSIVE:
        sentence = f"{words.sentence} That is not enough for support, as {words.reason}."
        return words._replace(sentence=sentence)
    if test.doubt is None:
        return words
    if test.doubt is Doubt.KNOWN_FAULT:
        but, advice = "they may be wrong", ""
    elif test.doubt is Doubt.CHECKS_FAIL:
        but, advice = "the measurement's own checks fail", ""
    elif test.doubt is Doubt.FINITE_SIZE:
        but = f"by no more than an economy of {evidence.agents} agents may"
        advice = "use more agents"
    else:
        assert evidence.run and evidence.run.look
        look = evidence.run.look
        but = f"not by enough for look {look.number} at them, which needs p < {look.level:.2g}"
        advice = "raise run.rounds or run.budget"
    opening = f"The test of {test.name} is not judged: the readings depart from the theory"
    return Description(f"{opening}, but {but}.", words.numbers, advice)


def _supported(within: float, tests: list[Description], evidence: Evidence) -> tuple[str, str]:
    grounds = [test.grounds for test in tests if test.grounds]
    claim = grounds[0] if grounds else "the readings fit one entropy to within {}"
    why = claim.format(percent(within))
    if not evidence.every.sound.all():
        why = f"at the {evidence.every.sound.sum()} sound points, {why}"
    if evidence.run is None:
        advice = "check that it reads the same with a tilted meter, and from a very unequal start"
        return f"{why}, though a table cannot show that another meter would agree", advice
    for test in tests:
        if test.proviso:
            but, advice = test.proviso
            return f"{why}, but {but}", advice
    share = finite_size(evidence)
    if share:
        advice = (
            f"allow for a further error of {percent(share)}, which twice the agents would halve"
        )
        return f"{why}, but the agents are few", advice
    if evidence.run.starts is None:
        return why, "check that your economy reads the same from a very unequal start"
    return why, f'use "sweep predict" to predict from S, {evidence.run.how_to_test}'


def _refuted(failures: list[Judged], advice: str, evidence: Evidence) -> tuple[str, str]:
    fails = listed([f"{one.name} fails by {percent(one.result.size or 0)}" for one in failures])
    why = f"has no entropy as the theory defines it, since {fails}"
    if evidence.run is None:
        return f"this economy {why}", f"check how the readings were made; if rightly, {advice}"
    return f"{evidence.run.subject} {why}", advice


def _not_established(test: Judged, words: Description, evidence: Evidence) -> tuple[str, str]:
    known = {Outcome.FAILS: "fails", Outcome.NOT_MADE: "was not tested"}
    why = known.get(test.outcome, "could not be judged")
    advice = "add points, or ask for a tighter precision"
    if not evidence.surface.has_errors:
        advice = "add the readings' errors to the table"
    return words.reason or f"{test.name} {why}", words.advice or advice


def why_and_what_next(
    found: Overall, described: dict[str, Description], evidence: Evidence
) -> tuple[str, str]:
    """Put the reason for the verdict in words, with advice. `described` has each test's words."""
    if found.reason is Reason.ALL_HOLD:
        return _supported(found.within or 0.0, list(described.values()), evidence)
    if found.reason is Reason.KNOWN_FAULT:
        assert evidence.run and evidence.run.fault
        return evidence.run.fault
    if found.reason is Reason.MOSTLY_UNSOUND:
        unsound, points = np.sum(~evidence.every.sound), len(evidence.every)
        return f"{unsound} of {points} points are unsound", "see their statuses for what to try"
    first = found.because_of[0]
    words = described[first.name]
    if found.reason is Reason.THEORY_FAILS:
        return _refuted(found.because_of, words.advice, evidence)
    if found.reason is Reason.CHECKS_FAIL:
        names = listed([test.name for test in found.because_of])
        return f"the measurement fails its own checks ({names})", words.advice
    if found.reason is Reason.OVER_TOLERANCE:
        assert evidence.run and evidence.run.look
        why = (
            f"no test fails, but {first.name} leaves a departure of {percent(first.left_possible)} "
            f"possible, which is over the tolerance of {percent(evidence.run.look.tolerance)}"
        )
        return why, "loosen run.tolerance, or see why the run stopped"
    return _not_established(first, words, evidence)


def sentences(verdict: Verdict, why: str, advice: str) -> tuple[str, str]:
    """Write the verdict as a sentence, and what to do next as another."""
    return f"{verdict.capitalize()}: {why}.", sentence_of(advice)


def of_scale(reference: str) -> str:
    return f"Temperatures are on the scale of the reference with {reference}."


def of_steps(first: int, last: int) -> str:
    """A model may go on changing after its readings end, so its verdict says when those were."""
    return (
        f"This covers steps {first:,} to {last:,} of the model, as in a typical reading, and says "
        "nothing of later ones."
    )
