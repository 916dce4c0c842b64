"""The prices at which each group trades with a meter, as `kernels.outcome.in_band` takes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import address_of
from actors.kernels.outcome.in_band import IN_BAND, QUANTILES, integrate_gains
from actors.kinds.base import Group
from actors.pair_rules import Bands
from analysis.arrays import Floats

_CELLS = 8192  # the cells of angle over which the willingness to trade is added up
_TAIL = 25  # this many widths past a soft edge, under 1e-10 of trades are accepted


def _accepted_angles(low: float, high: float, bands: Bands, scale: float) -> tuple[Floats, float]:
    """Return the quantiles of the angle at which trades are accepted, and that measure's mass."""
    margin = _TAIL * bands.softness
    first, last = np.arctan(np.array([low - margin, high + margin]) / scale)
    edges = np.linspace(first, last, _CELLS + 1)
    prices = scale * np.tan((edges[1:] + edges[:-1]) / 2)
    cells = bands.willingness(low, high, prices) * np.diff(edges)
    cumulative = np.r_[0.0, cells.cumsum()]
    levels = (np.arange(QUANTILES) + 0.5) / QUANTILES
    return np.interp(levels * cumulative[-1], cumulative, edges), cumulative[-1]


def band_records(groups: Sequence[Group], bands: Bands, scale: float) -> NDArray[Any]:
    """Make a record of `IN_BAND` for each group.

    `scale` is the meter's mean holding of money over that of the good. Any scale gives the same
    mean gains, but that one gives them with the least noise.
    """
    records = np.zeros(len(groups), IN_BAND)
    for record, group in zip(records, groups, strict=True):
        if not group.price_band:
            continue
        record["integrate"], record["scale"] = address_of(integrate_gains), scale
        lows, highs = bands.accepted(group.price_band, None)
        for selling in range(2):
            angles, mass = _accepted_angles(lows[selling], highs[selling], bands, scale)
            record["middle"][selling], record["mass"][selling] = angles.mean(), mass
            record["offsets"][selling] = angles - angles.mean()
    return records


def middle_price(records: NDArray[Any]) -> float:
    """Return a price in the middle of those at which trades are accepted."""
    angle = np.average(records["middle"], weights=records["mass"])
    return float(records["scale"].max() * np.tan(angle))
