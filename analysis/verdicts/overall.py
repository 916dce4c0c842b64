"""One answer from all the tests: supported, refuted or undecided.

It knows each test by its role, and never by its name.
"""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from analysis.estimators.chi_square import LEVEL
from analysis.outcomes import Outcome, Role, TestResult, Verdict
from analysis.verdicts.evidence import Evidence, Look

_NEEDED = (Role.PREMISE, Role.ASSUMPTION, Role.THEORY, Role.PRECONDITION)  # for support
_FEW_AGENTS = 30  # fewer are always mentioned, as a loose precision would hide their gap
_NOTICEABLE = 0.002  # a smaller gap is not, or every exact reading of 1000 agents would show one


class Doubt(Enum):
    """Why the failure of a test is not stated as one."""

    KNOWN_FAULT = auto()
    CHECKS_FAIL = auto()
    FINITE_SIZE = auto()  # so few agents may depart from the theory by as much
    EARLY_LOOK = auto()  # it does not pass the stricter level of a run that looks many times


class Reason(Enum):
    """Why the verdict is what it is."""

    ALL_HOLD = auto()
    THEORY_FAILS = auto()
    KNOWN_FAULT = auto()
    ASSUMPTION_FAILS = auto()
    CHECKS_FAIL = auto()
    MOSTLY_UNSOUND = auto()
    NOT_ESTABLISHED = auto()  # a test that support needs does not hold, or lacks the power
    OVER_TOLERANCE = auto()


@dataclass(frozen=True)
class Judged:
    """A test's result, and how it counts."""

    name: str
    usual_role: Role
    role: Role  # in this analysis
    result: TestResult[Any]
    doubt: Doubt | None = None

    @property
    def outcome(self) -> Outcome:
        return Outcome.NOT_JUDGED if self.doubt else self.result.outcome

    @property
    def holds(self) -> bool | None:
        """Whether it found no departure. It is None if the test says nothing either way."""
        if self.outcome in (Outcome.HOLDS, Outcome.INCONCLUSIVE):
            return True
        if self.outcome is Outcome.BY_CONSTRUCTION and self.role.decisive:
            return True  # it is no evidence, but it must not stand in the way of support
        if self.outcome is Outcome.DUPLICATE:
            return (self.result.p_value or 0.0) >= LEVEL
        return False if self.outcome is Outcome.FAILS else None

    @property
    def allows_support(self) -> bool:
        if self.outcome is Outcome.BY_CONSTRUCTION and self.result.sole_evidence:
            return False
        return bool(self.holds) and self.outcome is not Outcome.INCONCLUSIVE

    @property
    def noisy(self) -> bool:
        return self.result.noisy or self.doubt is Doubt.EARLY_LOOK

    @property
    def left_possible(self) -> float:
        """The largest departure that it could have missed. One true by construction has no say."""
        if self.outcome is Outcome.BY_CONSTRUCTION:
            return 0.0
        return max(self.result.detectable or 0.0, self.result.extent or 0.0)


@dataclass(frozen=True)
class Overall:
    reason: Reason
    tests: list[Judged]  # all of them, with any doubts of their failures
    because_of: list[Judged] = field(default_factory=list)  # those that the reason is about
    within: float | None = None  # the largest departure that support leaves possible
    # Under a tolerance: the tests that more readings could settle, if that would give support.
    # Each has the departure that it leaves possible, unless it is not yet judged.
    underpowered: dict[str, float | None] = field(default_factory=dict)

    @property
    def verdict(self) -> Verdict:
        if self.reason is Reason.ALL_HOLD:
            return Verdict.SUPPORTED
        return Verdict.REFUTED if self.reason is Reason.THEORY_FAILS else Verdict.UNDECIDED


def finite_size(evidence: Evidence) -> float | None:
    """The share by which N agents' slopes differ from the values read, if that matters.

    A meter reads N eta / M of Cobb-Douglas agents, whose count of states has the slope
    (N eta - 1) / M. Other agents differ by as much. It matters if, for some total, it is over the
    standard error at half of the points.
    """
    sound = evidence.every.sound
    if not (evidence.agents and sound.any()):
        return None
    every = evidence.every[sound]
    shares = 1 / (evidence.scale[sound] * every.totals)
    shown = ~(every.totals * np.sqrt(np.einsum("pkk->pk", every.covariance)) > 1)
    matters = (shown & (shares > _NOTICEABLE)).mean(axis=0).max() >= 0.5
    return float(np.nanmax(shares)) if matters or evidence.agents < _FEW_AGENTS else None


