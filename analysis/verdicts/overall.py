"""One answer from all the tests: supported, refuted or undecided. Only their roles count."""

from typing import NamedTuple

import numpy as np

from analysis.estimators.chi_square import LEVEL
from analysis.verdicts.base import BY_CONSTRUCTION, Evidence, Finding, Look, Role, Test
from analysis.words import listed, percent, sentence_of

_FIT = "the readings fit one entropy to within {}"
_NEEDED = (Role.PREMISE, Role.ASSUMPTION, Role.THEORY, Role.PRECONDITION)  # for support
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
    within: float | None = None  # the largest departure that support leaves possible
    # Under a tolerance: the tests that more readings could settle, if that would give support.
    # Each has the departure that it leaves possible, unless it is not yet judged.
    wanting: dict[str, float | None] | None = None


def _role(test: Test, finding: Finding) -> Role:
    return finding.role or test.role


class _Findings:
    def __init__(self, found: dict[Test, Finding]) -> None:
        self.found = dict(found)

    def of(self, *roles: Role) -> list[Test]:
        """The tests that apply here, in the order of these roles."""
        found = self.found.items()
        return [t for role in roles for t, one in found if _role(t, one) is role and one.applies]

    def failed(self, *roles: Role) -> list[Test]:
        return [test for test in self.of(*roles) if self.found[test].holds is False]

    def withhold(
        self, tests: list[Test], reason: str, advice: str = "", noisy: bool = False
    ) -> None:
        """State no failure of these tests."""
        for test in tests:
            sentence = (
                f"The test of {test.name} is not judged: the readings depart from the theory, but "
                f"{reason}."
            )
            numbers = self.found[test].numbers
            self.found[test] = Finding(None, sentence, numbers, advice, noisy=noisy)

    def needed(self) -> list[Test]:
        """Those that must hold for support."""
        return [*self.of(*_NEEDED), *(t for t in self.of(Role.CHECK) if self.found[t].noisy)]

    def conclude(self, verdict: str, why: str, advice: str, within: float | None = None) -> Overall:
        return Overall(verdict, *sentences(verdict, why, advice), self.found, within)


def sentences(verdict: str, why: str, advice: str) -> tuple[str, str]:
    """The verdict, and what to do next."""
    return f"{verdict.capitalize()}: {why}.", sentence_of(advice)


def outcome(test: Test, finding: Finding) -> str:
    """What a test found, in a few words."""
    if finding.outcome:
        return finding.outcome
    if finding.holds is None:
        return "not judged" if finding.tested else "not tested"
    if finding.holds:
        return "holds" if finding.telling else "inconclusive"
    return "fails" if _role(test, finding).decisive else "fails, but refutes nothing"


def in_full(finding: Finding) -> str:
    """Its sentence, with whatever limits it."""
    weak = "" if finding.telling else f"That is not enough for support, as {finding.reason}."
    return " ".join(filter(None, [finding.sentence, weak]))


def _names(tests: list[Test]) -> str:
    return listed([test.name for test in tests])


def _mostly_unsound(evidence: Evidence) -> bool:
    return bool(2 * evidence.every.sound.sum() < len(evidence.every))


def _lacking(evidence: Evidence, findings: _Findings) -> tuple[str, str] | None:
    """What keeps tests that have refuted nothing from supporting the theory, and what to try."""
    if _mostly_unsound(evidence):
        unsound, points = np.sum(~evidence.every.sound), len(evidence.every)
        return f"{unsound} of {points} points are unsound", "see their statuses for what to try"
    for test in findings.needed():
        if not ((found := findings.found[test]).holds and found.telling):
            fix = "add points, or ask for a tighter precision"
            if not evidence.surface.has_errors:
                fix = "add the readings' errors to the table"
            why = "could not be judged" if found.tested else "was not tested"
            return found.reason or f"{test.name} {why}", found.advice or fix
    return None


def _left_possible(finding: Finding) -> float:
    """A test that holds by construction rules nothing out, and so has no say."""
    if finding.outcome == BY_CONSTRUCTION:
        return 0.0
    return max(finding.numbers.get("size") or 0.0, finding.within)


def _spend_alpha(findings: _Findings, look: Look) -> None:
    """A failure that has no p-value below the usual level rests on no borderline statistic."""
    doubted = [
        test
        for test in findings.failed(*Role)
        if look.level <= (findings.found[test].numbers.get("p_value") or 0.0) < LEVEL
    ]
    reason = f"not by enough for look {look.number} at them, which needs p < {look.level:.2g}"
    findings.withhold(doubted, reason, "raise run.rounds or run.budget", noisy=True)


