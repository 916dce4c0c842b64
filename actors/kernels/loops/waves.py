"""Trade among agents with users' functions, whose encounters are drawn in waves.

An encounter joins a wave only if no earlier one, in the wave or still waiting, shares an agent with
it or changes what it watches. So the outcome is that of taking them one by one, in order.
"""

import numpy as np

from actors.kernels.jit import Kernel, Record, helper, inlined
from actors.kernels.loops.pairs import draw_pairs
from actors.kernels.loops.trade import Market, copy_out
from actors.kernels.outcome.encounter import meet_all
from actors.kernels.outcome.surroundings import watched_count, watched_row
from actors.kernels.wave import SIZE, wave_at
from analysis.arrays import Floats

_TRADES, _WATCHED = 0, 1  # the columns of `Network.claims`
_PATIENCE = 4  # a wave closes when it has passed over this many more encounters than it holds
_ONE = np.uint64(1)


@helper
def _claim_watched(claims: Record, pair: Record, side: int, agent: int, stamp: int) -> bool:
    """Whether none of those that the agent watches is about to trade, nor is it watched."""
    free = claims[agent, _WATCHED] != stamp
    for place in range(watched_count(pair, side, agent)):
        row = watched_row(pair, side, agent, place)
        free &= claims[row, _TRADES] != stamp
        claims[row, _WATCHED] = stamp
    return free


@helper
def gather(market: Market, wave: Record, start: np.uint64, end: np.uint64) -> np.uint64:
    """Make a wave of the block's pairs, from `start`. Returns where those that are left start."""
    network, group_of, claims = market.network, market.network.group_of, market.network.claims
    first, second, watching = network.first, network.second, len(network.reach) > 0
    groups = group_of[first[start]], group_of[second[start]]
    stamp = claims[-1, 0] = claims[-1, 0] + 1
    count, waiting, clashes, k = np.uint64(0), start, 0, start
    while k < end and count < SIZE and clashes <= count + _PATIENCE:
        i, j = first[k], second[k]
        free = (claims[i, _TRADES] != stamp) & (claims[j, _TRADES] != stamp)
        if watching:
            pair = market.pair_rules[group_of[i], group_of[j]]
            free &= _claim_watched(claims, pair, 0, i, stamp)
            free &= _claim_watched(claims, pair, 1, j, stamp)
        claims[i, _TRADES] = claims[j, _TRADES] = stamp
        joins = (free | (k == start)) & (group_of[i] == groups[0]) & (group_of[j] == groups[1])
        wave.agent[0, count], wave.agent[1, count] = first[waiting], second[waiting] = i, j
        count, waiting = count + np.uint64(joins), waiting + np.uint64(not joins)
        clashes, k = clashes + (not free), k + _ONE
    wave.count = count
    while waiting > start:
        k, waiting = k - _ONE, waiting - _ONE
        first[k], second[k] = first[waiting], second[waiting]
    return k


@inlined
def _trade_block(market: Market) -> None:
    holdings, group_of = market.holdings, market.network.group_of
    wave = wave_at(market.pair_rules[0, 0].scratch.wave)
    start, end = np.uint64(0), np.uint64(draw_pairs(market.network))
    while start < end:
        start = gather(market, wave, start, end)
        pair = market.pair_rules[group_of[wave.agent[0, 0]], group_of[wave.agent[1, 0]]]
        meet_all(pair, holdings, holdings)
        for side in range(2):
            for good in range(np.uint64(pair.width)):
                for k in range(wave.count):
                    holdings[wave.agent[side, k], good] = wave.held[side, good, k]


@Kernel
def trade_in_waves(market: Market, blocks: int, snapshots: Floats) -> None:
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            _trade_block(market)
        copy_out(market.holdings, snapshots[snapshot])
