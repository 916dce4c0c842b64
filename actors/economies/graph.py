"""Encounter graphs: which pairs of agents can meet, and how often."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from actors.arrays import Floats
from actors.kernels.generator import BLOCK
from actors.kernels.pairs import Network
from actors.kernels.supply import Supply
from actors.kinds.base import Group

Graph = Literal["complete", "ring"] | Floats  # or a row (agent, agent, rate) per edge


def group_numbers(groups: Sequence[Group]) -> NDArray[np.uint8]:
    """The group of each agent. Agents are numbered from 0, group after group."""
    return np.repeat(np.arange(len(groups), dtype=np.uint8), [group.count for group in groups])


def trading_edges(groups: Sequence[Group], graph: Graph) -> Floats:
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
    elif farthest and agents < 2 * farthest + 3:
        raise ValueError(
            f"agents do not trade with their {2 * farthest} neighbours, which leaves the graph "
            f"disconnected; use at least {2 * farthest + 3} agents"
        )
    else:
        return np.empty((0, 3))

    ends = edges[:, :2].astype(np.int64)
    gap = np.abs(ends[:, 0] - ends[:, 1])
    reach = np.array([group.reach for group in groups])[group_numbers(groups)[ends]].max(axis=1)
    apart = np.minimum(gap, agents - gap) > reach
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


def network_of(groups: Sequence[Group], edges: Floats, supply: Supply) -> Network:
    keep, alias = _alias_table(edges[:, 2])
    reach = [group.reach for group in groups]
    return Network(
        generator=supply.generator.ctypes.data,
        group_of=group_numbers(groups),
        reach=np.array(reach if any(reach) else [], np.int64),
        edges=np.ascontiguousarray(edges[:, :2], np.uint32),
        keep=keep,
        alias=alias,
        first=np.zeros(BLOCK, np.uint32),
        second=np.zeros(BLOCK, np.uint32),
    )
