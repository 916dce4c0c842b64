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
from actors.kernels.outcome.pooling import pool_holdings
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
    """Draw outcomes that owe nothing to the holdings before them, but through the utilities."""
    state, wave = state_at(pair.sampler.state), wave_at(pair.scratch.wave)
    pool_holdings(pair, wave)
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
    """Make moves that keep the product of the utilities, which is then the exact steady state."""
    state, wave = state_at(pair.sampler.state), wave_at(pair.scratch.wave)
    pool_holdings(pair, wave)
    if _begins_period(state, wave):
        set_steps(state)
    if take(pair.uniform) < state.metropolis.by_chain:
        code = _by_chain(pair, wave.count, False)
    else:
        code = MOVE if metropolis_steps(pair, state, wave) else FAILED
    _share_out(pair, wave)
    return code
