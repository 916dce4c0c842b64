"""One answer from all the tests: supported, refuted or undecided. Only their roles count."""

from typing import NamedTuple

import numpy as np

from analysis.verdicts.base import (
    BY_CONSTRUCTION,
    Evidence,
    Finding,
    Role,
    Test,
    listed,
    percent,
)

_FIT = "the readings fit one entropy, as the theory says"
_FEW_AGENTS = 30  # fewer are always mentioned, as a loose precision would hide their gap
_NOTICEABLE = 0.002  # a smaller gap is not, or every exact reading of 1000 agents would show one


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


class Overall(NamedTuple):
    verdict: str
    sentence: str
    next_step: str
    findings: dict[Test, Finding]


class _Findings:
    def __init__(self, found: dict[Test, Finding]) -> None:
        self.found = dict(found)

    def of(self, *roles: Role) -> list[Test]:
        """The tests in these roles that apply here."""
        return [t for t, found in self.found.items() if t.role in roles and found.applies]

    def failed(self, *roles: Role) -> list[Test]:
        return [test for test in self.of(*roles) if self.found[test].holds is False]

    def withhold(self, tests: list[Test], reason: str, advice: str = "") -> None:
        """State no failure of these tests."""
        for test in tests:
            sentence = (
                f"The test of {test.name} is not judged: the readings depart from the theory, but "
                f"{reason}."
            )
            self.found[test] = Finding(None, sentence, self.found[test].numbers, advice)

    def conclude(self, verdict: str, why: str, advice: str) -> Overall:
        return Overall(verdict, *sentences(verdict, why, advice), self.found)


def sentences(verdict: str, why: str, advice: str) -> tuple[str, str]:
    """The verdict, and what to do next."""
    return f"{verdict.capitalize()}: {why}.", f"{advice[:1].upper()}{advice[1:]}."


def outcome(finding: Finding, role: Role, blind: bool) -> str:
    """What a test found, in a few words."""
    if finding.outcome:
        return finding.outcome
    if finding.holds is None:
        return "not judged" if finding.tested else "not tested"
    if finding.holds:
        return BY_CONSTRUCTION if blind and role is Role.THEORY else "holds"
    return "fails" if role.decisive else "fails, but refutes nothing"


def _names(tests: list[Test]) -> str:
    return listed([test.name for test in tests])


def _lacking(evidence: Evidence, findings: _Findings) -> tuple[str, str] | None:
    """What keeps tests that have not failed from supporting the theory, and what to try."""
    unsound, points = np.sum(~evidence.every.sound), len(evidence.every)
    if 2 * unsound > points:
        return f"{unsound} of {points} points are unsound", "see their statuses for what to try"
    for test in findings.of(Role.PREMISE) + findings.of(Role.THEORY, Role.PRECONDITION):
        if not ((found := findings.found[test]).holds and found.telling):
            fix = "add points, or ask for a tighter precision"
            if not evidence.surface.has_errors:
                fix = "add the readings' errors to the table"
            why = "could not be judged" if found.tested else "was not tested"
            return found.reason or f"{test.name} {why}", found.advice or fix
    others = [findings.found[test] for test in findings.of(Role.CORROBORATION)]
    if evidence.blind and not any(found.holds for found in others):
        advice = [found.advice for found in others if found.advice]
        fix = [*advice, "give the agents the utility that the model acts on"][0]
        return "only the fluctuations can test this model, and they do not confirm its S", fix
    return None


def _supported(evidence: Evidence, findings: _Findings) -> tuple[str, str]:
    found = findings.found.values()
    why = next((one.grounds for one in found if one.grounds), _FIT)
    if unsound := np.sum(~evidence.every.sound):
        why = f"at the {len(evidence.every) - unsound} sound points, {why}"
    for proviso in filter(None, (one.proviso for one in found)):
        return proviso
    if share := finite_size(evidence):
        advice = (
            f"allow for a further error of {percent(share)}, which twice the agents would halve"
        )
        return f"{why}, but the agents are few", advice
    if evidence.run is None or evidence.run.starts is None:
        return why, "check that your economy reads the same from a very unequal start"
    if not evidence.run.joinable:
        return why, 'use "sweep predict" to predict prices or contact from S'
    return why, 'use "sweep predict" to predict from S, and "sweep experiment" to test that'


def overall(evidence: Evidence, found: dict[Test, Finding]) -> Overall:
    """Where the measurement cannot be trusted, nothing is stated as a failure of the economy."""
    findings = _Findings(found)
    of_economy = findings.failed(Role.THEORY, Role.CORROBORATION, Role.FINDING)
    if evidence.run and evidence.run.fault:
        findings.withhold(of_economy, "they may be wrong")
        return findings.conclude("undecided", *evidence.run.fault)
    checks = [] if findings.failed(Role.PREMISE) else findings.failed(Role.CHECK)
    if checks := findings.failed(Role.PRECONDITION) or checks:
        findings.withhold(of_economy, "the measurement's own checks fail")
        why = f"the measurement fails its own checks ({_names(checks)})"
        return findings.conclude("undecided", why, found[checks[0]].advice)

    least = 1 / evidence.agents if evidence.agents else 0.0
    slight = [t for t in findings.failed(Role.THEORY) if found[t].numbers.get("size", 1) < least]
    reason = f"by no more than an economy of {evidence.agents} agents may"
    findings.withhold(slight, reason, "use more agents")
    if refuting := findings.failed(Role.THEORY):
        fails = f"{_names(refuting)} fail{'s' * (len(refuting) == 1)}"
        why = f"this economy has no entropy as the theory defines it, since {fails}"
        advice = "see the report for where it fails, and check how the readings were made"
        if evidence.run:
            advice = "the measurement passed its own checks, so see the report for where it fails"
        return findings.conclude("refuted", why, advice)
    if lack := _lacking(evidence, findings):
        return findings.conclude("undecided", *lack)
    return findings.conclude("supported", *_supported(evidence, findings))
