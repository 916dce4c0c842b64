"""Quick kernels for money and one good, among agents who differ at most in their price bands."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from actors.kernels.jit import Kernel, Record, inlined
from actors.kernels.loops.pairs import draw_pairs
from actors.kernels.loops.trade import BATCH, Market, copy_out
from actors.kernels.outcome.encounter import agreed
from actors.kernels.variates.pools import pool_at, take, take_block, take_run
from analysis.arrays import Floats

_BATCH, _NONE, _ONE = np.uint64(BATCH), np.uint64(0), np.uint64(1)


@inlined
def _in_widest_band(workspace: Record, money: float, good: float) -> bool:
    """Most trades fail the widest band, and that test needs no division."""
    return not abs(money + workspace.middle * good) > workspace.width * abs(good)


@inlined
def _agreed(market: Market, workspace: Record, i: int, j: int, money: float, good: float) -> bool:
    if not _in_widest_band(workspace, money, good):
        return False
    return agreed(
        market.pair_rules[market.network.group_of[i], market.network.group_of[j]], money, good
    )


@Kernel
def trade_banded(market: Market, blocks: int, snapshots: Floats) -> None:
    """Run trade among power-law agents who have price bands."""
    holdings, network, workspace = market.holdings, market.network, market.workspace[0]
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            count = draw_pairs(network)
            for_money, for_good = (
                take_block(workspace.laws[0]).draws,
                take_block(workspace.laws[1]).draws,
            )
            for k in range(count):
                i, j = network.first[k], network.second[k]
                m, g = holdings[i, 0], holdings[i, 1]
                money, good = m + holdings[j, 0], g + holdings[j, 1]
                new_m, new_g = money * for_money[k], good * for_good[k]
                if not workspace.banded or _agreed(market, workspace, i, j, new_m - m, new_g - g):
                    holdings[i, 0], holdings[j, 0] = new_m, max(money - new_m, 0.0)
                    holdings[i, 1], holdings[j, 1] = new_g, max(good - new_g, 0.0)
        copy_out(holdings, snapshots[snapshot])


@inlined
def _propose(draw: float, own: float, total: float) -> tuple[float, bool]:
    """Between like anchored agents, (old + new) / (2 total) is a Beta draw cut to what fits."""
    amount = 2.0 * draw * total - own
    return amount, (amount < 0.0) | (amount > total)


@inlined
def _draw_now(law: int, own: float, total: float) -> float:
    amount, outside = _propose(take(law), own, total)
    while outside:
        amount, outside = _propose(take(law), own, total)
    return amount


@inlined
def _draw_ahead(workspace: Record, good: int, count: int) -> None:
    """Draw a batch from the holdings as they stand. A mask marks the rejected, to draw again."""
    law, rejected = workspace.laws[good], _NONE
    draws, at = pool_at(law).draws, take_run(law, _BATCH)
    own, total, new = workspace.own[good], workspace.total[good], workspace.new[good]
    for k in range(_BATCH):
        new[k], outside = _propose(draws[at + k], own[k], total[k])
        rejected |= np.uint64(outside) << k
    rejected &= _first_bits(count)
    while rejected:
        listed, rejected, at = rejected, _NONE, take_run(law, _BATCH) + _BATCH
        while listed:
            k, at = trailing_zeros(listed), at - _ONE
            listed &= listed - _ONE
            new[k], outside = _propose(draws[at], own[k], total[k])
            rejected |= np.uint64(outside) << k
        pool_at(law).left = at  # hand back what was not used


@inlined
def _first_bits(count: int) -> np.uint64:
    return ~_NONE >> (_BATCH - count)


@inlined
def _trade_batch(market: Market, workspace: Record, start: int, count: int) -> None:
    holdings, first, second = market.holdings, market.network.first, market.network.second
    own, total, new = workspace.own, workspace.total, workspace.new
    for k in range(count):
        i, j = first[start + k], second[start + k]
        m, g = holdings[i, 0], holdings[i, 1]
        money, good = m + holdings[j, 0], g + holdings[j, 1]
        own[0, k], own[1, k], total[0, k], total[1, k] = m, g, money, good
    _draw_ahead(workspace, 0, count)
    _draw_ahead(workspace, 1, count)
    visit = _NONE
    for k in range(_BATCH):
        visit |= (
            np.uint64(_in_widest_band(workspace, new[0, k] - own[0, k], new[1, k] - own[1, k])) << k
        )
    visit &= _first_bits(count)

    while visit:
        k = trailing_zeros(visit)
        visit &= visit - _ONE
        i, j = first[start + k], second[start + k]
        m, g = holdings[i, 0], holdings[i, 1]
        money, good = m + holdings[j, 0], g + holdings[j, 1]
        new_m, new_g = new[0, k], new[1, k]
        moved = abs(m - own[0, k]) + abs(money - total[0, k])
        if moved + abs(g - own[1, k]) + abs(good - total[1, k]) > 0:
            new_m, new_g = (
                _draw_now(workspace.laws[0], m, money),
                _draw_now(workspace.laws[1], g, good),
            )
        if workspace.banded and not _agreed(market, workspace, i, j, new_m - m, new_g - g):
            continue
        holdings[i, 0], holdings[j, 0] = new_m, money - new_m
        holdings[i, 1], holdings[j, 1] = new_g, good - new_g
        if workspace.width < np.inf:  # later encounters of these two must be looked at after all
            touched = _NONE
            for n in range(_BATCH):
                a, b = first[start + n], second[start + n]
                touched |= np.uint64((a == i) | (a == j) | (b == i) | (b == j)) << n
            visit |= touched & _first_bits(count) & ~_first_bits(k + _ONE)


@Kernel
def trade_anchored(market: Market, blocks: int, snapshots: Floats) -> None:
    """Run trade among anchored agents. A draw made ahead is remade if either has traded since.

    Whether they have does not depend on that draw, so the outcome keeps its exact law.
    """
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            pairs = np.uint64(draw_pairs(market.network))
            for start in range(_NONE, pairs, _BATCH):
                _trade_batch(market, market.workspace[0], start, min(_BATCH, pairs - start))
        copy_out(market.holdings, snapshots[snapshot])
