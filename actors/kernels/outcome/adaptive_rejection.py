"""Adaptive rejection sampling: an exact draw that stays quick where plain rejection would not.

The range of outcomes is cut into cells, each with a true bound on the density. A rejected point
splits its cell, so the envelope closes in on the peak wherever and however narrow that is. Every
trial is ordinary rejection under a valid envelope, so the accepted point has the exact density.

A cell measures the share of whichever agent gets less than half, which keeps small holdings
accurate, and its proposal carries that agent's power law if it is singular.
"""

import math

import numpy as np

from actors.kernels.jit import Record, call, helper, inlined, routine, viewer
from actors.kernels.maths import log_power
from actors.kernels.pair_rules import FAILED, MOVE, PAIR_RULES
from actors.kernels.variates.pools import take

# For each of two goods, a range of the share of the agent on side `near`.
CELL = np.dtype(
    [
        *[("low", float, 2), ("high", float, 2), ("near", np.int64, 2)],
        *[("log_bound", float), ("log_mass", float), ("mass", float)],
    ]
)
MOST_CELLS = 4096  # the last is scratch
_MOST_TRIALS = 1_000_000
_CELL_BYTES = CELL.itemsize
_cell_at = viewer(CELL)


@inlined
def _cell(pair: Record, index: int) -> Record:
    return _cell_at(pair.scratch.cells + index * _CELL_BYTES)


@inlined
def _copy(source: Record, target: Record) -> None:
    for k in range(2):
        target.low[k], target.high[k], target.near[k] = (
            source.low[k],
            source.high[k],
            source.near[k],
        )


@helper
def _log_bound(pair: Record, goods: range, cell: Record) -> float:
    """Bound the log density over its proposal in a cell. For a point, this is the ratio itself."""
    total = 0.0
    least, most = pair.scratch.amounts[0], pair.scratch.amounts[1]
    for side in range(2):
        for k, good in enumerate(goods):
            if not pair.traded[good]:
                least[good] = most[good] = (
                    pair.now.held[side, good] - pair.utility.floor[side, good]
                )
                continue
            low, high, p = cell.low[k], cell.high[k], pair.utility.exponent[side, good] - 1
            if cell.near[k] == side:
                far_slope = pair.utility.slope[1 - side, good]
                slope = pair.utility.slope[side, good] - far_slope
                total += pair.now.room[good] * (far_slope + max(slope * low, slope * high))
                total += log_power(high, max(p, 0.0))
            else:
                low, high = 1 - high, 1 - low
                total += log_power(high if p > 0 else low, p)
            least[good], most[good] = low * pair.now.room[good], high * pair.now.room[good]
        for good in goods:
            log_weight, p, q = (
                pair.utility.log_weight[side, good],
                pair.utility.p[side, good],
                pair.utility.q[side, good],
            )
            if log_weight and pair.utility.envelope[side]:
                total += call(log_weight, (p, q, most[1], most[2]))
            elif log_weight:
                total += max(
                    call(log_weight, (p, q, least[good], pair.now.anchor[side, good])),
                    call(log_weight, (p, q, most[good], pair.now.anchor[side, good])),
                )
    return total


@helper
def _set_mass(pair: Record, goods: range, cell: Record, scale: float) -> None:
    cell.log_bound = cell.log_mass = _log_bound(pair, goods, cell)
    for k, good in enumerate(goods):
        if pair.traded[good]:
            e = min(pair.utility.exponent[cell.near[k], good], 1.0)
            cell.log_mass += math.log((cell.high[k] ** e - cell.low[k] ** e) / e)
    cell.mass = math.exp(cell.log_mass - scale)


@inlined
def _loosest(pair: Record, goods: range, cell: Record) -> int:
    """The good along which a cell's bound is loosest."""
    if len(goods) == 1 or not (pair.traded[1] and pair.traded[2]):
        return 0 if pair.traded[goods.start] else 1
    best, lowest, slab = 0, math.inf, _cell(pair, MOST_CELLS - 1)
    for k in range(2):
        _copy(cell, slab)
        slab.low[k] = slab.high[k] = (cell.low[k] + cell.high[k]) / 2
        bound = _log_bound(pair, goods, slab)
        if bound < lowest:
            best, lowest = k, bound
    return best


@routine(PAIR_RULES, np.dtype(np.int64), np.dtype(np.int64))
def draw_adaptively(pair: Record, start: int, stop: int) -> float:
    """Draw the shares of range(start, stop): one good, or goods 1 and 2 together."""
    goods, point = range(start, stop), _cell(pair, MOST_CELLS - 1)
    count, scale = 0, math.inf
    for corner in range(2 ** len(goods)):
        cell, wanted = _cell(pair, count), True
        for k, good in enumerate(goods):
            cell.low[k], cell.high[k], cell.near[k] = 0.0, 0.5, (corner >> k) & 1
            wanted &= cell.near[k] == 0 or pair.traded[good] != 0
        if wanted:
            _set_mass(pair, goods, cell, scale)
            count += 1

    for _ in range(_MOST_TRIALS):
        mass = 0.0
        for index in range(count):
            mass += _cell(pair, index).mass
        if not mass > 1e-100:  # masses are kept relative to `scale`, which has gone stale
            scale = -math.inf
            for index in range(count):
                scale = max(scale, _cell(pair, index).log_mass)
            for index in range(count):
                _cell(pair, index).mass = math.exp(_cell(pair, index).log_mass - scale)
            continue
        index, ticket = 0, mass * take(pair.uniform) - _cell(pair, 0).mass
        while ticket > 0 and index < count - 1:
            index += 1
            ticket -= _cell(pair, index).mass

        cell = _cell(pair, index)
        for k, good in enumerate(goods):
            e = min(pair.utility.exponent[cell.near[k], good], 1.0)
            low, high = cell.low[k] ** e, cell.high[k] ** e
            share = (low + (high - low) * take(pair.uniform)) ** (1 / e)
            point.low[k], point.high[k], point.near[k] = share, share, cell.near[k]
            pair.now.share[good] = 1 - share if cell.near[k] else share
        if math.log(take(pair.uniform)) <= _log_bound(pair, goods, point) - cell.log_bound:
            return MOVE

        if count < MOST_CELLS - 1:
            k, half = _loosest(pair, goods, cell), _cell(pair, count)
            _copy(cell, half)
            cell.high[k] = half.low[k] = (cell.low[k] + cell.high[k]) / 2
            _set_mass(pair, goods, cell, scale)
            _set_mass(pair, goods, half, scale)
            count += 1
    return FAILED
