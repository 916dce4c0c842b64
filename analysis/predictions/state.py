"""What a measured surface says of one state."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import pandas as pd

from analysis.interpolation.responses import InterpolatedResponses
from analysis.predictions.caveats import caveats_of, warn
from analysis.result import Analysis, goods_of
from analysis.reweighting.convention import convention_of
from analysis.reweighting.levels import blanks
from analysis.surfaces import shape_of, withheld

_responses: WeakKeyDictionary[Analysis, InterpolatedResponses] = WeakKeyDictionary()


def predicted(analysis: Analysis, totals: Mapping[str, float]) -> pd.Series:
    """Read S, the values and the responses at these totals, and warn of any caveats."""
    surface, arbitrary = shape_of(analysis), convention_of(analysis.summary).arbitrary
    if arbitrary == goods_of(analysis):
        raise withheld(analysis, "the prediction")
    found = dict(surface.predict(totals))
    if analysis not in _responses:
        _responses[analysis] = InterpolatedResponses(surface)
    found |= _responses[analysis].at(surface.state(totals))
    found |= blanks(found, arbitrary, analysis.readings)
    state = pd.Series(found, name=analysis.name)
    state.attrs["warnings"] = caveats_of(analysis)
    warn(state.attrs["warnings"], depth=2)
    return state
