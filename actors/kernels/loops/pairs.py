"""Who meets whom: a block of pairs from the complete graph, or from edges by the alias method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Kernel, helper, inlined
from actors.kernels.variates.sfc64 import BLOCK, below, generator_at, renew_bits, unit
from analysis.arrays import Floats


class Network(NamedTuple):
    generator: int
    group_of: NDArray[np.uint8]
    reach: NDArray[np.int64]  # how far along the ring each group watches; empty if none does
    indptr: NDArray[np.int64]  # whom each agent watches, in order, if not along the ring
    indices: NDArray[np.int64]
    edges: NDArray[np.uint32]  # a row per edge; empty for the complete graph
    keep: Floats  # Walker's alias table over the edges
    alias: NDArray[np.uint32]
    first: NDArray[np.uint32]  # the block in hand
    second: NDArray[np.uint32]
    size: NDArray[np.int64]  # one number: the pairs of each block that are used, up to `BLOCK`
    given: NDArray[np.int64]  # one number: if not 0, the block has so many pairs, and none is drawn
    claims: NDArray[np.int64]  # for `waves`: a row for each agent, and one more


@inlined
def _drop_neighbours(network: Network) -> int:
    first, second, group_of = network.first, network.second, network.group_of
    count = 0
    for k in range(network.size[0]):
        i, j = first[k], second[k]
        gap = abs(np.int64(i) - np.int64(j))
        reach = max(network.reach[group_of[i]], network.reach[group_of[j]])
        first[np.uint64(count)], second[np.uint64(count)] = i, j
        count += min(gap, len(group_of) - gap) > reach
    return count


@helper
def _drop_compared(network: Network) -> int:
    first, second, count = network.first, network.second, 0
    for k in range(network.size[0]):
        i, j = first[k], second[k]
        low, high = network.indptr[i], network.indptr[i + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if network.indices[middle] <= j else (low, middle)
        first[np.uint64(count)], second[np.uint64(count)] = i, j
        count += not (low < high and network.indices[low] == j)
    return count


@helper
def draw_pairs(network: Network) -> int:
    """Fill `first` and `second`, and return how many pairs they hold."""
    if network.given[0]:
        return network.given[0]
    first, second, agents = network.first, network.second, len(network.group_of)
    generator, choices = generator_at(network.generator), len(network.edges) or agents
    renew_bits(generator)
    for k in range(BLOCK):
        first[k] = below(generator.bits[k], choices)
    renew_bits(generator)
    if len(network.edges):
        for k in range(BLOCK):
            kept = unit(generator.bits[k]) < network.keep[first[k]]
            edge = first[k] if kept else network.alias[first[k]]
            first[k], second[k] = network.edges[edge, 0], network.edges[edge, 1]
        return network.size[0]
    for k in range(BLOCK):
        other = below(generator.bits[k], agents - 1)
        second[k] = other + np.uint32(other >= first[k])
    if len(network.indptr):
        return _drop_compared(network)
    return _drop_neighbours(network) if len(network.reach) else network.size[0]


@Kernel
def list_pairs(network: Network, first: NDArray[np.uint32], second: NDArray[np.uint32]) -> None:
    """Fill these with whole blocks of pairs, in which either agent is as likely to come first."""
    generator = generator_at(network.generator)
    for start in range(np.uint64(0), np.uint64(len(first)), np.uint64(BLOCK)):
        draw_pairs(network)
        ones, others = network.first, network.second
        if len(network.edges):  # an edge lists its lower number first
            renew_bits(generator)
            for k in range(BLOCK):
                swapped = generator.bits[k] & np.uint32(1)
                ones[k], others[k] = (others[k], ones[k]) if swapped else (ones[k], others[k])
        for k in range(np.uint64(BLOCK)):
            first[start + k] = ones[k]
        for k in range(np.uint64(BLOCK)):
            second[start + k] = others[k]
