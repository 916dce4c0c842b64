"""The simulated meter's loop. All that does not depend on the meter's state is drawn ahead."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Kernel, Record, call, inlined
from actors.kernels.loops.meter_state import RUN, MeterState, example_with, record_flows
from actors.kernels.outcome.encounter import meet, meet_all, neighbours_mean
from actors.kernels.outcome.meter_split import SPLIT, ExtraArgument
from actors.kernels.pair_rules import WIDTH
from actors.kernels.variates.pools import pool_at, take, take_run
from actors.kernels.variates.sfc64 import below, generator_at, renew_bits
from actors.kernels.wave import SIZE, wave_at
from analysis.arrays import Floats


class MeterAgents(NamedTuple):
    """The meter's agents, and what they need to trade."""

    holdings: Floats
    own_law: int
    splits: NDArray[Any]  # [group, good]
    plain: bool  # whether every share is a Beta draw
    order: NDArray[np.uint32]  # the agents, as they were last shuffled


@inlined
def _fetch_partners(
    state: MeterState, buffer: Record, bits: NDArray[Any], holdings: Floats
) -> None:
    """Fetch the economy's agents that the meter meets, chosen by the third run of `bits`."""
    for k in range(RUN):
        buffer.agent[k] = below(bits[k + 2 * RUN], len(holdings))
    for k in range(RUN):
        buffer.group[k] = state.group_of[buffer.agent[k]]
    for good in range(holdings.shape[1]):
        held = buffer.held[good]
        for k in range(RUN):  # a loop of its own, so that the waits for memory overlap
            held[k] = holdings[buffer.agent[k], good]


@inlined
def _draw_among(agents: MeterAgents, buffer: Record, good: int) -> None:
    """Draw the shares of the trades within the meter into `scratch`."""
    draws = pool_at(agents.own_law).draws[take_run(agents.own_law, RUN) :]
    for k in range(RUN):
        buffer.scratch[good, k] = draws[k]


@inlined
def _draw_ahead(state: MeterState, agents: MeterAgents, buffer: Record, holdings: Floats) -> None:
    """Draw who meets whom, and the shares that follow Beta laws."""
    generator, size = generator_at(pool_at(agents.own_law).generator), len(agents.holdings)
    renew_bits(generator)
    for k in range(RUN):
        own, peer = below(generator.bits[k], size), below(generator.bits[k + RUN], size - 1)
        buffer.own[k], buffer.peer[k] = own, peer + np.uint32(peer >= own)
    _fetch_partners(state, buffer, generator.bits, holdings)
    for good in range(holdings.shape[1]):
        held, spare, share = buffer.held[good], buffer.spare[good], buffer.share[good]
        if len(agents.splits) == 1:
            split = agents.splits[0, good]
            draws = pool_at(split.laws[0]).draws[take_run(split.laws[0], RUN) :]
            for k in range(RUN):
                spare[k], share[k] = held[k] - split.floor, draws[k]
        else:
            for k in range(RUN):
                split = agents.splits[buffer.group[k], good]
                spare[k], share[k] = held[k] - split.floor, take(split.laws[0])
        _draw_among(agents, buffer, good)


@inlined
def _split(
    buffer: Record, k: int, pair: Record, splits: NDArray[Any], holdings: Floats, met: Floats
) -> bool:
    """Draw the shares that depend on what the meter agent holds, and say if that worked."""
    if not splits[0].uniform:
        return False
    for good in range(len(met)):
        split = splits[good]
        if not split.draw:
            continue
        room, extra = buffer.spare[good, k] + met[good], buffer.held[good, k]
        if split.extra == ExtraArgument.NEIGHBOURS:
            extra = neighbours_mean(pair, 0, holdings, buffer.agent[k])
        elif split.extra == ExtraArgument.NEXT_ROOM:
            extra = buffer.spare[2, k] + met[2]
        share = buffer.share[good, k] = call(split.draw, (split, room, extra))
        if not (share >= 0 and room > 0):
            return False
        if split.extra == ExtraArgument.NEXT_ROOM:
            buffer.share[2, k] = split.share
    return True


@inlined
def _apply_outcome(buffer: Record, k: int, meter: Floats) -> None:
    """The meter agent keeps its outcome, and then trades with a peer in the meter."""
    own, peer = meter[buffer.own[k]], meter[buffer.peer[k]]
    for good in range(WIDTH):
        if good == len(own):
            break
        met = own[good]
        kept = (buffer.spare[good, k] + met) * (1 - buffer.share[good, k])
        buffer.met[good, k], buffer.gained[good, k] = met, kept - met
        total, share = kept + peer[good], buffer.scratch[good, k]
        own[good], peer[good] = total * share, total * (1 - share)


