"""Encounter graphs: which pairs of agents can meet, and how often."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from actors.kernels.loops.pairs import Network
from actors.kernels.variates.pools import VariatePools
from actors.kernels.variates.sfc64 import BLOCK
from actors.kinds.base import Group
from analysis.arrays import Floats

Graph = Literal["complete", "ring"] | Floats  # or a row (agent, agent, rate) per edge


def group_numbers(groups: Sequence[Group]) -> NDArray[np.uint8]:
    """The group of each agent. Agents are numbered from 0, group after group."""
    return np.repeat(np.arange(len(groups), dtype=np.uint8), [group.count for group in groups])


def _reaches(groups: Sequence[Group]) -> NDArray[np.int64]:
    return np.array([group.reach for group in groups])[group_numbers(groups)]


def watched_by(groups: Sequence[Group], comparisons: Floats) -> csr_array:
    """The weights as a symmetric matrix, without the pairs in which neither agent watches."""
    watches = _reaches(groups) > 0
    if not watches.any():
        raise ValueError(
            "no agent watches its neighbours; give a utility the argument `neighbours`, or remove "
            "this key"
        )
    ends, weights = comparisons[:, :2].astype(np.int64), comparisons[:, 2]
    kept = watches[ends].any(axis=1) & (weights > 0)
    one_way = coo_array((weights[kept], tuple(ends[kept].T)), shape=(len(watches),) * 2)
    watched = (one_way + one_way.T).tocsr().sorted_indices()
    if (alone := watches & (np.diff(watched.indptr) == 0)).any():
        raise ValueError(f"agent {alone.argmax()} has no one to watch; give it an edge")
    return watched


def _check_rest_connected(watched: csr_array) -> None:
    """Search the graph of the pairs who do not watch each other, without listing them."""
    agents = watched.shape[0]
    if 2 * np.diff(watched.indptr).max() < agents - 1:  # any two then have a partner in common
        return
    unseen, reached = set(range(1, agents)), [0]
    while reached and unseen:
        agent = reached.pop()
        shunned = set(watched.indices[watched.indptr[agent] : watched.indptr[agent + 1]].tolist())
        reached += unseen - shunned
        unseen &= shunned
    if unseen:
        raise ValueError(
            f"agents do not trade with those they watch, so agent 0 cannot reach agent "
            f"{min(unseen)}; take some edges out of economy.comparisons"
        )


def trading_edges(
    groups: Sequence[Group], graph: Graph, watched: csr_array | None = None
) -> Floats:
    """The graph's edges, less those between an agent and a neighbour it compares itself with.

    The complete graph has none listed. Raises ValueError if the agents are not all connected.
    """
    agents = sum(group.count for group in groups)
    farthest = max(group.reach for group in groups)
    if isinstance(graph, np.ndarray):
        edges = graph
    elif graph == "ring":
        here = np.arange(agents, dtype=float)
        edges = np.column_stack([here, np.roll(here, -1), np.ones(agents)])
    elif watched is not None:
        _check_rest_connected(watched)
        return np.empty((0, 3))
    elif farthest and agents < 2 * farthest + 3:
        raise ValueError(
            f"agents do not trade with their {2 * farthest} neighbours, which leaves the graph "
            f"disconnected; use at least {2 * farthest + 3} agents"
        )
    else:
        return np.empty((0, 3))

    ends = edges[:, :2].astype(np.int64)
    if watched is None:
        gap = np.abs(ends[:, 0] - ends[:, 1])
        apart = np.minimum(gap, agents - gap) > _reaches(groups)[ends].max(axis=1)
    else:
        apart = watched[ends[:, 0], ends[:, 1]] == 0
    kept = apart & (edges[:, 2] > 0)
    links = coo_array((np.ones(kept.sum()), tuple(ends[kept].T)), shape=(agents, agents))
    parts, part_of = connected_components(links, directed=False)
    if parts > 1:
        why = "" if apart.all() else " once edges between compared neighbours are left out"
        raise ValueError(
            f"the graph is disconnected{why}: it has {parts} parts, and agent 0 cannot reach "
            f"agent {np.argmax(part_of != part_of[0])}; add edges that join them"
        )
    return edges[kept]


def _alias_table(rates: Floats) -> tuple[Floats, NDArray[np.uint32]]:
    """Walker's table: pick k uniformly, keep it with chance keep[k], else take alias[k]."""
    keep = rates * (len(rates) / rates.sum()) if len(rates) else rates.copy()
    alias = np.arange(len(rates), dtype=np.uint32)
    small, large = np.flatnonzero(keep < 1).tolist(), np.flatnonzero(keep > 1).tolist()
    while small and large:
        poor, rich = small.pop(), large[-1]
        alias[poor] = rich
        keep[rich] -= 1 - keep[poor]
        if keep[rich] < 1:
            small.append(large.pop())
    return keep, alias


def network_of(
    groups: Sequence[Group], edges: Floats, pools: VariatePools, watched: csr_array | None = None
) -> Network:
    keep, alias = _alias_table(edges[:, 2])
    reach = [group.reach for group in groups]
    return Network(
        generator=pools.generator.ctypes.data,
        group_of=group_numbers(groups),
        reach=np.array(reach if any(reach) else [], np.int64),
        indptr=np.array([] if watched is None else watched.indptr, np.int64),
        indices=np.array([] if watched is None else watched.indices, np.int64),
        edges=np.ascontiguousarray(edges[:, :2], np.uint32),
        keep=keep,
        alias=alias,
        first=np.zeros(BLOCK, np.uint32),
        second=np.zeros(BLOCK, np.uint32),
        claims=np.zeros((sum(group.count for group in groups) + 1, 2), np.int64),
    )
