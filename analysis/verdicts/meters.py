"""Meter independence: whether meters that differ read the same at the same points.

This is the zeroth law. The mean flow between a Cobb-Douglas meter and most agents is linear in
their holdings, so such meters see the mean alone, and agree whatever their exponents. A tilted
meter sees the shape of their distribution, and meters with a wide range of tilts see all of it.
A departure grows with the tilt, so each is taken as a share of that.
"""

from analysis.estimators.chi_square import sidak, sidak_level
from analysis.readings import Readings
from analysis.verdicts.base import Evidence, Finding, OtherMeter, Role, Run, Test, why_unread
from analysis.verdicts.scatter import Comparison, compare
from analysis.words import percent, sentence_of

# Fixed totals trim the tails of an agent's law, which a meter sees if it is tilted or obeys bands.
# For Cobb-Douglas agents that moves a tilted reading by a quarter over N times their exponent, so
# this over N is allowed.
_FINITE = 0.5
# A tilted meter reads savers who keep a half this much lower. A test that could miss that is no
# ground for support.
_BLUNT = 0.12
_THEOREM = (
    "These agents have detailed balance, under which all meters must agree. So meter independence "
    "checks the measurement, and is no test of the theory."
)
_CHECK = "tighten the precision, which runs for longer, and look for narrow peaks in the utility"


def _unread(meter: OtherMeter) -> tuple[str, str]:
    which = {0: "a second meter", 1: "a tilted meter"}.get(meter.tilted, "a strongly tilted meter")
    return why_unread(meter.readings, f"with {which}")


def _key(meter: OtherMeter) -> str:
    """Of its numbers in the summary."""
    return {0: "exponent", 1: "tilted"}.get(meter.tilted, f"tilted_{meter.tilted}")


def _failure(run: Run, found: dict[int, Comparison], failed: list[int]) -> Finding:
    worst = found[max(failed, key=lambda k: found[k].size)]
    ways = [
        f"{run.other_meters[k].words} reads {found[k].difference} ({found[k].test})" for k in failed
    ]
    sentence = (
        f"The readings depend on the meter, so they are not the economy's alone: {'; '.join(ways)}."
    )
    advice = (
        "S predicts trade only with partners like the meter, so quote it with the meter's exponent"
    )
    if all(run.other_meters[k].tilted for k in failed) and len(found) > len(failed):
        advice = "S still predicts trade with Cobb-Douglas partners, but not with others"
    return Finding(False, sentence, worst.numbers, advice)


def _pass(run: Run, found: dict[int, Comparison], agents: int | None) -> Finding:
    ways = [f"{run.other_meters[k].words} {one.within}" for k, one in found.items()]
    sentence = f"Other meters give the same readings within the errors: {'; and '.join(ways)}."
    surest = max(found.values(), key=lambda one: abs(one.departure.estimate) / one.departure.error)
    numbers = next(iter(found.values())).numbers | surest.departure.numbers
    numbers["size"] = max(one.size for one in found.values())
    finding = Finding(True, sentence, numbers, within=max(one.bound for one in found.values()))
    missed = max((found[k].missed for k in found if run.other_meters[k].tilted), default=0.0)
    if run.reversible or missed <= _BLUNT:
        return finding
    few = agents and _FINITE / agents > _BLUNT / 5
    return finding._replace(
        telling=False,
        reason=f"a tilted meter could read {percent(missed)} off unseen, as it does for savers",
        advice="use more agents" if few else "ask for a tighter precision",
    )


def judge(evidence: Evidence) -> Finding:
    if (run := evidence.run) is None or not run.other_meters:
        return TEST.inapplicable("a table has one meter's readings")
    meters, agents, found = run.other_meters, evidence.agents, {}
    level = sidak_level(len(meters))
    for k, meter in enumerate(meters):
        allowed = _FINITE / agents if agents and (meter.tilted or meter.banded) else 0.0
        other, multiple = Readings.of(meter.readings), max(meter.tilted, 1)
        if one := compare(evidence.every, other, agents, allowed, level, multiple):
            found[k] = one
    unread = [meter for k, meter in enumerate(meters) if k not in found]
    if failed := [k for k, one in found.items() if one.difference]:
        finding = _failure(run, found, failed)
    elif unread and not (run.reversible and found):
        reason, advice = _unread(unread[0])
        return TEST.untested(reason, advice)._replace(reason=reason)
    else:
        finding = _pass(run, found, agents)
    least = min(one.test.p_value or 0.0 for one in found.values())
    each = {_key(meters[k]): one.numbers for k, one in found.items()}
    finding.numbers.update(p_value=sidak(least, len(meters)), meters=each)
    if not run.reversible:
        return finding
    notes = [_THEOREM, *(sentence_of("; ".join(_unread(meter))) for meter in unread)]
    # Support needs it, but a failure is explained by one of the starts, and does not explain that.
    role = Role.CHECK if finding.holds is False else Role.PRECONDITION
    return finding._replace(role=role, advice=_CHECK, note=" ".join(notes))


TEST = Test("meter independence", Role.THEORY, judge)