@Kernel
def run_simulated_meter(
    state: MeterState, agents: MeterAgents, snapshots: Floats, steps: Floats
) -> None:
    """Run the simulated meter, and add each run of flows to a row of `steps`.

    The measured agent is a copy, as if the paper's reserve had restored it.
    """
    buffer, meter = state.buffer[0], agents.holdings
    for step in range(len(steps)):
        holdings = snapshots[step * len(snapshots) // len(steps)]
        _draw_ahead(state, agents, buffer, holdings)
        if agents.plain:
            for k in range(RUN):
                _apply_outcome(buffer, k, meter)
        else:
            for k in range(RUN):
                pair, splits, own = state.pair_rules[buffer.group[k]], agents.splits, buffer.own[k]
                if not _split(buffer, k, pair, splits[buffer.group[k]], holdings, meter[own]):
                    meet(pair, holdings, buffer.agent[k], meter, own)
                    for good in range(pair.width):  # as a gift of the gain, which comes to the same
                        buffer.spare[good, k] = pair.now.held[1, good] - meter[own, good]
                        buffer.share[good, k] = 0.0
                _apply_outcome(buffer, k, meter)
        record_flows(state, buffer, RUN, step * RUN, steps[step])


@inlined
def _pair_off(order: NDArray[Any], buffer: Record, bits: NDArray[Any], size: int) -> None:
    """Give each `size` flows meter agents and peers who all differ, by a Fisher-Yates shuffle."""
    place, agent_count = np.uint32(0), np.uint32(len(order))
    for k in range(RUN):
        for role in range(2):
            other = place + below(bits[2 * k + role], agent_count - place)
            order[place], order[other] = order[other], order[place]
            place = np.uint32(place + 1)
        buffer.own[k], buffer.peer[k] = order[np.uint32(place - 2)], order[np.uint32(place - 1)]
        place = np.uint32(0 if place == 2 * size else place)


@inlined
def _draw_wave(
    pair: Record, group: int, buffer: Record, first: int, end: int, holdings: Floats, meter: Floats
) -> None:
    """Draw one group's flows, as gifts of the meter agents' gains."""
    wave, count = wave_at(pair.scratch.wave), np.uint64(0)
    for k in range(first, end):
        if buffer.group[k] == group:
            wave.agent[0, count], wave.agent[1, count] = buffer.agent[k], buffer.own[k]
            buffer.places[count], count = k, count + np.uint64(1)
    wave.count = count
    if count:
        meet_all(pair, holdings, meter)
    for good in range(np.uint64(pair.width)):
        for turn in range(count):
            k = buffer.places[turn]
            buffer.spare[good, k] = wave.held[1, good, turn] - meter[buffer.own[k], good]


@Kernel
def run_meter_in_waves(
    state: MeterState, agents: MeterAgents, snapshots: Floats, steps: Floats
) -> None:
    """Run the simulated meter against agents whose utilities are users' functions.

    Half of its agents meet the economy at once, and each then trades with one of the other half.
    """
    buffer, meter = state.buffer[0], agents.holdings
    size, generator = (
        np.uint64(min(len(meter) // 2, SIZE)),
        generator_at(pool_at(agents.own_law).generator),
    )
    buffer.share[:] = 0.0
    for step in range(len(steps)):
        holdings = snapshots[step * len(snapshots) // len(steps)]
        renew_bits(generator)
        _pair_off(agents.order, buffer, generator.bits, size)
        _fetch_partners(state, buffer, generator.bits, holdings)
        for good in range(meter.shape[1]):
            _draw_among(agents, buffer, good)
        for first in range(np.uint64(0), np.uint64(RUN), size):
            end = min(first + size, np.uint64(RUN))
            for group in range(len(state.pair_rules)):
                _draw_wave(state.pair_rules[group], group, buffer, first, end, holdings, meter)
            for k in range(first, end):
                _apply_outcome(buffer, k, meter)
        record_flows(state, buffer, RUN, step * RUN, steps[step])


run_simulated_meter.example = run_meter_in_waves.example = lambda: example_with(
    MeterAgents(np.zeros((2, 2)), 0, np.zeros((2, 2), SPLIT), True, np.zeros(1, np.uint32))
)
