"""From the tallies of neighbouring points to their values, and the tests that go with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.special import ndtr, stdtrit

from analysis.arrays import Flags, Floats, Indices
from analysis.estimators.resampling import Jackknifed
from analysis.reweighting.floors import floor_in
from analysis.reweighting.laws import Law, blocks_in, law_of
from analysis.reweighting.power import Power, power_of
from analysis.reweighting.sampling.tally import Tally
from analysis.reweighting.tilt import Straightness, straightness_of, tilt_between

MOST_GROUPS = 32


def neighbours_of(totals: Floats) -> Indices:
    """A row (first, second, axis) for each pair, with more of that axis's total at the second.

    A point takes its nearest, sets aside all that are nearer to that one than to itself, and
    repeats. On a grid this gives the edges of the grid. It also joins points that lie on none.
    """
    logs, pairs = np.log(totals), set()
    for point, here in enumerate(logs):
        others = np.delete(np.arange(len(logs)), point)
        while len(others):
            distance = ((logs[others] - here) ** 2).sum(axis=1)
            nearest = int(others[distance.argmin()])
            axis = int(np.abs(step := logs[nearest] - here).argmax())
            pairs.add((point, nearest, axis) if step[axis] > 0 else (nearest, point, axis))
            others = others[((logs[others] - logs[nearest]) ** 2).sum(axis=1) > distance]
    return np.array(sorted(pairs), int).reshape(-1, 3)


def _incidence(pairs: Indices, points: int) -> sparse.csr_array:
    entries = np.tile([-1.0, 1.0], len(pairs)), (np.repeat(range(len(pairs)), 2), pairs.ravel())
    return sparse.csr_array(entries, shape=(len(pairs), points))


def largest_part(pairs: Indices, points: int) -> Flags:
    """The most points that these pairs join."""
    incidence = _incidence(pairs, points)
    part_of = connected_components(incidence.T @ incidence, directed=False)[1]
    return part_of == np.bincount(part_of).argmax()


def joined(pairs: Indices, differences: Floats, variance: Floats) -> Floats:
    """[point, column]: what has these differences, by weighted least squares, and is 0 at first."""
    incidence = _incidence(pairs, pairs.max() + 1)[:, 1:]
    weighted = incidence.T @ sparse.diags_array(1 / (variance + 1e-9 * variance.max() + 1e-300))
    rest = splu(sparse.csc_array(weighted @ incidence)).solve(weighted @ differences)
    return np.vstack([np.zeros(differences.shape[1]), rest])


class Reweighted(NamedTuple):
    """All that is known of the points that overlap. The first axis is the replicates'."""

    laws: list[Law]
    floors: Floats  # from which the laws count: what the holdings add to each good's stated floor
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


def flattest(differences: Floats, totals: Floats) -> Floats:
    """Values with these differences, whose product with their total varies least.

    It stands in for a constant that is arbitrary, as the fit is most accurate for such values. The
    points are on the last axis.
    """
    if not np.ptp(totals):
        return differences
    off = totals - totals.mean()
    return differences - (differences @ (totals * off) / (off @ off))[..., None]


class Overlaps(NamedTuple):
    joined: Flags  # the points that have values
    gaps: Indices  # pairs of neighbours that do not overlap, and that nothing else joins


def reweight(
    totals: Floats, tallies: Sequence[Sequence[Tally]], agents: int, whole: Flags
) -> tuple[Overlaps, Reweighted | None]:
    """The values at some points, from the distributions of holdings there.

    Parameters
    ----------
    totals : array of shape (points, goods), above the stated floor and counted as the tallies are
    tallies : for each point, one or more, with the same strata
    agents : the number in the economy
    whole : which goods come in whole units

    Returns
    -------
    Which points overlap, and what those give; None if no two do.
    """
    groups = min(MOST_GROUPS, *map(blocks_in, tallies))
    goods = range(totals.shape[1])
    floors = np.array([floor_in(tallies, totals[:, k] / agents, k, whole[k]) for k in goods])
    totals = totals - agents * floors
    laws, pairs = [law_of(own, groups, agents, floors) for own in tallies], neighbours_of(totals)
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
    differences = np.stack([joined(ends, steps[..., k], variance[:, k]).T for k in goods], axis=-1)
    highest = np.max([tally.highest for own in tallies for tally in own], axis=0) - floors
    lengths = np.linalg.norm(np.log(totals[pairs[used, 1]] / totals[pairs[used, 0]]), axis=1)
    return overlaps, Reweighted(
        laws,
        floors,
        differences,
        [power_of(laws, k, differences[..., k], highest[k], whole[k]) for k in goods],
        straightness_of(laws, tilts, pairs[used, 2], lengths),
    )