def _with_roles(tests: list[Judged], *roles: Role) -> list[Judged]:
    """The tests that apply here and have these roles, in the order of the roles."""
    applying = [test for test in tests if test.outcome is not Outcome.DOES_NOT_APPLY]
    return [test for role in roles for test in applying if test.role is role]


def _failed(tests: list[Judged], *roles: Role) -> list[Judged]:
    return [test for test in _with_roles(tests, *roles) if test.holds is False]


def _doubting(tests: list[Judged], failures: list[Judged], doubt: Doubt) -> list[Judged]:
    """Return all the tests, with these failures no longer stated."""
    names = {test.name for test in failures}
    return [
        replace(test, role=test.usual_role, doubt=doubt) if test.name in names else test
        for test in tests
    ]


def _spend_alpha(tests: list[Judged], look: Look) -> list[Judged]:
    """Doubt each failure whose p-value is below the usual level, but not below this look's."""
    failures = _failed(tests, *Role)
    borderline = [one for one in failures if look.level <= (one.result.p_value or 0.0) < LEVEL]
    return _doubting(tests, borderline, Doubt.EARLY_LOOK)


def _underpowered(needed: list[Judged], look: Look | None) -> dict[str, float | None]:
    if look is None or not all(test.holds or test.noisy for test in needed):
        return {}
    return {
        test.name: test.left_possible if test.holds else None
        for test in needed
        if not test.allows_support or test.left_possible > look.tolerance
    }


def _unrefuted(evidence: Evidence, tests: list[Judged], look: Look | None) -> Overall:
    """Decide whether tests that have refuted nothing are enough for support."""
    if 2 * evidence.every.sound.sum() < len(evidence.every):
        return Overall(Reason.MOSTLY_UNSOUND, tests)
    unsettled_checks = [test for test in _with_roles(tests, Role.CHECK) if test.noisy]
    needed = [*_with_roles(tests, *_NEEDED), *unsettled_checks]
    underpowered = _underpowered(needed, look)
    lacking = [test for test in needed if not test.allows_support]
    if lacking:
        return Overall(Reason.NOT_ESTABLISHED, tests, lacking, underpowered=underpowered)
    widest = max(needed, key=lambda test: test.left_possible)
    if look and widest.left_possible > look.tolerance:
        return Overall(Reason.OVER_TOLERANCE, tests, [widest], underpowered=underpowered)
    return Overall(Reason.ALL_HOLD, tests, within=widest.left_possible)


def overall(evidence: Evidence, tests: list[Judged]) -> Overall:
    """Reach the verdict. If the measurement is in doubt, no failure is put down to the economy."""
    look = evidence.run.look if evidence.run else None
    if look:
        tests = _spend_alpha(tests, look)
    of_the_economy = _failed(tests, Role.THEORY, Role.FINDING)
    if evidence.run and evidence.run.fault:
        return Overall(Reason.KNOWN_FAULT, _doubting(tests, of_the_economy, Doubt.KNOWN_FAULT))
    assumptions = _failed(tests, Role.ASSUMPTION)
    if assumptions:
        return Overall(Reason.ASSUMPTION_FAILS, tests, assumptions)

    checks = _failed(tests, Role.PRECONDITION)
    if not checks and not _failed(tests, Role.PREMISE):  # either would explain a failed check
        checks = _failed(tests, Role.CHECK)
    if checks:
        tests = _doubting(tests, of_the_economy, Doubt.CHECKS_FAIL)
        return Overall(Reason.CHECKS_FAIL, tests, checks)

    least = 1 / evidence.agents if evidence.agents else 0.0
    slight = [test for test in _failed(tests, Role.THEORY) if (test.result.size or 0.0) < least]
    tests = _doubting(tests, slight, Doubt.FINITE_SIZE)
    refuting = _failed(tests, Role.THEORY)
    if refuting:
        return Overall(Reason.THEORY_FAILS, tests, refuting)
    return _unrefuted(evidence, tests, look)
