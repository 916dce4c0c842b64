"""A prediction is no better than its surface, so it carries what the tests said against that."""

import warnings

import pandas as pd

from analysis.result import Analysis, shape_of
from analysis.verdicts import DECISIVE
from analysis.words import listed


class PredictionWarning(UserWarning):
    """A reason not to take a prediction at its word."""


def caveats_of(analysis: Analysis) -> list[str]:
    caveats = _of_the_verdict(analysis)
    if analysis.summary.get("exempt_meter"):
        caveats.append(
            f"{analysis.name} was read by a meter that was exempt from its price bands, so its S "
            "may not predict trade in which they hold."
        )
    if analysis.summary.get("stated_utilities"):
        caveats.append(
            f"This assumes that the agents of {analysis.name} meet outsiders by the utilities that "
            "its spec states. The model's own rule of trade may lead elsewhere."
        )
    return caveats


def lacks_only_a_loop(analysis: Analysis) -> bool:
    """A grid with one axis is undecided for want of loops, which casts no doubt on its values."""
    outcomes = analysis.summary.get("outcomes", {})
    # A table from elsewhere has no second meter, and no replicas.
    metered = (
        outcomes.get("meter independence") == "holds" or not analysis.summary["replica_agreement"]
    )
    sure = not (_failed(analysis) or analysis.summary.get("fault"))
    one_axis = len(shape_of(analysis).grid.axes) == 1 and bool(analysis.summary["concave"])
    return sure and metered and one_axis


def _failed(analysis: Analysis) -> list[str]:
    return [v.test for v in analysis.verdicts if v.holds is False and v.test in DECISIVE]


def _of_the_verdict(analysis: Analysis) -> list[str]:
    summary, then = analysis.summary, "see its report."
    if summary.get("fault"):
        reason = "has readings that are known to be unreliable"
    elif failed := _failed(analysis):
        reason = f"failed the test{'s' * (len(failed) > 1)} of {listed(failed)}"
    elif summary["verdict"] == "supported" or lacks_only_a_loop(analysis):
        return []
    else:
        reason = f'has the verdict "{summary["verdict"]}"'
    if summary["verdict"] == "refuted":  # its next step says which predictions still serve
        then = f"{then} {summary.get('next_step', '')}".strip()
    return [f"{analysis.name} {reason}, so predictions from it may be wrong; {then}"]


def warn(caveats: list[str], depth: int = 1) -> None:
    """The warnings point at the user's line, `depth` calls above the caller."""
    for caveat in caveats:
        warnings.warn(caveat, PredictionWarning, stacklevel=2 + depth)


def warned(state: pd.Series, analysis: Analysis) -> pd.Series:
    state.attrs["warnings"] = caveats_of(analysis)
    warn(state.attrs["warnings"], depth=2)
    return state
