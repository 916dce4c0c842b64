"""From the tallies of some points to their values, and the tests that go with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from analysis.arrays import Flags, Floats, Indices
from analysis.estimators.resampling import Jackknifed
from analysis.holdings.tally import Tally
from analysis.reweighting.laws import Law, blocks_in, law_of
from analysis.reweighting.neighbours import joined, largest_part, neighbours_of
from analysis.reweighting.power import Power, power_of
from analysis.reweighting.straightness import Straightness, straightness_of
from analysis.reweighting.tilt import tilt_between

MOST_GROUPS = 32


class Reweighted(NamedTuple):
    """All that is known of the points that overlap. The first axis is the replicates'."""

    laws: list[Law]
    differences: Floats  # [replicate, point, good]: the values less those of the first point
    powers: list[Power]
    straightness: Straightness

    @property
    def values(self) -> Floats:
        constants = np.column_stack([power.constant for power in self.powers])
        return self.differences + constants[:, None]


def with_errors(replicates: Floats) -> Jackknifed:
    """The errors are widened by Student's t, so that two of them cover as they would if known."""
    estimate, noise = Jackknifed.of(replicates)
    return Jackknifed(estimate, noise * stdtrit(len(noise) - 1, ndtr(2)) / 2)


class Overlaps(NamedTuple):
    joined: Flags  # the points that have values
    gaps: Indices  # pairs of neighbours that do not overlap, and that nothing else joins


def reweight(
    totals: Floats, tallies: Sequence[Sequence[Tally]], agents: int, whole: Flags
) -> tuple[Overlaps, Reweighted | None]:
    """The values at some points, from the distributions of holdings there.

    Parameters
    ----------
    totals : array of shape (points, goods), above the floor
    tallies : for each point, one or more, with the same strata
    agents : the number in the economy
    whole : which goods come in whole units

    Returns
    -------
    Which points overlap, and what those give; None if no two do.
    """
    groups = min(MOST_GROUPS, *map(blocks_in, tallies))
    laws, pairs = [law_of(own, groups, agents) for own in tallies], neighbours_of(totals)
    found = [tilt_between(laws[first], laws[second]) for first, second, _ in pairs]
    linked = np.array([tilt is not None for tilt in found], bool)
    inside = largest_part(pairs[linked, :2], len(totals)) & linked.any()
    overlaps = Overlaps(inside, pairs[~linked & ~inside[pairs[:, :2]].all(axis=1), :2])
    if not inside.any():
        return overlaps, None
    used = linked & inside[pairs[:, 0]]
    tilts = [tilt for tilt, use in zip(found, used, strict=True) if tilt and use]
    ends, laws = (np.cumsum(inside) - 1)[pairs[used, :2]], [laws[k] for k in np.flatnonzero(inside)]
    steps, variance = np.array([t.difference for t in tilts]), np.array([t.variance for t in tilts])
    goods = range(totals.shape[1])
    differences = np.stack([joined(ends, steps[..., k], variance[:, k]).T for k in goods], axis=-1)
    highest = np.max([tally.highest for own in tallies for tally in own], axis=0)
    lengths = np.linalg.norm(np.log(totals[pairs[used, 1]] / totals[pairs[used, 0]]), axis=1)
    return overlaps, Reweighted(
        laws,
        differences,
        [power_of(laws, k, differences[..., k], highest[k], whole[k]) for k in goods],
        straightness_of(laws, tilts, pairs[used, 2], lengths),
    )
