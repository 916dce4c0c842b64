"""Encounters between copies of an economy's agents and a meter's agents.

Each encounter writes a row of `flows`: 1, what the measured agent held, what the meter agent held,
and what the meter agent gained.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.arrays import Floats
from actors.kernels.deal import WIDTH
from actors.kernels.encounter import meet, neighbours_mean
from actors.kernels.jit import Kernel, Record, inlined
from actors.kernels.supply import take

FLOWS_PER_STEP = 128

# The measured agent's mean share of one good, on an even grid over two logarithms: of the room (of
# the ratio of the two rooms if `joint`), and of the anchor. An axis of size 1 has no effect.
TABLE = np.dtype(
    [("offset", np.int64), ("joint", np.int64), ("size", np.int64, 2)]
    + [(name, float, 2) for name in ("start", "density")]
)


class Probe(NamedTuple):
    deals: NDArray[Any]  # of each group with the meter
    group_of: NDArray[np.uint8]
    flows: Floats
    sums: Floats  # of each agent's rows of flows


@inlined
def _record(probe: Probe, row: int, agent: int, held: Floats, met: Floats, deal: Record) -> None:
    """Past the end of `flows`, its last row is written over."""
    sums, flows = probe.sums[agent], probe.flows[min(row, len(probe.flows) - 1)]
    width = np.uint64(len(held))
    flows[0] = 1.0
    sums[0] += 1.0
    for good in range(WIDTH):
        if good == len(held):
            break
        entries = held[good], met[good], deal.now.held[1, good] - met[good]
        for part in range(3):
            column = np.uint64(1 + good) + np.uint64(part) * width
            flows[column] = entries[part]
            sums[column] += entries[part]


@inlined
def _one_of(count: int, uniform: int) -> np.uint64:
    return np.uint64(np.int64(count * take(uniform)))


@Kernel
def couple(probe: Probe, snapshots: Floats, meter: Floats, own_law: int, means: Floats) -> None:
    """Run the simulated meter, and note its mean holdings after each step.

    The meter agent keeps its outcome and the reserve restores the measured one. The meter agent
    then trades with a fellow.
    """
    uniform, agents, size = probe.deals[0].uniform, snapshots.shape[1], len(meter)
    row = 0
    for step in range(len(means)):
        holdings = snapshots[step * len(snapshots) // len(means)]
        for _ in range(FLOWS_PER_STEP):
            i, j = _one_of(agents, uniform), _one_of(size, uniform)
            deal = probe.deals[probe.group_of[i]]
            meet(deal, holdings, i, meter, j)
            _record(probe, row, i, holdings[i], meter[j], deal)
            row += 1
            fellow = _one_of(size - 1, uniform)
            fellow += np.uint64(fellow >= j)
            for good in range(WIDTH):
                if good == deal.width:
                    break
                total = deal.now.held[1, good] + meter[fellow, good]
                amount = total * take(own_law)
                meter[j, good], meter[fellow, good] = amount, max(total - amount, 0.0)
        for good in range(meter.shape[1]):
            total = 0.0
            for agent in range(size):
                total += meter[agent, good]
            means[step, good] = total / size


@inlined
def _cubic(table: Record, axis: int, x: float) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nodes around log(x), or -1 if off the table, and their weights."""
    place = (math.log(x) - table.start[axis]) * table.density[axis]
    if not 1 <= place < table.size[axis] - 2:
        return -1, (0.0, 0.0, 0.0, 0.0)
    t = place - int(place)
    inner, outer = t * (t - 1) * (1 / 6), (t + 1) * (t - 2) * 0.5
    return int(place) - 1, (inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1))


@inlined
def _look_up(table: Record, shares: Floats, room: float, anchor: float) -> float:
    """A mean share, or NaN where the table does not reach."""
    if table.size[0] <= 1:
        return shares[table.offset] if table.size[0] else math.nan
    row, down = _cubic(table, 0, room)
    column, across = _cubic(table, 1, anchor) if table.size[1] > 1 else (0, (1.0, 0.0, 0.0, 0.0))
    if row < 0 or column < 0:
        return math.nan
    share = 0.0
    for a in range(4):
        at = table.offset + (row + a) * table.size[1] + column
        along = across[0] * shares[np.uint64(at)]
        if table.size[1] > 1:
            for b in range(1, 4):
                along += across[b] * shares[np.uint64(at + b)]
        share += down[a] * along
    return share


@Kernel
def look_up(
    table: NDArray[Any], shares: Floats, rooms: Floats, anchors: Floats, out: Floats
) -> None:
    for k in range(len(out)):
        out[k] = _look_up(table[0], shares, rooms[k], anchors[k])


@Kernel
def weigh(
    probe: Probe, snapshots: Floats, met: Floats, tables: NDArray[Any], shares: Floats
) -> None:
    """Meet every agent of every snapshot with its own row of `met`, and record the mean flow.

    For a good that its table does not reach, one drawn outcome stands in for the mean.
    """
    row = 0
    for snapshot in range(len(snapshots)):
        holdings = snapshots[snapshot]
        for i in range(len(holdings)):
            group = probe.group_of[i]
            deal, reached = probe.deals[group], 0.0
            for good in range(deal.width):
                deal.now.room[good] = (
                    holdings[i, good] - deal.utility.floor[0, good] + met[row, good]
                )
            for good in range(deal.width):
                table, anchor = tables[group, good], holdings[i, good]
                if deal.watch.compares[0] and good == 1:
                    anchor = neighbours_mean(deal, 0, holdings, i)
                room = deal.now.room[1] / deal.now.room[2] if table.joint else deal.now.room[good]
                deal.scratch.expected[good] = deal.now.room[good] * (
                    1 - _look_up(table, shares, room, anchor)
                )
                reached += deal.scratch.expected[good]
            if math.isnan(reached):
                meet(deal, holdings, i, met, row)
            for good in range(deal.width):
                if not math.isnan(deal.scratch.expected[good]):
                    deal.now.held[1, good] = deal.scratch.expected[good]
            _record(probe, row, i, holdings[i], met[row], deal)
            row += 1
