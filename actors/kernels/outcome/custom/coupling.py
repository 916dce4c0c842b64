"""A draw for any two utilities by slice sampling, with a bias that coupled chains estimate.

A chain runs from the holdings before the encounter until it has forgotten them. To see that it
has, some encounters also run a second chain from a random outcome, on common random numbers. By the
coupling inequality, the share of those in which the two do not coalesce is about the most by which
any probability can be wrong. It is held below 0.02%, and below 0.2 / sqrt(the draws made so far),
by adding passes.

A random outcome would seldom be on a narrow peak. So the chain is also checked from a *witness*:
the likeliest outcome that rejection has drawn in the same wave.
"""

import math

import numpy as np

from actors.kernels.jit import Record, helper, inlined, routine
from actors.kernels.maths import LEAST
from actors.kernels.outcome.custom.chain import (
    KEYS_PER_STEP,
    copy_amounts,
    joint_step,
    log_density,
    log_rest,
    run_chain,
    slice_step,
    update_density,
)
from actors.kernels.outcome.custom.change_of_variables import add_to_moments
from actors.kernels.outcome.custom.state import state_at
from actors.kernels.outcome.custom.tuning import check_coalescence, is_checked, tune_chain
from actors.kernels.outcome.surroundings import take_own_exponents
from actors.kernels.pair_rules import FAILED, MOVE, PAIR_RULES, STAY, WIDTH
from actors.kernels.variates.pools import take
from actors.kernels.wave import wave_at

_SEARCHES = 1024
_RECENT = 1 / 64  # how fast the chain's cost falls after an expensive draw


@inlined
def _key(pair: Record) -> int:
    """Return the place at which a run of unused random numbers starts."""
    return (int(take(pair.uniform) * 2.0**31) << 31) + int(take(pair.uniform) * 2.0**31)


@helper
def _random_search(pair: Record, state: Record, trials: int) -> float:
    """Look far and near for an outcome that both agents can have. Returns as `joint_step` does."""
    key = _key(pair)
    for trial in range(trials):
        reach = 1.0 if trial % 2 == 0 else 0.5 ** (trial // 2 % 16 + 1)
        density = joint_step(pair, state, key + trial * (WIDTH + 1), -math.inf, reach)
        if density != -math.inf:
            return density
    return -math.inf


@helper
def _find_support(pair: Record, state: Record) -> float:
    """Leave a start of zero utility, and return the log density there.

    If no outcome suits both, one who alone has zero utility is taken to be indifferent, which frees
    it in time. If both have, there is no trade.
    """
    density = _random_search(pair, state, np.int64(_SEARCHES))
    if density != -math.inf:
        return density
    first, second = log_rest(pair, state, 0) == -math.inf, log_rest(pair, state, 1) == -math.inf
    state.indifferent[0], state.indifferent[1] = first and not second, second and not first
    return update_density(pair, state)


@inlined
def _go_to_outcome(pair: Record, state: Record, encounter: int) -> None:
    for good in range(np.uint64(pair.width)):
        if state.moves[good]:
            kept = pair.scratch.amounts[0, good] = wave_at(pair.scratch.wave).kept[good, encounter]
            pair.scratch.amounts[1, good] = max(pair.now.room[good] - kept, LEAST)
    update_density(pair, state)


@helper
def _run_coupled(pair: Record, state: Record, key: int, witness: int) -> float:
    """Run a second chain into `state.coupled`, and return its log density there."""
    amounts, own = pair.scratch.amounts, _key(pair)
    copy_amounts(pair, amounts, state.start)
    if witness >= 0:
        _go_to_outcome(pair, state, witness)
    else:
        _random_search(pair, state, np.int64(_SEARCHES // 16))
        for good in range(np.uint64(pair.width)):
            if state.moves[good]:
                slice_step(pair, state, good, own + KEYS_PER_STEP * np.int64(good), math.inf)
    density = log_density(pair, state) if run_chain(pair, state, key) else math.nan
    copy_amounts(pair, amounts, state.coupled)
    copy_amounts(pair, state.start, amounts)
    update_density(pair, state)
    return density


@helper
def _start(pair: Record, state: Record) -> float:
    """Go to the holdings before the encounter, or else to any with a density. Returns its log."""
    for side in range(2):
        state.indifferent[side] = 0
        for good in range(np.uint64(pair.width)):
            spare = pair.now.held[side, good] - pair.utility.floor[side, good]
            pair.scratch.amounts[side, good] = max(spare, LEAST)
    density = update_density(pair, state)
    return _find_support(pair, state) if density == -math.inf else density


@inlined
def _one_pass(pair: Record, state: Record) -> float:
    """Make one pass, which keeps the product of the utilities but need not forget its start."""
    density = _start(pair, state)
    if density == -math.inf:
        return STAY
    return MOVE if density < math.inf and run_chain(pair, state, _key(pair)) else FAILED


@helper
def _until_forgotten(pair: Record, state: Record, witness: int) -> float:
    code, checked = STAY, witness >= 0 or is_checked(pair, state)
    while code == STAY:
        density = _start(pair, state)
        if density == -math.inf:
            return STAY
        key = _key(pair)
        coupled = _run_coupled(pair, state, key, witness) if checked else 0.0
        state.evaluations = 1
        if not (density < math.inf and coupled < math.inf and run_chain(pair, state, key)):
            return FAILED
        code = check_coalescence(pair, state, coupled) if checked else MOVE
    state.cost = max(state.evaluations, state.cost + _RECENT * (state.evaluations - state.cost))
    for good in range(np.uint64(pair.width)):
        if state.moves[good]:
            add_to_moments(pair, state.transforms[good], good)
    return code


@helper
def _take_up(pair: Record, state: Record, wave: Record, k: int) -> None:
    """Make one of the wave's encounters the one in hand."""
    wave.encounter[0] = k
    for good in range(np.uint64(pair.width)):
        pair.now.room[good] = wave.room[good, k]
        state.moves[good] = pair.traded[good] and pair.now.room[good] > 0
        for side in range(2):
            pair.now.held[side, good] = pair.now.anchor[side, good] = wave.held[side, good, k]
    for side in range(2):
        pair.now.agent[side] = wave.agent[side, k]
        if pair.watch.compares[side]:
            pair.now.anchor[side, 1] = wave.neighbours[side, 1, k]
    take_own_exponents(pair)


@routine(PAIR_RULES, np.dtype(np.int64), np.dtype(np.int64))
def draw_by_chain(pair: Record, pending: int, afresh: int) -> float:
    """Give outcomes to the wave's pending encounters. Returns MOVE unless one has gone wrong."""
    state, wave = state_at(pair.sampler.state), wave_at(pair.scratch.wave)
    if state.tuned_until != state.next_tuning:
        tune_chain(pair, state)
    wave.powers[:] = 0.0
    if afresh and wave.witness >= 0:
        _take_up(pair, state, wave, wave.witness)
        code = _until_forgotten(pair, state, wave.witness)
        if code != MOVE and code != STAY:
            return code
    for k in wave.pending[:pending]:
        _take_up(pair, state, wave, np.int64(k))
        code = _until_forgotten(pair, state, np.int64(-1)) if afresh else _one_pass(pair, state)
        if code != MOVE and code != STAY:
            return code
        wave.moved[k] = code == MOVE
        for good in range(np.uint64(pair.width)):
            first, second = pair.scratch.amounts[0, good], pair.scratch.amounts[1, good]
            wave.kept[good, k] = wave.room[good, k] * (first / (first + second))
    return MOVE
