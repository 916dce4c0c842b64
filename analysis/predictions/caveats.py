"""A prediction is no better than its surface, so it carries what the tests said against that."""

import warnings

import pandas as pd

from analysis.result import Analysis, surface_of
from analysis.summary import convention_of
from analysis.verdicts import DECISIVE
from analysis.verdicts.base import listed


class PredictionWarning(UserWarning):
    """A reason not to take a prediction at its word."""


def caveats_of(analysis: Analysis) -> list[str]:
    caveats = _of_the_verdict(analysis)
    if goods := convention_of(analysis.summary).arbitrary:
        caveats.append(
            f"No power law fits the utility of {listed(goods)} in {analysis.name}, so its values, "
            "temperature and prices, and contact with any other economy, rest on an arbitrary "
            "constant. Where two copies of it end up does not."
        )
    return caveats


def _of_the_verdict(analysis: Analysis) -> list[str]:
    """A grid with one axis is undecided for want of loops alone, which is no cause for a caveat."""
    overall = analysis.summary.get("verdict", "supported")
    failed = [v.test for v in analysis.verdicts if v.holds is False and v.test in DECISIVE]
    one_axis = len(surface_of(analysis).grid.axes) == 1 and analysis.summary["concave"]
    confirmed = any(v.holds for v in analysis.verdicts if v.test == "fluctuations")
    if analysis.summary.get("fault"):
        reason = "has readings that are known to be unreliable"
    elif failed:
        reason = f"failed the test{'s' * (len(failed) > 1)} of {listed(failed)}"
    elif analysis.summary.get("blind") and not confirmed:
        reason = "was read by power-law agents whose S the model's fluctuations do not confirm"
    elif overall == "supported" or (overall == "undecided" and one_axis):
        return []
    else:
        reason = f'has the verdict "{overall}"'
    return [f"{analysis.name} {reason}, so predictions from it may be wrong; see its report."]


def warn(caveats: list[str], depth: int = 1) -> None:
    """The warnings point at the user's line, `depth` calls above the caller."""
    for caveat in caveats:
        warnings.warn(caveat, PredictionWarning, stacklevel=2 + depth)


def warned(state: pd.Series, analysis: Analysis) -> pd.Series:
    state.attrs["warnings"] = caveats_of(analysis)
    warn(state.attrs["warnings"], depth=2)
    return state
