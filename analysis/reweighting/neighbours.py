"""Which points are compared, and how their differences are joined. Totals are above the floor."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from analysis.arrays import Flags, Floats, Indices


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