def _wanting(evidence: Evidence, findings: _Findings, look: Look) -> dict[str, float | None]:
    needed = {test.name: findings.found[test] for test in findings.needed()}
    if _mostly_unsound(evidence):
        return {}
    if not all(one.holds or one.noisy for one in needed.values()):
        return {}
    return {
        name: _left_possible(one) if one.holds else None
        for name, one in needed.items()
        if not (one.holds and one.telling) or _left_possible(one) > look.tolerance
    }


def _supported(evidence: Evidence, findings: _Findings, within: float) -> tuple[str, str]:
    found, run = findings.found.values(), evidence.run
    why = next((one.grounds for one in found if one.grounds), _FIT).format(percent(within))
    if unsound := np.sum(~evidence.every.sound):
        why = f"at the {len(evidence.every) - unsound} sound points, {why}"
    if run is None:
        advice = "check that it reads the same with a tilted meter, and from a very unequal start"
        return f"{why}, though a table cannot show that another meter would agree", advice
    for but, advice in filter(None, (one.proviso for one in found)):
        return f"{why}, but {but}", advice
    if share := finite_size(evidence):
        advice = (
            f"allow for a further error of {percent(share)}, which twice the agents would halve"
        )
        return f"{why}, but the agents are few", advice
    if run.starts is None:
        return why, "check that your economy reads the same from a very unequal start"
    if not run.joinable:
        return why, 'use "sweep predict" to predict contact from S, and a --rule to test that'
    return why, 'use "sweep predict" to predict from S, and "sweep experiment" to test that'


def _refuted(evidence: Evidence, found: dict[Test, Finding]) -> tuple[str, str]:
    """The first of the failures says which predictions still serve."""
    fails = listed(
        [f"{test.name} fails by {percent(one.numbers['size'])}" for test, one in found.items()]
    )
    subject = evidence.run.subject if evidence.run else "this economy"
    advice = next(iter(found.values())).advice
    why = f"{subject} has no entropy as the theory defines it, since {fails}"
    return (
        why,
        advice if evidence.run else f"check how the readings were made; if rightly, {advice}",
    )


def overall(evidence: Evidence, found: dict[Test, Finding]) -> Overall:
    """Where the measurement cannot be trusted, nothing is stated as a failure of the economy."""
    findings, look = _Findings(found), evidence.run.look if evidence.run else None
    if look:
        _spend_alpha(findings, look)
    of_economy = findings.failed(Role.THEORY, Role.FINDING)
    if evidence.run and evidence.run.fault:
        findings.withhold(of_economy, "they may be wrong")
        return findings.conclude("undecided", *evidence.run.fault)
    for test in findings.failed(Role.ASSUMPTION):
        return findings.conclude("undecided", found[test].reason, found[test].advice)
    checks = [] if findings.failed(Role.PREMISE) else findings.failed(Role.CHECK)
    if checks := findings.failed(Role.PRECONDITION) or checks:
        findings.withhold(of_economy, "the measurement's own checks fail")
        why = f"the measurement fails its own checks ({_names(checks)})"
        return findings.conclude("undecided", why, found[checks[0]].advice)

    least = 1 / evidence.agents if evidence.agents else 0.0
    slight = [t for t in findings.failed(Role.THEORY) if found[t].numbers["size"] < least]
    reason = f"by no more than an economy of {evidence.agents} agents may"
    findings.withhold(slight, reason, "use more agents")
    if refuting := findings.failed(Role.THEORY):
        return findings.conclude("refuted", *_refuted(evidence, {t: found[t] for t in refuting}))
    wanting = _wanting(evidence, findings, look) if look else None
    if lack := _lacking(evidence, findings):
        return findings.conclude("undecided", *lack)._replace(wanting=wanting)
    widest = max(findings.needed(), key=lambda test: _left_possible(found[test]))
    within = _left_possible(found[widest])
    if look and within > look.tolerance:
        why = (
            f"no test fails, but {widest.name} leaves a departure of {percent(within)} possible, "
            f"which is over the tolerance of {percent(look.tolerance)}"
        )
        advice = "loosen run.tolerance, or see why the run stopped"
        return findings.conclude("undecided", why, advice)._replace(wanting=wanting)
    return findings.conclude("supported", *_supported(evidence, findings, within), within)
