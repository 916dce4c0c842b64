"""A prediction is no better than its surface, so it carries what the tests said against that."""

import warnings

import pandas as pd

from analysis.analyse import Analysis

# An economy whose money is not pure, say, is predicted no worse for it.
_NEEDED = (
    "path independence",
    "concavity",
    "meter independence",
    "replica agreement",
    "start independence",
    "exact answer",
)


class Doubt(UserWarning):
    """A reason not to take a prediction at its word."""


def doubts_of(analysis: Analysis) -> list[str]:
    """Older folders have no overall verdict."""
    overall = analysis.summary.get("verdict", "supported")
    failed = [v.test for v in analysis.verdicts if v.holds is False and v.test in _NEEDED]
    if overall == "undecided":  # and so no test of the theory is stated as a failure
        reason = "has an undecided verdict"
    elif failed:
        reason = f"failed the test{'s' * (len(failed) > 1)} of {' and '.join(failed)}"
    elif overall != "supported":
        reason = f"has the verdict {overall}"
    else:
        return []
    return [f"{analysis.name} {reason}, so predictions from it may be wrong; see its report."]


def warn(doubts: list[str], depth: int = 1) -> None:
    """The warnings point at the user's line, `depth` calls above the caller."""
    for doubt in doubts:
        warnings.warn(doubt, Doubt, stacklevel=2 + depth)


def warned(state: pd.Series, analysis: Analysis) -> pd.Series:
    state.attrs["warnings"] = doubts_of(analysis)
    warn(state.attrs["warnings"], depth=2)
    return state
