"""Whether the log ratio of neighbouring laws is a line: the ensemble test of Shirts (2013)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.estimators.resampling import Jackknifed
from analysis.estimators.sign_flips import SignFlipTest
from analysis.reweighting.tilt import Tilt


class Straightness(NamedTuple):
    """Sizes are the root mean square of a bend over that of the line, where the laws overlap."""

    p_value: float | None  # None if any laws here would give a line
    size: float  # of the bend that was seen, beyond its noise
    detectable: float  # of a bend on every edge that the test would have found
    steepness: float  # the line's rise, for each factor of e in the totals


def straightness_of(
    tilts: Sequence[Tilt], axes: Indices, lengths: Floats, shares: Floats
) -> Straightness:
    """`axes` says along which total each edge lies, and `lengths` how far in its logarithm.

    `shares` are the strata's.
    """
    bends, rises = np.stack([tilt.bend for tilt in tilts], axis=1), [tilt.rise for tilt in tilts]
    goods = tilts[0].difference.shape[1]
    along = (np.unique(axes)[:, None] == axes).astype(float)

    # A rule of trade bends every edge the same way, so the sum along each axis is the main test.
    by_edge, own_slopes = shares @ bends[..., goods:], bends[..., :goods].swapaxes(1, 2)
    others = [by_edge, along @ own_slopes] if len(shares) > 1 else [by_edge]
    test = SignFlipTest(*map(Jackknifed.of, [along @ by_edge, *others]))
    seen = Jackknifed.of(bends)
    square = (seen.estimate**2 - seen.variance).sum(axis=(0, 2)) @ shares
    size = (max(float(square), 0.0) / float(np.square(rises).sum())) ** 0.5
    steepness = float(sum(rises) / lengths.sum())
    if test.p_value is None:
        return Straightness(None, size, np.inf, steepness)
    pattern = np.zeros_like(by_edge[0])
    pattern[np.arange(len(axes)), axes] = rises
    return Straightness(test.p_value, size, test.detectable(along @ pattern), steepness)
