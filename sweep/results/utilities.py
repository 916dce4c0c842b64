"""The utilities that a spec states, as curves to draw."""

import numpy as np
import pandas as pd

from analysis.with_holdings import Utilities
from sweep.spec.model import Spec

_POINTS = 200
_SHOWN = 3  # agents of a group in which they differ


def utilities_of(spec: Spec, rows: pd.DataFrame) -> Utilities:
    """Along each good in turn, scaled to a peak of 1. `rows` are the holdings at one point. They
    give the range, and the mean at which all that an agent looks at is held still."""
    curves, tops = {}, rows.groupby("good", sort=False)["q99"].max()
    for number, group in enumerate(spec.agents):
        own = rows[rows["group"] == str(number)]
        typical, members = own["mean"].to_numpy(), group.members(len(own) - 1, _SHOWN)
        still = np.tile(typical, (_POINTS, 1))
        for k, (good, top) in enumerate(tops.items()):
            held = still.copy()
            held[:, k] = np.linspace(0, top, _POINTS + 1)[1:]
            with np.errstate(all="ignore"):
                logs = np.array([one.log_utility_of(held, still, still) for one in members])
                scaled = np.exp(logs - np.fmax.reduce(logs, axis=1, keepdims=True))
            curves[str(number), good] = held[:, k], scaled
    return curves
