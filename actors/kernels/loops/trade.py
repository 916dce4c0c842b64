"""Blocks of encounters within an economy, applied in order.

Each kernel runs `blocks` blocks for every row of `snapshots`, then copies the holdings into it.
`trade_any` serves every economy. `trade_alike` and the kernels of `trade_one_good` are quicker, as
they draw whole blocks ahead, but need groups that differ at most in their price bands.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Kernel, inlined
from actors.kernels.loops.pairs import Network, draw_pairs
from actors.kernels.outcome.encounter import meet
from actors.kernels.pair_rules import WIDTH
from actors.kernels.variates.pools import take_block
from actors.kernels.variates.sfc64 import BLOCK
from analysis.arrays import Floats

BATCH = 64  # anchored encounters drawn ahead: one bit of a mask each

# The settings and scratch space of the quick kernels.
WORKSPACE = np.dtype(
    [
        ("shares", float, (WIDTH, BLOCK)),
        ("laws", np.int64, 2),  # Beta(eta, eta) and Beta(alpha, alpha), each a pool of its own
        ("banded", np.int64),
        ("middle", float),  # no trade goes through at a price outside middle +- width
        ("width", float),
        *[(name, float, (2, BATCH)) for name in ("own", "total", "new")],
    ]
)


class Market(NamedTuple):
    holdings: Floats
    network: Network
    pair_rules: NDArray[Any]  # [group, group]
    workspace: NDArray[Any]  # one record


@inlined
def copy_out(holdings: Floats, snapshot: Floats) -> None:
    source, target = holdings.flat, snapshot.flat
    for k in range(holdings.size):
        target[k] = source[k]


@Kernel
def trade_any(market: Market, blocks: int, snapshots: Floats) -> None:
    holdings, network, pair_rules = market.holdings, market.network, market.pair_rules
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            for k in range(draw_pairs(network)):
                i, j = network.first[k], network.second[k]
                pair = pair_rules[network.group_of[i], network.group_of[j]]
                meet(pair, holdings, i, holdings, j)
                for good in range(WIDTH):
                    if good == pair.width:
                        break
                    holdings[i, good], holdings[j, good] = (
                        pair.now.held[0, good],
                        pair.now.held[1, good],
                    )
        copy_out(holdings, snapshots[snapshot])


@Kernel
def trade_alike(market: Market, blocks: int, snapshots: Floats) -> None:
    """Run trade among power-law agents without bands. Each good is split by its own Beta draw."""
    holdings, network, pair_rules = market.holdings, market.network, market.pair_rules
    first, second = network.first, network.second
    width, shares = holdings.shape[1], market.workspace[0].shares
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            count = draw_pairs(network)
            for good in range(width):
                drawn = take_block(pair_rules[0, 0].sampler.law[good]).draws
                for k in range(BLOCK):
                    shares[good, k] = drawn[k]
            for k in range(count):
                mine, theirs = holdings[first[k]], holdings[second[k]]
                for good in range(WIDTH):
                    if good == width:
                        break
                    total = mine[good] + theirs[good]
                    amount = total * shares[good, k]
                    mine[good], theirs[good] = amount, max(total - amount, 0.0)
        copy_out(holdings, snapshots[snapshot])
