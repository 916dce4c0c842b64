"""Encounter graphs: which agents can meet and trade, how often, and how slowly wealth spreads."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from actors.kernels.loops.pairs import Network
from actors.kernels.variates.pools import VariatePools
from actors.kernels.variates.sfc64 import BLOCK
from actors.kinds.base import Agents, Group
from actors.pair_rules import Bands
from analysis.arrays import Floats

Graph = Literal["complete", "ring"] | Floats  # or a row (agent, agent, rate) per edge

# Across a gap between bands of this many widths of a soft edge, under one trade in 1e6 is agreed.
_REACH = 14

_MOST_STEPS = 3000  # of conjugate gradients; a graph that needs more is too slow for any budget


def group_numbers(groups: Sequence[Agents]) -> NDArray[np.uint8]:
    """Return the group of each agent. Agents are numbered from 0, group after group."""
    return np.repeat(np.arange(len(groups), dtype=np.uint8), [group.count for group in groups])


def check_agents_exist(edges: Floats, agents: int) -> None:
    last = edges[:, 1].max()
    if last >= agents:
        raise ValueError(f"there is no agent {last:.0f}; number them from 0 to {agents - 1}")


def _reaches(groups: Sequence[Agents]) -> NDArray[np.int64]:
    return np.array([group.reach for group in groups])[group_numbers(groups)]


def watched_by(groups: Sequence[Agents], comparisons: Floats) -> csr_array:
    """Return the comparisons as a symmetric matrix, less pairs in which neither watches."""
    if not any(group.reach for group in groups):
        raise ValueError(
            "no agent watches its neighbours; give a utility the argument `neighbours`, or remove "
            "this key"
        )
    watches = _reaches(groups) > 0
    check_agents_exist(comparisons, len(watches))
    ends, weights = comparisons[:, :2].astype(np.int64), comparisons[:, 2]
    kept = watches[ends].any(axis=1) & (weights > 0)
    one_way = coo_array((weights[kept], tuple(ends[kept].T)), shape=(len(watches),) * 2)
    watched = (one_way + one_way.T).tocsr().sorted_indices()
    alone = watches & (np.diff(watched.indptr) == 0)
    if alone.any():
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
    groups: Sequence[Agents], graph: Graph, watched: csr_array | None = None
) -> Floats:
    """Return the graph's edges, less those between an agent and a neighbour that it watches.

    The complete graph has none listed. Raises ValueError if the agents are not all connected.
    """
    agents = sum(group.count for group in groups)
    farthest = max(group.reach for group in groups)
    if isinstance(graph, np.ndarray):
        edges = graph
        check_agents_exist(edges, agents)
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
    """Build Walker's alias table: pick k uniformly, and keep it by keep[k] or take alias[k]."""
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
    groups: Sequence[Agents], edges: Floats, pools: VariatePools, watched: csr_array | None = None
) -> Network:
    """Put the graph in the form from which the kernels draw pairs of agents."""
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
        size=np.array([BLOCK], np.int64),
        given=np.zeros(1, np.int64),
        claims=np.zeros((sum(group.count for group in groups) + 1, 2), np.int64),
    )


def check_bands_join(groups: Sequence[Group], edges: Floats, bands: Bands) -> None:
    """Raise ValueError unless the good can pass from any agent to any other, by way of others.

    The complete graph has no `edges` listed, and its groups then stand for their agents.
    """
    low, high = np.array([group.price_band or (-np.inf, np.inf) for group in groups]).T
    sells = low[:, None] < high + _REACH * bands.softness
    sells = sells if bands.limits else sells & sells.T
    group_of, ends = np.arange(len(groups), dtype=np.uint8), np.argwhere(sells)
    if len(edges):
        group_of, ends = group_numbers(groups), edges[:, :2].astype(np.int64)
        ends = np.vstack([ends, ends[:, ::-1]])
        ends = ends[sells[tuple(group_of[ends].T)]]
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(group_of),) * 2)
    parts, part_of = connected_components(links, connection="strong")
    if parts > 1:
        apart = int(np.argmax(part_of != part_of[0]))
        who = f"agent 0 and agent {apart}" if len(edges) else "this group and agents.0"
        raise ValueError(
            f"agents.{group_of[apart]}.price_band: the bands leave the economy disconnected, in "
            f"{parts} parts, as {who} cannot both buy and sell, even by way of others; make the "
            "bands overlap, or measure each part by itself"
        )


def slowness(edges: Floats, agents: int) -> float:
    """Return how many times longer wealth takes to even out here than on the complete graph.

    Wealth diffuses, so this is a ratio of the Laplacians' lowest eigenvalues, each for edges of the
    same total rate. Inverse iteration finds ours.
    """
    first, second = edges[:, :2].astype(np.int64).T
    links = sparse.coo_array((edges[:, 2] / edges[:, 2].sum(), (first, second)), (agents, agents))
    links = (links + links.T).tocsr()
    degrees = links.sum(axis=1)
    laplacian = sparse.diags_array(degrees) - links
    scaling = sparse.diags_array(1 / degrees)
    mode = np.random.default_rng(0).normal(size=agents)
    for _ in range(3):
        mode = cg(laplacian, mode - mode.mean(), rtol=1e-3, maxiter=_MOST_STEPS, M=scaling)[0]
        mode = (mode - mode.mean()) / mode.std()
    return max(1.0, float(2 / (agents - 1) * (mode @ mode) / (mode @ (laplacian @ mode))))
