"""The balance meter's loop: mean outcomes, looked up in tables."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.arrays import Floats
from actors.kernels.deal import WIDTH
from actors.kernels.encounter import meet, neighbours_mean
from actors.kernels.gauge import Probe, open_row, record
from actors.kernels.jit import Kernel, Record, inlined
from actors.kernels.maths import log
from actors.kernels.supply import pool_at, take_run

RUN = 128  # agents of one group who are weighed together

# The measured agent's mean share of one good, on an even grid over two logarithms: of the room (of
# the ratio of the two rooms if `joint`), and of the anchor. An axis of size 1 has no effect.
TABLE = np.dtype(
    [("offset", np.int64), ("joint", np.int64), ("size", np.int64, 2)]
    + [(name, float, 2) for name in ("start", "density")]
)

BENCH = np.dtype(
    [
        *[(name, float, (WIDTH, RUN)) for name in ("met", "room", "share")],
        ("place", float, (2, RUN)),  # on each axis of a table
        ("partner", float, (1, WIDTH)),
    ]
)


class Scales(NamedTuple):
    law: int  # a meter agent holds `unit` times a draw of it
    unit: Floats
    tables: NDArray[Any]  # [group, good]
    shares: Floats
    ends: NDArray[np.int64]  # the row after each group's last
    bench: NDArray[Any]  # scratch: one record


@inlined
def _weights(t: float) -> tuple[float, float, float, float]:
    """Of the cubic through four even nodes, a share t of the way from the second to the third."""
    inner, outer = t * (t - 1) * (1 / 6), (t + 1) * (t - 2) * 0.5
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


@inlined
def _blend(shares: Floats, at: int, weights: tuple[float, float, float, float]) -> float:
    total = weights[0] * shares[np.uint64(at)]
    for k in range(1, 4):
        total += weights[k] * shares[np.uint64(at + k)]
    return total


@inlined
def _look_up(table: Record, shares: Floats, place: Floats, out: Floats, count: int) -> None:
    """Mean shares at the rooms and anchors in `place`, or NaN where the table does not reach."""
    (rows, columns), offset = (table.size[0], table.size[1]), table.offset
    for axis in range(1 + (columns > 1)):
        start, density, along = table.start[axis], table.density[axis], place[axis]
        for k in range(count):
            along[k] = (log(max(along[k], 1e-300)) - start) * density
    for k in range(count):
        down, across, share = place[0, k], place[1, k], math.nan
        if 1 <= down < rows - 2 and columns == 1:
            share = _blend(shares, offset + int(down) - 1, _weights(down - np.floor(down)))
        elif 1 <= down < rows - 2 and 1 <= across < columns - 2:
            at, share = offset + (int(down) - 1) * columns + int(across) - 1, 0.0
            first, second = _weights(down - np.floor(down)), _weights(across - np.floor(across))
            for row in range(4):
                share += first[row] * _blend(shares, at + row * columns, second)
        out[k] = share


@inlined
def _mean_shares(
    scales: Scales, deal: Record, group: int, holdings: Floats, first: int, count: int
) -> None:
    """Fill the bench for `count` agents from row `first`."""
    bench, held = scales.bench[0], holdings[first:]
    for good in range(deal.width):
        draws = pool_at(scales.law).draws[take_run(scales.law, count) :]
        unit, floor = scales.unit[good], deal.utility.floor[0, good]
        for k in range(count):
            bench.met[good, k] = unit * draws[k]
            bench.room[good, k] = held[k, good] - floor + unit * draws[k]
    for good in range(deal.width):
        table = scales.tables[group, good]
        if table.size[0] <= 1:
            bench.share[good, :] = scales.shares[table.offset] if table.size[0] else math.nan
            continue
        for k in range(count):
            room = bench.room[1, k] / bench.room[2, k] if table.joint else bench.room[good, k]
            bench.place[0, k] = room
        for k in range(count if table.size[1] > 1 else 0):
            watches = good == 1 and deal.watch.compares[0]
            anchor = neighbours_mean(deal, 0, holdings, first + k) if watches else held[k, good]
            bench.place[1, k] = anchor
        _look_up(table, scales.shares, bench.place, bench.share[good], count)


@Kernel
def weigh(probe: Probe, scales: Scales, snapshots: Floats, steps: Floats) -> None:
    """Meet every agent with a new meter agent, and add each snapshot's mean flows to its step.

    For a good that its table does not reach, one drawn outcome stands in for the mean.
    """
    bench, (agents, width) = scales.bench[0], snapshots.shape[1:]
    for step in range(len(snapshots)):
        holdings, first = snapshots[step], 0
        while first < agents:
            group = probe.group_of[first]
            deal, count = probe.deals[group], min(RUN, scales.ends[group] - first)
            _mean_shares(scales, deal, group, holdings, first, count)
            for k in range(count):
                i, drawn = np.uint64(first + k), False
                places = open_row(probe, step * agents + first + k, i)
                for good in range(width):
                    met, kept = bench.met[good, k], bench.room[good, k] * (1 - bench.share[good, k])
                    if math.isnan(kept):
                        if not drawn:
                            for each in range(width):
                                bench.partner[0, each] = bench.met[each, k]
                            meet(deal, holdings, i, bench.partner, 0)
                        kept, drawn = deal.now.held[1, good], True
                    record(places, steps[step], good, (holdings[i, good], met, kept - met))
            first += count
