"""Meter independence: whether meters that differ read the same at the same points.

This is the zeroth law. The mean flow between a Cobb-Douglas meter and most agents is linear in
their holdings, so such meters see the mean alone, and agree whatever their exponents. A tilted
meter sees the shape of their distribution, and meters with a wide range of tilts see all of it.
A departure grows with the tilt, so each is taken as a share of that.
"""

from typing import NamedTuple

from analysis.estimators.chi_square import ChiSquare, sidak, sidak_level
from analysis.outcomes import Outcome, Role, TestResult
from analysis.readings import Readings
from analysis.verdicts.evidence import Evidence, OtherMeter
from analysis.verdicts.scatter import Comparison, compare

# Fixed totals trim the tails of an agent's law, which a meter sees if it is tilted or obeys bands.
# For Cobb-Douglas agents that moves a tilted reading by a quarter over N times their exponent, so
# this over N is allowed.
FINITE = 0.5
# A tilted meter reads savers who keep a half this much lower. A test that could miss that is no
# ground for support.
_LARGEST_DETECTABLE_EFFECT = 0.12


class Meters(NamedTuple):
    """How the other meters compare with the first."""

    compared: list[tuple[OtherMeter, Comparison]]
    unread: list[OtherMeter]  # those with no sound reading to compare
    test: ChiSquare  # of the meter that fails by most, or else of the first
    missed: float = 0.0  # the largest shift in a tilted meter that could have gone unseen
    few_agents: bool = False  # whether it is their number that limits the test


MetersResult = TestResult[Meters | None]


def role_in(evidence: Evidence, result: MetersResult) -> Role:
    """Under detailed balance all meters must agree, so this test then checks the measurement.

    Support still needs it. A failure may be explained by that of the starts, but not the reverse.
    """
    if result.detail is None:
        return Role.FINDING
    if not evidence.reversible:
        return Role.THEORY
    return Role.CHECK if result.outcome is Outcome.FAILS else Role.PRECONDITION


def judge(evidence: Evidence) -> MetersResult:
    if evidence.run is None or not evidence.run.other_meters:
        return TestResult(Outcome.NOT_MADE, None)
    meters, agents = evidence.run.other_meters, evidence.agents
    level, compared, unread = sidak_level(len(meters)), [], []
    for meter in meters:
        allowed = FINITE / agents if agents and (meter.tilted or meter.banded) else 0.0
        other, multiple = Readings.of(meter.readings), max(meter.tilted, 1)
        comparison = compare(evidence.every, other, agents, allowed, level, multiple)
        if comparison:
            compared.append((meter, comparison))
        else:
            unread.append(meter)

    found = [one for _, one in compared]
    failed = [one for one in found if one.shift]
    if unread and not failed and not (evidence.reversible and found):
        return TestResult(Outcome.NOT_MADE, Meters(compared, unread, ChiSquare()))
    p_value = sidak(min(one.test.p_value or 0.0 for one in found), len(meters))
    if failed:
        worst = max(failed, key=lambda one: one.size)
        detail = Meters(compared, unread, worst.test)
        return TestResult(Outcome.FAILS, detail, p_value, worst.departure, extent=worst.size)

    missed = max((one.missed for meter, one in compared if meter.tilted), default=0.0)
    has_power = evidence.reversible or missed <= _LARGEST_DETECTABLE_EFFECT
    few_agents = bool(agents and FINITE / agents > _LARGEST_DETECTABLE_EFFECT / 5)
    return TestResult(
        Outcome.HOLDS if has_power else Outcome.INCONCLUSIVE,
        Meters(compared, unread, found[0].test, missed, few_agents),
        p_value,
        departure=max((one.departure for one in found), key=lambda x: abs(x.estimate) / x.error),
        detectable=max(one.size for one in found),
        extent=max(one.bound for one in found),
    )
