"""One answer from all the tests: supported, refuted or undecided."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from analysis.verdicts.base import Evidence, Finding, Test, listed, percent

_FEW_AGENTS = 30
_NOTICEABLE = 0.002  # the least gap between a finite economy and the theory that is mentioned


class Role(Enum):
    THEORY = auto()  # its failure refutes the theory
    MEASUREMENT = auto()  # its failure leaves nothing to be trusted
    FINDING = auto()  # it decides nothing


class Overall(NamedTuple):
    verdict: str
    sentence: str
    findings: dict[Test, Finding]


def finite_size(evidence: Evidence) -> float | None:
    """The share by which N agents' slopes differ from the values read, if that matters.

    A meter reads N eta / M of Cobb-Douglas agents, whose count of states has the slope
    (N eta - 1) / M. Other agents differ by as much.
    """
    sound = evidence.every.sound
    if not (evidence.agents and sound.any()):
        return None
    every = evidence.every[sound]
    shares = 1 / (evidence.scale[sound] * every.totals)
    shown = ~(every.totals * np.sqrt(np.einsum("pkk->pk", every.covariance)) > 1)
    matters = (shown & (shares > _NOTICEABLE)).mean(axis=0).max() >= 0.5
    return float(np.nanmax(shares)) if matters or evidence.agents < _FEW_AGENTS else None


def _withheld(test: Test, finding: Finding, reason: str) -> Finding:
    sentence = f"{test.name.capitalize()} is not judged: the readings depart from it, but {reason}."
    return finding._replace(holds=None, sentence=sentence)


def _lacking(evidence: Evidence, found: dict[str, Finding]) -> str | None:
    """What keeps tests that have not failed from supporting the theory, and what to try."""
    unsound, run = np.sum(~evidence.every.sound), evidence.run
    if 2 * unsound > len(evidence.every):
        return (
            f"{unsound} of {len(evidence.every)} points are unsound; their statuses say what to try"
        )
    if len(evidence.surface.grid.axes) < 2:
        return "path independence was not tested; vary two or more totals"
    needed = ["path independence", "concavity"]
    for name in needed + (["meter independence", "start independence"] if run else []):
        if not found[name].holds:
            mend = "add points, or ask for a tighter precision"
            if not evidence.surface.has_errors:
                mend = "add the readings' errors to the table"
            return f"{name} could not be judged; {found[name].advice or mend}"
    if run and run.blind and not ("fluctuations" in found and found["fluctuations"].holds):
        return (
            "power-law agents give the same readings whatever the model does, and the fluctuations "
            "do not confirm their S; give the agents the utility that the model acts on"
        )
    return None


def _supported(evidence: Evidence, found: dict[str, Finding], theory: list[str]) -> str:
    held = [name for name in theory if found[name].holds]
    sentence = f"the readings fit one entropy, as {listed(held)} hold"
    if unsound := np.sum(~evidence.every.sound):
        sentence += f" at the {len(evidence.every) - unsound} sound points"
    if evidence.run is None:
        sentence += ", though a table cannot show whether the meter or the start matters"
    if evidence.run and evidence.run.blind:
        sentence += (
            "; power-law agents give the same readings whatever the model does, so this rests on "
            "the fluctuations, which hold too"
        )
    if share := finite_size(evidence):
        sentence += f"; but with so few agents its slopes are in doubt by {percent(share)}"
    return sentence


def overall(evidence: Evidence, roles: dict[Test, Role], findings: dict[Test, Finding]) -> Overall:
    """Where the measurement is in doubt, no other test is stated as a failure."""
    failed = [test for test, finding in findings.items() if finding.holds is False]
    if checks := [test for test in failed if roles[test] is Role.MEASUREMENT]:
        reason = "the measurement's own checks fail"
        withheld = {t: _withheld(t, findings[t], reason) for t in failed if t not in checks}
        first = min(checks, key=lambda test: test.name != "start independence")
        names = listed([test.name for test in checks])
        sentence = f"the measurement fails its own checks ({names}); {findings[first].advice}"
        return Overall("undecided", f"Undecided: {sentence}.", findings | withheld)

    refuting = [test for test in failed if roles[test] is Role.THEORY]
    least = 1 / evidence.agents if evidence.agents else 0.0
    slight = [test for test in refuting if findings[test].numbers.get("size", np.inf) < least]
    reason = f"by no more than {evidence.agents} agents may from the theory of many"
    for test in slight:
        withheld_one = _withheld(test, findings[test], reason)._replace(advice="use more agents")
        findings = findings | {test: withheld_one}
    if names_of := [test.name for test in refuting if test not in slight]:
        fails = f"{listed(names_of)} fail{'s' * (len(names_of) == 1)}"
        checked = ", and the measurement's own checks hold" if evidence.run else ""
        sentence = f"this economy has no entropy as the theory defines it, since {fails}{checked}"
        return Overall("refuted", f"Refuted: {sentence}.", findings)

    found = {test.name: finding for test, finding in findings.items()}
    if lack := _lacking(evidence, found):
        return Overall("undecided", f"Undecided: {lack}.", findings)
    theory = [test.name for test in findings if roles[test] is Role.THEORY]
    return Overall("supported", f"Supported: {_supported(evidence, found, theory)}.", findings)
