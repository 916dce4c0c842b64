"""The two routines that draw a wave of encounters in which a user's function takes part."""

import math

import numpy as np

from actors.kernels.jit import Record, call, helper, inlined, routine
from actors.kernels.outcome.custom.metropolis import metropolis_steps, set_steps
from actors.kernels.outcome.custom.rejection import (
    draw_by_rejection,
    is_worth_trying,
    learn_from_chain,
    relax_bound,
)
from actors.kernels.outcome.custom.state import state_at
from actors.kernels.outcome.encounter import agreed
from actors.kernels.outcome.surroundings import economy_mean, holding_of, watched_mean
from actors.kernels.pair_rules import FAILED, MOVE, PAIR_RULES
from actors.kernels.variates.pools import take
from actors.kernels.wave import wave_at

_FIRST_BY_CHAIN = 256  # draws, which show what the chain costs and give the bound its first height
_FIRST_TUNING, _MOST_BIAS = 1024, 2e-4


@inlined
def _begins_period(state: Record, wave: Record) -> bool:
    """Count a wave's draws. They are tuned in periods, each of which makes them four times as many.

    So the bias is allowed at most 0.2 / sqrt(draws).
    """
    begins = state.draws >= state.next_tuning
    if begins:
        state.next_tuning = max(4 * state.next_tuning, _FIRST_TUNING)
        state.allowed_bias = min(_MOST_BIAS, 0.2 / math.sqrt(state.next_tuning))
    state.draws += np.int64(wave.count)
    return begins


@inlined
def _look_around(pair: Record, state: Record, wave: Record, side: int) -> None:
    """Note the means that an agent looks at.

    An economy's average moves only in contact with an outside party. It is added up again after as
    many encounters as a quarter of its agents, so that its cost does not grow with them. It lags by
    that long, which matters only while the totals are still on their way to rest.
    """
    for good in range(pair.width if pair.watch.reach[side] else 0):
        column, stride = pair.now.rows[side] + 8 * good, pair.now.stride[side]
        for k in range(wave.count):
            mean = watched_mean(pair, side, column, stride, wave.agent[side, k])
            wave.neighbours[side, good, k] = mean
    if pair.watch.averages[side]:
        if state.average_lasts[side] <= 0:
            state.average_lasts[side] = pair.watch.ring_size[side] // 4 + 1
            for good in range(pair.width):
                state.average[side, good] = economy_mean(pair, side, good)
        state.average_lasts[side] -= np.int64(wave.count)
        for good in range(pair.width):
            wave.average[side, good] = state.average[side, good]


@helper
def pool_holdings(pair: Record, state: Record, wave: Record) -> None:
    count = wave.count
    for k in range(count):
        wave.pending[k] = k
    for good in range(np.uint64(pair.width)):
        floors = pair.utility.floor[0, good], pair.utility.floor[1, good]
        for k in range(count):
            first = wave.held[0, good, k] = holding_of(pair, 0, wave.agent[0, k], good)
            second = wave.held[1, good, k] = holding_of(pair, 1, wave.agent[1, k], good)
            wave.room[good, k] = (first - floors[0]) + (second - floors[1])
    for side in range(2):
        wave.numbers[side] = pair.utility.numbers[side]
        wave.numbers_stride[side] = pair.utility.numbers_stride[side]
        _look_around(pair, state, wave, side)


@helper
def _share_out(pair: Record, wave: Record) -> None:
    floor, count = pair.utility.floor, wave.count
    for k in range(count if pair.band.applies else np.uint64(0)):
        money = wave.kept[0, k] + floor[0, 0] - wave.held[0, 0, k]
        bought = wave.kept[1, k] + floor[0, 1] - wave.held[0, 1, k]
        wave.moved[k] &= pair.traded[1] and agreed(pair, money, bought)
    for good in range(np.uint64(pair.width)):
        first, second = floor[0, good], floor[1, good]
        for k in range(count if pair.traded[good] else np.uint64(0)):
            kept, moved = wave.kept[good, k], wave.moved[k]
            mine, theirs = wave.held[0, good, k], wave.held[1, good, k]
            left = max(wave.room[good, k] - kept, 0.0)
            wave.held[0, good, k] = first + kept if moved else mine
            wave.held[1, good, k] = second + left if moved else theirs


@inlined
def _by_chain(pair: Record, pending: int, afresh: bool) -> float:
    return call(pair.sampler.chain, (pair, np.int64(pending), np.int64(afresh)))


@routine(PAIR_RULES)
def draw_afresh(pair: Record) -> float:
    """Outcomes that owe nothing to the holdings before them, but through the utilities."""
    state, wave = state_at(pair.sampler.state), wave_at(pair.scratch.wave)
    pool_holdings(pair, state, wave)
    if _begins_period(state, wave):
        relax_bound(state)
    pending, height = np.int64(wave.count), state.bound.height
    wave.witness, wave.rise = -1, -math.inf
    if state.draws > _FIRST_BY_CHAIN and is_worth_trying(state):
        pending = draw_by_rejection(pair, state, wave)
    if pending < 0:
        return FAILED
    if pending or state.bound.height > height:
        code = _by_chain(pair, pending, True)
        if code != MOVE:
            return code
    if pending:
        learn_from_chain(pair, state, wave, np.uint64(pending))
    _share_out(pair, wave)
    return MOVE


@routine(PAIR_RULES)
def step_reversibly(pair: Record) -> float:
    """Moves that keep the product of the utilities, which is then the exact steady state."""
    state, wave = state_at(pair.sampler.state), wave_at(pair.scratch.wave)
    pool_holdings(pair, state, wave)
    if _begins_period(state, wave):
        set_steps(state)
    if take(pair.uniform) < state.metropolis.by_chain:
        code = _by_chain(pair, wave.count, False)
    else:
        code = MOVE if metropolis_steps(pair, state, wave) else FAILED
    _share_out(pair, wave)
    return code
