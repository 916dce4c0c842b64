"""The balance meter's loop. Mean outcomes are interpolated in tables, or integrated over a band."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Kernel, Record, call, inlined
from actors.kernels.loops.meter_state import RUN, MeterState, example_with, record_flows
from actors.kernels.maths import log
from actors.kernels.outcome.encounter import check_outcome, meet_all, neighbours_mean, point_at
from actors.kernels.outcome.in_band import IN_BAND
from actors.kernels.variates.pools import pool_at, take_run
from actors.kernels.wave import SIZE, wave_at
from analysis.arrays import Floats

# The measured agent's mean share of one good, on an even grid over two logarithms: of the room (of
# the ratio of the two rooms if `joint`), and of the anchor. An axis of size 1 has no effect.
TABLE = np.dtype(
    [("offset", np.int64), ("joint", np.int64), ("size", np.int64, 2)]
    + [(name, float, 2) for name in ("start", "density")]
)


class BalanceInputs(NamedTuple):
    """What the meter's agents hold, and the tables of mean shares against them."""

    law: int  # a meter agent holds `unit` times a draw of it
    unit: Floats
    tables: NDArray[Any]  # [group, good]
    shares: Floats
    ends: NDArray[np.int64]  # the row after each group's last
    bands: NDArray[Any]  # a record of `IN_BAND` for each group
    # Under bands, the gain of money is noted together with that of the good at this price. The two
    # gains nearly cancel, and what is left of them would be lost to rounding in a regression.
    price: float


@inlined
def _lagrange_weights(t: float) -> tuple[float, float, float, float]:
    """Return the weights of a cubic on four even nodes, t of the way from the second to third."""
    inner, outer = t * (t - 1) * (1 / 6), (t + 1) * (t - 2) * 0.5
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


@inlined
def _interpolate(shares: Floats, at: int, weights: tuple[float, float, float, float]) -> float:
    total = weights[0] * shares[np.uint64(at)]
    for k in range(1, 4):
        total += weights[k] * shares[np.uint64(at + k)]
    return total


@inlined
def _look_up(table: Record, shares: Floats, place: Floats, out: Floats, count: int) -> None:
    """Look up mean shares at the rooms and anchors in `place`, with NaN beyond the table."""
    (rows, columns), offset = (table.size[0], table.size[1]), table.offset
    for axis in range(1 + (columns > 1)):
        start, density, along = table.start[axis], table.density[axis], place[axis]
        for k in range(count):
            along[k] = (log(max(along[k], 1e-300)) - start) * density
    for k in range(count):
        down, across, share = place[0, k], place[1, k], math.nan
        if 1 <= down < rows - 2 and columns == 1:
            share = _interpolate(
                shares, offset + int(down) - 1, _lagrange_weights(down - np.floor(down))
            )
        elif 1 <= down < rows - 2 and 1 <= across < columns - 2:
            at, share = offset + (int(down) - 1) * columns + int(across) - 1, 0.0
            first, second = (
                _lagrange_weights(down - np.floor(down)),
                _lagrange_weights(across - np.floor(across)),
            )
            for row in range(4):
                share += first[row] * _interpolate(shares, at + row * columns, second)
        out[k] = share


@inlined
def _fill_buffer(
    inputs: BalanceInputs, buffer: Record, pair: Record, holdings: Floats, first: int, count: int
) -> None:
    """Put `count` agents from row `first` in the buffer, with meter agents and mean shares."""
    rows, place = holdings[first:], buffer.scratch
    for good in range(pair.width):
        draws = pool_at(inputs.law).draws[take_run(inputs.law, count) :]
        held, met, spare = buffer.held[good], buffer.met[good], buffer.spare[good]
        unit, floor = inputs.unit[good], pair.utility.floor[0, good]
        for k in range(count):
            held[k] = rows[k, good]
        for k in range(count):
            met[k], spare[k] = unit * draws[k], held[k] - floor
    for good in range(pair.width):
        table, share = inputs.tables[buffer.group[0], good], buffer.share[good]
        if table.size[0] <= 1:
            constant = inputs.shares[table.offset] if table.size[0] else math.nan
            for k in range(RUN):
                share[k] = constant
            continue
        for k in range(RUN):
            room = buffer.spare[good, k] + buffer.met[good, k]
            ratio = (buffer.spare[1, k] + buffer.met[1, k]) / (
                buffer.spare[2, k] + buffer.met[2, k]
            )
            place[0, k], place[1, k] = ratio if table.joint else room, buffer.held[good, k]
        for k in range(count if good == 1 and pair.watch.compares[0] else 0):
            place[1, k] = neighbours_mean(pair, 0, holdings, first + k)
        _look_up(table, inputs.shares, place, share, count)


@inlined
def _draw_instead(buffer: Record, count: int, pair: Record, band: Record, holdings: Floats) -> None:
    """For a good that its table does not reach, one drawn outcome stands in for the mean.

    Under a band, that outcome only serves to normalise an integral over the band.
    """
    wave, places, k = wave_at(pair.scratch.wave), buffer.places, 0
    while k < count:
        size = np.uint64(0)
        while k < count and size < SIZE:
            unknown = False
            for good in range(np.uint64(pair.width)):
                unknown |= math.isnan(buffer.gained[good, k])
                buffer.partners[size, good] = buffer.met[good, k]
            wave.agent[0, size], wave.agent[1, size], places[size] = buffer.agent[k], size, k
            size, k = size + np.uint64(unknown), k + 1
        wave.count = size
        if size:
            meet_all(pair, holdings, buffer.partners)
        if size and band.integrate:
            point_at(pair, holdings, buffer.partners)
            check_outcome(call(band.integrate, (pair, band)))
        for good in range(np.uint64(pair.width)):
            gained = buffer.gained[good]
            for turn in range(size):
                if band.integrate:
                    gained[places[turn]] = band.gained[good, turn]
                elif math.isnan(gained[places[turn]]):
                    gained[places[turn]] = wave.held[1, good, turn] - buffer.partners[turn, good]


@Kernel
def run_balance_meter(
    state: MeterState, inputs: BalanceInputs, snapshots: Floats, steps: Floats
) -> None:
    """Meet every agent with a new meter agent, and add each snapshot's mean flows to its step."""
    buffer, agents = state.buffer[0], snapshots.shape[1]
    for step in range(len(snapshots)):
        holdings, first = snapshots[step], 0
        while first < agents:
            group = state.group_of[first]
            pair, count, unknown = (
                state.pair_rules[group],
                min(RUN, inputs.ends[group] - first),
                False,
            )
            for k in range(RUN):
                buffer.agent[k], buffer.group[k] = first + k, group
            _fill_buffer(inputs, buffer, pair, holdings, first, count)
            for good in range(pair.width):
                met, spare, share = buffer.met[good], buffer.spare[good], buffer.share[good]
                for k in range(count):
                    gain = buffer.gained[good, k] = (spare[k] + met[k]) * (1 - share[k]) - met[k]
                    unknown |= math.isnan(gain)
            if unknown:
                _draw_instead(buffer, count, pair, inputs.bands[group], holdings)
            for k in range(count if inputs.price else 0):
                buffer.gained[0, k] += inputs.price * buffer.gained[1, k]
            record_flows(state, buffer, count, step * agents + first, steps[step])
            first += count


run_balance_meter.example = lambda: example_with(
    BalanceInputs(
        0,
        np.zeros(1),
        np.zeros((2, 2), TABLE),
        np.zeros(1),
        np.zeros(1, np.int64),
        np.zeros(1, IN_BAND),
        0.0,
    )
)
