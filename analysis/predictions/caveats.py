"""A prediction is no better than its surface, so it carries what the tests said against that."""

import warnings

from analysis.outcomes import Verdict
from analysis.quoting import decisive_failures
from analysis.result import Analysis
from analysis.words import listed


class PredictionWarning(UserWarning):
    """A reason not to take a prediction at its word."""


def caveats_of(analysis: Analysis) -> list[str]:
    caveats = _of_the_verdict(analysis)
    if analysis.summary["exempt_meter"]:
        caveats.append(
            f"{analysis.name} was read by a meter that was exempt from its price bands, so its S "
            "may not predict trade in which they hold."
        )
    if analysis.summary["stated_utilities"]:
        caveats.append(
            f"This assumes that the agents of {analysis.name} meet outsiders by the utilities that "
            "its spec states. The model's own rule of trade may lead elsewhere."
        )
    return caveats


def _of_the_verdict(analysis: Analysis) -> list[str]:
    summary, failed = analysis.summary, decisive_failures(analysis.tests)
    if summary["fault"]:
        reason = "has readings that are known to be unreliable"
    elif failed:
        reason = f"failed the {'tests' if len(failed) > 1 else 'test'} of {listed(failed)}"
    elif analysis.verdict is Verdict.SUPPORTED or summary["lacks_only_a_loop"]:
        return []
    else:
        reason = f'has the verdict "{analysis.verdict}"'
    then = "see its report."
    if analysis.verdict is Verdict.REFUTED:  # its next step says which predictions still serve
        then = f"{then} {summary['next_step']}".strip()
    return [f"{analysis.name} {reason}, so predictions from it may be wrong; {then}"]


def warn(caveats: list[str], depth: int = 1) -> None:
    """The warnings point at the user's line, `depth` calls above the caller."""
    for caveat in caveats:
        warnings.warn(caveat, PredictionWarning, stacklevel=2 + depth)
