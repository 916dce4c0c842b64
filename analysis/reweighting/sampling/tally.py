"""A tally: the distribution of holdings in each block of time, in a size that is bounded.

A histogram of several goods is either too coarse or too large. So a tally keeps the exact means of
some smooth features, and a small random sample. Weighted to have those means, the sample gives the
mean of any smooth function almost as well as all the snapshots would, and with no error of binning.

A stratum is a set of agents who are taken to have one utility: a group, or a single agent.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.reweighting.sampling.calibration import calibration_weights
from analysis.reweighting.sampling.features import Scale, feature_sums, features_of, products

FOLLOWED = 256  # agents, at most, who are tallied one by one
_DRAWS, _FEWEST_DRAWS = 4096, 128  # in all, and of one stratum for each good
_DRAWS_PER_FEATURE, _FEATURES = 20, 32  # and the most features for each good
_SCALED_BY = 2048  # holdings of a stratum, which set the scale of its features
_MOST_WAITING = 1 << 22  # for that, in the largest stratum
_CHUNK = 1 << 14  # holdings whose features stay in the processor's cache


class Tally(NamedTuple):
    """Holdings are counted from the floor."""

    sample: Floats  # [stratum, block, draw, good]
    means: Floats  # [stratum, block, feature]
    size_measure: Floats  # [stratum, block]: its mean. A holding is drawn in proportion to its own.
    scale: Floats  # the fields of a `Scale`
    sizes: Indices  # the agents in each stratum
    rows: Indices  # the first agent of each
    lengths: Indices  # the snapshots in each block
    highest: Floats  # of all the holdings seen, of each good

    @property
    def holdings(self) -> Floats:
        """[stratum, draw, good]"""
        return self.sample.reshape(len(self.sample), -1, self.sample.shape[-1]).astype(float)

    def counted_in(self, measure: Floats) -> "Tally":
        """With each good counted in whole units of this size, where that is not 1."""
        if (measure == 1).all():
            return self
        sample, highest = (
            np.where(measure == 1, x, np.round(x / measure)) for x in (self.sample, self.highest)
        )
        mean, centre, spread = self.scale
        scale = np.array([mean / measure, centre - np.log(measure), spread])
        return self._replace(sample=sample, scale=scale, highest=highest)

    def weights(self) -> Floats:
        """[block, stratum, draw]: those under which `holdings` stand for each block."""
        scale, held, by_block = Scale(*self.scale), self.holdings, self.sample.shape[:-1]
        features = features_of(held, scale, self.means.shape[-1]).reshape(*by_block, -1)
        base = (
            self.size_measure[..., None] / scale.size_measure(held).reshape(by_block) / by_block[-1]
        )
        return calibration_weights(features, base, self.means).swapaxes(0, 1)


def by_group(counts: Sequence[int]) -> list[Indices]:
    """Strata for a `Tallier`."""
    return [rows[None] for rows in np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])]


def by_agent(agents: int) -> list[Indices]:
    """All agents meet the same values, so some of them will do. They are the same every time."""
    return [np.sort(np.random.default_rng(0).permutation(agents)[:FOLLOWED])[:, None]]


class Tallier:
    """Makes a tally from snapshots, as they come.

    Parameters
    ----------
    strata : arrays with a row of agents for each stratum
    blocks : how many there will be
    """

    def __init__(self, strata: list[Indices], blocks: int, random: np.random.Generator) -> None:
        self._strata, self._random, self._lengths = strata, random, np.zeros(blocks, int)
        self._places = [slice(*x) for x in pairwise(accumulate(map(len, strata), initial=0))]
        self._waiting: list[tuple[int, list[Floats]]] = []
        self._highest: Floats | float = 0.0
        self._begun = False

    def add(self, block: int, snapshots: Floats) -> None:
        self._lengths[block] += len(snapshots)
        self._highest = np.maximum(self._highest, snapshots.max(axis=0).max(axis=0))
        by_stratum = (snapshots[:, rows].astype(np.float32).swapaxes(0, 1) for rows in self._strata)
        held = [x.reshape(len(x), -1, snapshots.shape[-1]) for x in by_stratum]
        self._waiting.append((block, held))
        sizes = self._lengths.sum() * np.array([rows.shape[1] for rows in self._strata])
        if self._begun or sizes.min() >= _SCALED_BY or sizes.max() >= _MOST_WAITING:
            self._enter()

    def _begin(self) -> None:
        firsts = [np.hstack(x) for x in zip(*(held for _, held in self._waiting), strict=True)]
        scales = [Scale.of(x[:, :: -(-x.shape[1] // _CHUNK)].astype(float)) for x in firsts]
        self._scale, self._begun = np.concatenate(scales, axis=1).astype(np.float32), True
        strata, blocks, goods = self._places[-1].stop, len(self._lengths), firsts[0].shape[-1]
        draws = -(-max(_DRAWS // strata, goods * _FEWEST_DRAWS) // blocks)
        most = min(draws * blocks // _DRAWS_PER_FEATURE, _FEATURES * goods)
        self._sums = np.zeros((strata, blocks, len(products(goods, most))))
        self._sample = np.zeros((strata, blocks, draws, goods), np.float32)
        self._size_measure = np.zeros((strata, blocks))

    def _enter(self) -> None:
        if not self._begun:
            self._begin()
        for block, each in self._waiting:
            for held, rows, place in zip(each, self._strata, self._places, strict=True):
                scale, size = Scale(*self._scale[:, place]), rows.shape[1]
                for part in np.array_split(held, -(-held[..., 0].size // _CHUNK), axis=1):
                    sums = feature_sums(part, scale, self._sums.shape[-1])
                    self._sums[place, block] += sums / size
                    self._draw(place, block, part, scale.size_measure(part) / size)
        self._waiting = []

    def _draw(self, place: slice, block: int, held: Floats, size_measure: Floats) -> None:
        """Reservoir sampling with replacement, with chances in proportion to the size measure."""
        kept, new = self._sample[place, block], size_measure.sum(axis=1, dtype=float)
        self._size_measure[place, block] += new
        drawn = self._random.random(kept.shape[:2]) * self._size_measure[place, block, None]
        stratum, draw = np.nonzero(drawn < new[:, None])
        along = (new.cumsum() - new)[stratum] + drawn[stratum, draw]
        found = np.searchsorted(size_measure.cumsum(dtype=float)[:-1], along)
        kept[stratum, draw] = held.reshape(-1, held.shape[-1])[found]

    def tally(self) -> Tally:
        self._enter()
        return Tally(
            self._sample,
            (self._sums / self._lengths[:, None]).astype(np.float32),
            (self._size_measure / self._lengths).astype(np.float32),
            self._scale,
            np.concatenate([np.full(len(rows), rows.shape[1]) for rows in self._strata]),
            np.concatenate([rows[:, 0] for rows in self._strata]),
            self._lengths,
            np.array(self._highest),
        )
