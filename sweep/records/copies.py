"""Detect copies of a run, which may be thinned, rounded, renumbered or partial.

Whatever became of its labels and its steps, a copy passes through the original's distributions of
holdings, in the original's order.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from analysis.arrays import Flags, Floats, Indices

_QUANTILES = 16  # a snapshot is looked up by the means of this many stretches of sorted holdings
_NEIGHBOURS = 4  # this many snapshots, the nearest by those means, are then compared in full
_FIGURES = 1e-5  # the share of a number that is lost where six figures are saved
_HALF = 0.55  # the share of its last decimal that a number may lose in being rounded twice
_BATCH = 1 << 20  # how many holdings are compared at once
# With few coins, independent runs pass through the same states, but not so many in the same order.
_IN_ORDER, _IF_ALL = 16, 8  # the second will do if they are all that a run has
_COMMON = 16  # a state that is in more runs than this, such as their start, shows nothing


def _alike(ranked: Floats, decimals: Floats, first: Indices, second: Indices) -> Flags:
    """Tell whether each pair of snapshots differs by no more than the rounding of the coarser."""
    a, b = decimals[first], decimals[second]
    rounding = np.where(a == b, 0, _HALF * np.maximum(a, b))[:, None]
    gaps = np.abs(ranked[first] - ranked[second])
    return np.asarray((gaps <= rounding + _FIGURES * np.abs(ranked[first])).all(axis=(1, 2)))


def states_of(held: Floats, decimals: Floats) -> Indices:
    """Number the snapshots, so that those with one distribution of holdings share a number.

    Parameters
    ----------
    held : array of shape (snapshots, agents, goods)
    decimals : array of shape (snapshots, goods), the last place to which each was rounded, or 0
    """
    ranked = np.sort(held, axis=1)
    parts = np.array_split(ranked, min(_QUANTILES, held.shape[1]), axis=1)
    means = np.hstack([part.mean(axis=1) for part in parts])
    means, examples, state = np.unique(means, axis=0, return_index=True, return_inverse=True)
    reach = _HALF * decimals.max() * (np.ptp(decimals) > 0) + _FIGURES * np.abs(means).max()
    _, near = KDTree(means).query(means, _NEIGHBOURS + 1, p=np.inf, distance_upper_bound=reach)
    first, rank = np.nonzero(near[:, 1:] < len(means))
    second = near[first, rank + 1]
    alike = np.zeros(len(first), bool)
    for own in np.array_split(np.arange(len(first)), 1 + len(first) * held[0].size // _BATCH):
        alike[own] = _alike(ranked, decimals, examples[first[own]], examples[second[own]])
    links = np.ones(alike.sum()), (first[alike], second[alike])
    graph = sparse.csr_array(links, shape=(len(means), len(means)))
    return connected_components(graph, directed=False)[1][state.ravel()]


def _visited_once(states: Indices) -> tuple[Indices, Indices]:
    """Find the states that a run enters only once, and the snapshots at which it does."""
    entered = np.flatnonzero(np.diff(states, prepend=-1))
    found, firsts, visits = np.unique(states[entered], return_index=True, return_counts=True)
    return found[visits == 1], entered[firsts[visits == 1]]


def _pairs(visited: list[Indices]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of runs that share enough uncommon states to be worth comparing."""
    run, state = np.repeat(range(len(visited)), [*map(len, visited)]), np.concatenate(visited)
    if not len(state):
        return
    rare = np.bincount(state)[state] <= _COMMON
    entries = np.ones(rare.sum()), (run[rare], state[rare])
    visits = sparse.csr_array(entries, shape=(len(visited), state.max() + 1))
    shared = sparse.triu(visits @ visits.T, 1, "coo")
    enough = shared.data >= _IF_ALL
    yield from sorted(zip(shared.row[enough].tolist(), shared.col[enough].tolist(), strict=True))


def copied_stretches(runs: list[Indices]) -> Iterator[tuple[int, int, slice]]:
    """Yield pairs of runs, with the snapshots of the later in the list that repeat the earlier.

    Each run is given by the `states_of` its snapshots.
    """
    states, times = zip(*map(_visited_once, runs), strict=True)
    for a, b in _pairs(list(states)):
        _, in_a, in_b = np.intersect1d(states[a], states[b], True, return_indices=True)
        order = np.argsort(times[b][in_b])
        there, here = times[a][in_a][order], times[b][in_b][order]
        ordered = max(np.split(here, np.flatnonzero(np.diff(there) < 0) + 1), key=len)
        new = np.flatnonzero(~np.isin(runs[b], runs[a]))
        if len(ordered) >= _IN_ORDER or (len(ordered) == len(here) and not len(new)):
            start = new[new < ordered[0]].max(initial=-1) + 1
            stop = new[new > ordered[-1]].min(initial=len(runs[b]))
            yield a, b, slice(start, stop)
