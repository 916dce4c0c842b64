"""Whether the log ratio of neighbouring laws is a line: the ensemble test of Shirts (2013)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.estimators.resampling import Jackknifed
from analysis.estimators.sign_flips import SignFlipTest
from analysis.reweighting.laws import Law
from analysis.reweighting.tilt import Tilt


class Straightness(NamedTuple):
    """Sizes are the root mean square of a bend over that of the line, where the laws overlap."""

    p_value: float | None  # None if any laws here would give a line
    size: float  # of the bend that was seen, beyond its noise
    detectable: float  # of a bend on every edge that the test would have found
    steepness: float  # the line's rise, for each factor of e in the totals


def _wealth(laws: Sequence[Law]) -> Floats:
    """[replicate, stratum, good]: how much richer than the others each is, over all the points."""
    means = np.array([law.expected(law.holdings) for law in laws])
    relative = (means / (means.mean(axis=2, keepdims=True) + 1e-300)).mean(axis=0)
    bounded = relative / (1 + np.abs(relative))
    return bounded - bounded.mean(axis=1, keepdims=True)


def straightness_of(
    laws: Sequence[Law], tilts: Sequence[Tilt], axes: Indices, lengths: Floats
) -> Straightness:
    """`axes` says along which total each tilt's edge lies, and `lengths` how far in its log."""
    bends, rises = np.stack([tilt.bend for tilt in tilts], axis=1), [tilt.rise for tilt in tilts]
    goods, shares = tilts[0].difference.shape[1], laws[0].shares
    along = (np.unique(axes)[:, None] == axes).astype(float)

    # A rule of trade bends every edge the same way, so the sum along each axis is the main test.
    by_edge = shares @ bends[..., goods:]
    main, others = along @ by_edge, [by_edge]
    if len(shares) > 1:  # each stratum's own slopes
        others.append(along @ bends[..., :goods].swapaxes(1, 2))
    square = Jackknifed.of(bends).square.sum(axis=(0, 2)) @ shares
    if laws[0].by_agent:  # the rich may depart one way and the poor the other, each too slightly
        wealth = _wealth(laws)[..., axes]
        trends = np.einsum("rse,rest->ret", wealth, bends) / len(shares)
        main = np.concatenate([main, along @ trends], axis=-1)
        # One agent's bend is too noisy to square, so only the parts that many share are counted.
        square = Jackknifed.of(bends[..., :goods]).square.sum(axis=(0, 2)) @ shares
        shared = by_edge, trends[..., goods:] / (wealth[0].std(axis=0)[:, None] + 1e-300)
        square += sum(Jackknifed.of(part).square.sum() for part in shared)
    test = SignFlipTest(*map(Jackknifed.of, [main, *others]))

    size = (max(float(square), 0.0) / float(np.square(rises).sum())) ** 0.5
    steepness = float(sum(rises) / lengths.sum())
    if test.p_value is None:
        return Straightness(None, size, np.inf, steepness)
    pattern = np.zeros((len(axes), main.shape[-1]))
    pattern[np.arange(len(axes)), axes] = rises
    return Straightness(test.p_value, size, test.detectable(along @ pattern), steepness)
