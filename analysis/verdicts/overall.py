"""One answer from all the tests: supported, refuted or undecided. Only their roles count."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from analysis.verdicts.base import Evidence, Finding, Test, listed, percent, without_a_power
from analysis.verdicts.finite_size import finite_size


class Role(Enum):
    THEORY = auto()  # its failure refutes the theory, and support needs it to hold
    PRECONDITION = auto()  # of measuring at all: support needs it, and its failure explains others
    PREMISE = auto()  # of the way of reading: support needs it, and its failure refutes nothing
    CHECK = auto()  # of the measurement: its failure leaves nothing to be trusted
    CORROBORATION = auto()  # support needs it only where the readings hold by construction
    FINDING = auto()  # it decides nothing

    @property
    def decisive(self) -> bool:
        """Whether a failure tells against the surface."""
        return self in (Role.THEORY, Role.PRECONDITION, Role.PREMISE, Role.CHECK)


class Overall(NamedTuple):
    verdict: str
    sentence: str
    findings: dict[Test, Finding]


class _Findings:
    def __init__(self, roles: dict[Test, Role], found: dict[Test, Finding]) -> None:
        self._roles, self.found = roles, dict(found)

    def of(self, *roles: Role) -> list[Test]:
        """The tests in these roles that apply here."""
        return [t for t, found in self.found.items() if self._roles[t] in roles and found.applies]

    def failed(self, *roles: Role) -> list[Test]:
        return [test for test in self.of(*roles) if self.found[test].holds is False]

    def withhold(self, tests: list[Test], reason: str, advice: str = "") -> None:
        """State no failure of these tests."""
        for test in tests:
            verb = "are" if test.plural else "is"
            sentence = (
                f"{test.name.capitalize()} {verb} not judged: the readings depart from the "
                f"theory, but {reason}."
            )
            self.found[test] = Finding(None, sentence, self.found[test].numbers, advice)

    def conclude(self, verdict: str, why: str) -> Overall:
        return Overall(verdict, f"{verdict.capitalize()}: {why}.", self.found)


def _names(tests: list[Test]) -> str:
    return listed([test.name for test in tests])


def _lacking(evidence: Evidence, findings: _Findings) -> str | None:
    """What keeps tests that have not failed from supporting the theory, and what to try."""
    unsound, points = np.sum(~evidence.every.sound), len(evidence.every)
    if 2 * unsound > points:
        return f"{unsound} of {points} points are unsound; their statuses say what to try"
    for test in findings.of(Role.PREMISE) + findings.of(Role.THEORY, Role.PRECONDITION):
        if not ((found := findings.found[test]).holds and found.telling):
            mend = "add points, or ask for a tighter precision"
            if not evidence.surface.has_errors:
                mend = "add the readings' errors to the table"
            why = "could not be judged" if found.tested else "was not tested"
            if found.holds is not None:
                why = "is not yet sure" if found.holds else "fails"
            return f"{test.name} {why}; {found.advice or mend}"
    others = [findings.found[test] for test in findings.of(Role.CORROBORATION)]
    if evidence.blind and not any(found.holds for found in others):
        advice = [found.advice for found in others if found.advice]
        mend = [*advice, "give the agents the utility that the model acts on"][0]
        return (
            "power-law agents give the same readings whatever the model does, and the fluctuations "
            f"do not confirm their S; {mend}"
        )
    return None


def _supported(evidence: Evidence, findings: _Findings) -> str:
    sentence = "the holdings follow one law, and so give one entropy"
    if theory := findings.of(Role.THEORY):
        sentence = f"the readings fit one entropy, as {_names(theory)} hold"
    if unsound := np.sum(~evidence.every.sound):
        sentence += f" at the {len(evidence.every) - unsound} sound points"
    if evidence.run is None:
        sentence += ", though a table cannot show whether the meter or the start matters"
    elif evidence.run.starts is None:
        sentence += ", though a record cannot show whether the start matters"
    if goods := without_a_power(evidence.reweighting.numbers if evidence.reweighting else None):
        sentence += (
            f"; but no power law fits {listed(goods)}, so only differences of values are sure"
        )
    if evidence.blind:
        sentence += (
            "; power-law agents give the same readings whatever the model does, so this rests on "
            f"the {_names(findings.of(Role.CORROBORATION))}, which hold too"
        )
    if share := finite_size(evidence):
        sentence += f"; but with so few agents its slopes are in doubt by {percent(share)}"
    return sentence


def overall(evidence: Evidence, roles: dict[Test, Role], found: dict[Test, Finding]) -> Overall:
    """Where the measurement cannot be trusted, nothing is stated as a failure of the economy."""
    findings = _Findings(roles, found)
    of_economy = findings.failed(Role.THEORY, Role.CORROBORATION, Role.FINDING)
    if evidence.run and evidence.run.fault:
        findings.withhold(of_economy, "they may be wrong")
        return findings.conclude("undecided", evidence.run.fault)
    checks = [] if findings.failed(Role.PREMISE) else findings.failed(Role.CHECK)
    if checks := findings.failed(Role.PRECONDITION) or checks:
        findings.withhold(of_economy, "the measurement's own checks fail")
        why = f"the measurement fails its own checks ({_names(checks)}); {found[checks[0]].advice}"
        return findings.conclude("undecided", why)

    least = 1 / evidence.agents if evidence.agents else 0.0
    slight = [t for t in findings.failed(Role.THEORY) if found[t].numbers.get("size", 1) < least]
    reason = f"by no more than an economy of {evidence.agents} agents may"
    findings.withhold(slight, reason, "use more agents")
    if refuting := findings.failed(Role.THEORY):
        fails = f"{_names(refuting)} fail{'s' * (len(refuting) == 1)}"
        checked = ", and the measurement's own checks hold" if evidence.run else ""
        why = f"this economy has no entropy as the theory defines it, since {fails}{checked}"
        return findings.conclude("refuted", why)
    if lack := _lacking(evidence, findings):
        return findings.conclude("undecided", lack)
    return findings.conclude("supported", _supported(evidence, findings))
