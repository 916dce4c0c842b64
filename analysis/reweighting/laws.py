"""The law of an agent's holdings at one point, as it would be in a large economy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.estimators.resampling import jackknife_weights
from analysis.reweighting.sampling.tally import Tally

_PASSES = 4  # each leaves a share of about 1 / N of the cumulants' error
_LARGEST_GAIN = 3.0  # on the log of a weight; past it, a series in 1 / N is no guide
_MOST_GROUPS = 32  # more strata than this are single agents


class Law(NamedTuple):
    """A weighted sample. Holdings are counted from the floor."""

    holdings: Floats  # [stratum, draw, good]
    weights: Floats  # [replicate, stratum, draw], adding up to 1 over the draws
    shares: Floats  # of the agents, in each stratum

    @property
    def by_agent(self) -> bool:
        return len(self.shares) > _MOST_GROUPS

    @property
    def terms(self) -> int:
        """How many of `Scale.terms` a test looks at. One agent is seen too little for the fifth."""
        return 4 if self.by_agent else 5

    def of_strata(self, kept: Flags) -> "Law":
        return Law(
            self.holdings[kept], self.weights[:, kept], self.shares[kept] / self.shares[kept].sum()
        )

    def expected(self, values: Floats) -> Floats:
        """[replicate, stratum, column], of values with the shape [stratum, draw, column]."""
        return (self.weights.swapaxes(0, 1) @ values).swapaxes(0, 1)


def blocks_in(tallies: Sequence[Tally]) -> int:
    return sum(len(tally.lengths) for tally in tallies)


def law_of(tallies: Sequence[Tally], groups: int, agents: int, floors: Floats) -> Law:
    """The tallies of one point, pooled. Their blocks are dealt out in turn to so many groups.

    `floors` are what the holdings have shown to lie above the stated ones.
    """
    lengths = np.concatenate([tally.lengths for tally in tallies])
    group_of = np.arange(len(lengths)) % groups
    totals = np.bincount(group_of, lengths)
    dealt = (np.arange(groups)[:, None] == group_of) * lengths / totals[:, None]
    parts = np.split(dealt, np.cumsum([len(tally.lengths) for tally in tallies])[:-1], axis=1)
    own = [np.tensordot(part, t.weights(), 1) for part, t in zip(parts, tallies, strict=True)]
    weights = jackknife_weights(np.concatenate(own, axis=-1), totals / totals.sum())
    holdings, sizes = np.hstack([tally.holdings for tally in tallies]), tallies[0].sizes
    return _in_a_large_economy(Law(holdings - floors, weights, sizes / sizes.sum()), agents)


def _standardised(law: Law, weights: Floats) -> Floats:
    """Holdings about their stratum's mean, in units that make the mean covariance the identity."""
    off = law.holdings - weights[:, None] @ law.holdings
    covariance = np.einsum("s,sn,snj,snk->jk", law.shares, weights, off, off, optimize=True)
    spread = np.sqrt(np.abs(np.diag(covariance))) + 1e-300
    sizes, directions = np.linalg.eigh(covariance / spread / spread[:, None])
    return off / spread @ (directions / np.sqrt(np.where(sizes > 1e-9, sizes, np.inf)))


def _log_room(z: Floats, weights: Floats, others: int) -> Floats:
    """The log of the chance that the other agents hold what is left, less its linear part.

    This is Edgeworth's series to the order 1 / N^2. Its first term is half the Hessian of S times
    the squared holding.
    """
    pairs = (z[:, :, None] * z[:, None]).reshape(len(z), -1)
    distance, goods = (z**2).sum(axis=1), z.shape[1]
    third = (z.T * weights) @ pairs
    fourth = (z.T * weights * distance) @ z - (goods + 2) * np.eye(goods)
    skew = (weights * distance) @ z
    curvature = third @ third.T + (skew @ third).reshape(goods, goods) - fourth
    second_order = pairs @ curvature.ravel() / 4 - np.vecdot(z, pairs @ third.T) / 6
    return -distance / (2 * others) + second_order / others**2


def _tilted(weights: Floats, z: Floats, shares: Floats, wanted: Floats) -> Floats:
    """One of Newton's steps towards the tilt that gives z this mean over the strata."""
    means = (weights.swapaxes(0, 1) @ z).swapaxes(0, 1)
    slopes = wanted - shares @ means
    weights = weights * np.exp(np.einsum("rk,snk->rsn", slopes, z, optimize=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def _in_a_large_economy(law: Law, agents: int) -> Law:
    """Fixed totals trim the tails of a finite economy. This restores them, and keeps the means."""
    large = law.weights[:1]
    for last in np.arange(1, _PASSES + 1) == _PASSES:
        z = _standardised(law, large[0])
        mixed = (law.shares[:, None] * large[0]).ravel()
        room = _log_room(z.reshape(len(mixed), -1), mixed, agents - 1).reshape(z.shape[:2])
        seen = law.weights if last else law.weights[:1]
        large = seen * np.exp(np.clip(-room, -_LARGEST_GAIN, _LARGEST_GAIN))
        large /= large.sum(axis=-1, keepdims=True)
        wanted = law.shares @ law._replace(weights=seen).expected(z)
        for _ in range(_PASSES):
            large = _tilted(large, z, law.shares, wanted)
    return law._replace(weights=large)
