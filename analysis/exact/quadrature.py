"""The partition function of any utility of own holdings, by numerical quadrature.

The goods are split into sets that the utility does not link, and each set is integrated apart. A
good on its own gets enough nodes for steps, caps and narrow wells.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.arrays import Floats
from analysis.exact.legendre import LogPartition

LogUtility = Callable[[Floats], Floats]

_NODES = {1: 2**19, 2: 600, 3: 110}  # along each good, by the size of its set
_PER_BIN = 128
_TRIALS = 2048


def _linked_sets(log_utility: LogUtility, trials: Floats, base: Floats) -> list[np.ndarray]:
    """Two goods are linked if changing both differs from the sum of changing each."""

    def changed(*goods: int) -> Floats:
        rows = np.tile(base, (len(trials), 1))
        rows[:, goods] = trials[:, goods]
        return log_utility(rows)

    links, here = np.eye(len(base), dtype=bool), changed()
    for j, k in combinations(range(len(base)), 2):
        links[j, k] = not np.allclose(changed(j, k) + here, changed(j) + changed(k), 1e-9, 1e-9)
    count, set_of = connected_components(links, directed=False)
    sets = [np.flatnonzero(set_of == number) for number in range(count)]
    apart = sum(changed(*goods) - here for goods in sets) + here
    return sets if np.allclose(apart, log_utility(trials), 1e-9, 1e-9) else [np.arange(len(base))]


def _nodes(holdings: Floats, count: int, reach: float) -> tuple[Floats, Floats]:
    """The nodes of the quadrature, and the logs of their weights.

    They are even in t, with x = scale * exp(t - exp(-t)), which tames power laws at zero.
    """
    scale = holdings.min() / 8
    t = np.linspace(-4.5, np.log(reach * holdings.max() / scale), count)
    nodes = scale * np.exp(t - np.exp(-t))
    return nodes, np.log(nodes * (1 + np.exp(-t)) * (t[1] - t[0]))


def _over_one(nodes: Floats, logs: Floats) -> LogPartition:
    """exp(-value x) is smooth, so each run of nodes is merged into its mass, mean and variance."""
    logs, nodes = logs.reshape(-1, _PER_BIN), nodes.reshape(-1, _PER_BIN)
    top = logs.max(axis=1)
    held = top > -np.inf
    masses = np.exp(logs[held] - top[held, None])
    centres = (masses * nodes[held]).sum(axis=1) / masses.sum(axis=1)
    spreads = (masses * (nodes[held] - centres[:, None]) ** 2).sum(axis=1) / masses.sum(axis=1)
    log_masses = top[held] + np.log(masses.sum(axis=1))

    def log_partition(values: Floats) -> Floats:
        distinct, which = np.unique(values[:, 0].astype(float), return_inverse=True)
        out = np.empty(len(distinct))
        for first in range(0, len(distinct), 256):
            some = distinct[first : first + 256, None]
            terms = log_masses - some * (centres - some * spreads / 2)
            most = terms.max(axis=1)
            out[first : first + 256] = most + np.log(np.exp(terms - most[:, None]).sum(axis=1))
        return out[which]

    return log_partition


def _over_several(nodes: list[Floats], logs: Floats) -> LogPartition:
    count, top = len(logs), logs.max()
    table = np.exp(logs - top).reshape(count, -1)

    def log_partition(values: Floats) -> Floats:
        out = np.empty(len(values))
        for first in range(0, len(values), 256):
            rows = values[first : first + 256]
            factors = [np.exp(-np.outer(v, x)) for v, x in zip(rows.T, nodes, strict=True)]
            partial = factors[0] @ table
            for factor in factors[1:]:
                partial = (factor[:, None, :] @ partial.reshape(len(rows), count, -1))[:, 0]
            out[first : first + 256] = np.log(partial[:, 0]) + top
        return out

    return log_partition


def by_quadrature(
    log_utility: LogUtility, holdings: Floats, coarse: bool = False
) -> LogPartition | None:
    """Find log Z, up to a constant, for use near these rows of holdings per agent.

    None if the utility links over three goods, or is not a number at every node. The coarse rule
    has fewer nodes and a shorter range, so a gap between the two shows both errors.
    """
    random, parts = np.random.default_rng(0), []
    trials = np.resize(holdings, (_TRIALS, holdings.shape[1]))
    trials = trials * np.exp(random.uniform(-3, 3, trials.shape) * random.random((_TRIALS, 1)))
    with np.errstate(all="ignore"):
        tried = log_utility(trials)
        if not np.isfinite(tried).any():
            return None
        base = trials[np.nan_to_num(tried, nan=-np.inf, posinf=-np.inf).argmax()]
        for goods in _linked_sets(log_utility, trials, base):
            if len(goods) not in _NODES:
                return None
            count, reach = (_NODES[len(goods)] * 3 // 4, 30) if coarse else (_NODES[len(goods)], 45)
            nodes, weights = zip(
                *(_nodes(holdings[:, k], count, reach) for k in goods), strict=True
            )
            rows = np.tile(base, (*[count] * len(goods), 1))
            rows[..., goods] = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
            logs = log_utility(rows) + sum(np.meshgrid(*weights, indexing="ij", sparse=True))
            if not np.isfinite(logs.max()):
                return None
            single = len(goods) == 1
            parts.append(
                (goods, _over_one(nodes[0], logs) if single else _over_several([*nodes], logs))
            )
    return lambda values: np.sum([part(values[:, goods]) for goods, part in parts], axis=0)
