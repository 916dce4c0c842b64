"""Wider price bands, in which wealth spreads sooner and to nearly the same steady state."""

import math

import numpy as np

from actors.economies.preferences import Preferences
from actors.pair_rules import Band, Bands

_STEEPEST = math.pi / 2 - 1e-9  # the angle of the highest price


def widened(preferences: Preferences, bands: Bands, angle: float, scale: float) -> list[Band]:
    """Return each group's band, stretched about its middle to span about this angle.

    The angle of a price p is arctan(p / scale), where `scale` is the money for each unit of the
    good. Among unlike agents the groups' rates of trade shape the steady state, so all bands are
    stretched by one factor, until the widest has the angle. Limits are left as they are, since
    differences between them move wealth to first order.
    """
    own = [group.price_band for group in preferences.groups]
    if bands.one_way(own):
        return own
    ends = {band: np.arctan(np.array(band) / scale) for band in own if band}
    widest = max(high - low for low, high in ends.values())
    wider: dict[Band, Band] = {None: None}
    for band, (low, high) in ends.items():
        factor = angle / (high - low if preferences.alike else widest)
        width = factor * (high - low)
        start = np.clip((low + high - width) / 2, 0, _STEEPEST - width)
        stretched = scale * math.tan(start), scale * math.tan(start + width)
        wider[band] = stretched if factor > 1 else band
    return [wider[band] for band in own]
