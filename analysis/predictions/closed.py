"""Contact in money alone, where the agents of some economies have price bands.

Money alone has no price, so those economies are *closed*: they stay as they are, whatever S says.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.interpolation.surface import Surface
from analysis.predictions.contact import Contact, contact, table_of_starts
from analysis.words import listed

_GAINS = ["entropy_gain", "entropy_gain_err"]


def _unmoved(surface: Surface, start: Floats) -> dict[str, float]:
    state = surface.predict(table_of_starts([surface], [start]).iloc[0].to_dict())
    return dict(state.drop(["S", "S_err"])) | {"M_err": 0.0}


def contact_with_closed(
    surfaces: Sequence[Surface], starts: list[Floats], closed: Sequence[bool]
) -> Contact:
    """The outcome if only the economies that are not `closed` pass money to each other."""
    start = table_of_starts(surfaces, starts)
    unmoved = pd.DataFrame(list(map(_unmoved, surfaces, starts)), start.index)
    refusing = listed(list(dict.fromkeys(start.index[np.array(closed)])))
    why = (
        f"Money alone has no price, so the agents of {refusing}, who have price bands, pass none "
        "at any temperature. Exchange G1 as well, or lift the bands with --no-bands."
    )
    trading = [k for k, refuses in enumerate(closed) if not refuses]
    if len(trading) < 2:
        maxima = pd.concat({1: unmoved.assign(**dict.fromkeys(_GAINS, 0.0))}, names=["maximum"])
        warnings = (f"Nothing will flow. {why}",)
        return Contact(start, unmoved, 0.0, 0.0, maxima=maxima, warnings=warnings)

    def with_the_closed(table: pd.DataFrame) -> pd.DataFrame:
        whole = unmoved.copy()
        whole.iloc[trading] = table.reindex(columns=whole.columns).to_numpy()
        return whole

    others = contact([surfaces[k] for k in trading], [starts[k] for k in trading], [0])
    assert others.maxima is not None
    tables = {
        number: with_the_closed(table).assign(**table[_GAINS].iloc[0])
        for number, table in others.maxima.groupby("maximum")
    }
    return replace(
        others,
        start=start,
        outcome=with_the_closed(others.outcome),
        maxima=pd.concat(tables, names=["maximum"]),
        warnings=(why, *others.warnings),
    )
