"""Slice sampling within Gibbs, on the outcomes of one encounter. It needs no bound on a utility.

Each step is Neal's slice sampler (2003) for one good, shrinking from the whole range of shares. It
is exact at once for a utility that is flat on an interval. The chain's state is
`pair.scratch.amounts`, and its random numbers are a function of a key, so that a second chain can
be given the same ones.
"""

import math

import numpy as np

from actors.kernels.jit import Record, call, helper, inlined
from actors.kernels.maths import log_power
from actors.kernels.outcome.custom.change_of_variables import apply_transform, log_jacobian_at
from actors.kernels.pair_rules import WIDTH
from actors.kernels.variates.splitmix64 import uniform_at
from actors.kernels.wave import wave_at

KEYS_PER_STEP = 128
_FIRST_JOINT_STEP = 8  # passes before all goods also move at once, which crosses between islands


@inlined
def copy_amounts(pair: Record, source: Record, target: Record) -> None:
    for good in range(pair.width):
        target[0, good], target[1, good] = source[0, good], source[1, good]


@inlined
def log_factors(pair: Record, good: int) -> float:
    """The log of the two agents' factors for one good."""
    total = 0.0
    for side in range(2):
        x = pair.scratch.amounts[side, good]
        total += log_power(x, pair.utility.exponent[side, good] - 1)
        total += pair.utility.slope[side, good] * x
        if pair.utility.log_weight[side, good] and not pair.utility.envelope[side]:
            p, q = pair.utility.p[side, good], pair.utility.q[side, good]
            total += call(
                pair.utility.log_weight[side, good], (p, q, x, pair.now.anchor[side, good])
            )
    return total


@inlined
def log_rest(pair: Record, state: Record, side: int) -> float:
    """The log of what in an agent's utility links the goods. The chain has a wave's first lane."""
    amounts, wave = pair.scratch.amounts[side], wave_at(pair.scratch.wave)
    if pair.utility.rest[side] and not state.indifferent[side]:
        for good in range(WIDTH):
            if good == pair.width:
                break
            wave.amounts[side, good, 0] = amounts[good]
        wave.weights[0] = 0.0
        call(pair.utility.rest[side], (wave, np.int64(side), np.uint64(1)))
        return wave.weights[0]
    if pair.utility.envelope[side]:
        p, q = pair.utility.p[side, 1], pair.utility.q[side, 1]
        return call(pair.utility.log_weight[side, 1], (p, q, amounts[1], amounts[2]))
    return 0.0


@helper
def update_density(pair: Record, state: Record) -> float:
    """Take the amounts in hand as the chain's state, and return the log density there."""
    total = state.rest = log_rest(pair, state, 0) + log_rest(pair, state, 1)
    for good in range(np.uint64(pair.width)):
        if state.moves[good]:
            transform = state.transforms[good]
            state.parts[good] = log_factors(pair, good) + log_jacobian_at(pair, transform, good)
            total += state.parts[good]
    return total


@helper
def slice_step(pair: Record, state: Record, good: int, key: int, depth: float) -> bool:
    """Move one good to where the log density is at most `depth` lower. False if it is no number."""
    first, second = pair.scratch.amounts[0, good], pair.scratch.amounts[1, good]
    level, low, high = state.rest + state.parts[good] - depth, 0.0, 1.0
    for trial in range(1, KEYS_PER_STEP):
        state.evaluations += 1
        t = low + (high - low) * uniform_at(key + trial)
        part = apply_transform(pair, state.transforms[good], good, t) + log_factors(pair, good)
        rest = log_rest(pair, state, 0) + log_rest(pair, state, 1)
        if not rest + part <= level:
            state.rest, state.parts[good] = rest, part
            return rest + part < math.inf
        below = pair.scratch.amounts[0, good] * second < first * pair.scratch.amounts[1, good]
        low, high = (t, high) if below else (low, t)
    pair.scratch.amounts[0, good], pair.scratch.amounts[1, good] = first, second
    return True


@helper
def joint_step(pair: Record, state: Record, key: int, level: float, reach: float) -> float:
    """Propose all goods at once, `reach` of the way to a random outcome. If its log density
    is above `level`, go there and return that. Otherwise return -inf."""
    amounts = pair.scratch.amounts
    copy_amounts(pair, amounts, state.saved)
    for good in range(np.uint64(pair.width)):
        if state.moves[good]:
            apply_transform(
                pair, state.transforms[good], good, uniform_at(key + 1 + np.int64(good))
            )
            for side in range(2):
                old = state.saved[side, good]
                amounts[side, good] = reach * amounts[side, good] + (1 - reach) * old
    density = update_density(pair, state)
    if not density <= level:
        return density
    copy_amounts(pair, state.saved, amounts)
    update_density(pair, state)
    return -math.inf


@inlined
def log_density(pair: Record, state: Record) -> float:
    """Return the log density at the chain's state, from the parts that it has kept."""
    total = state.rest
    for good in range(pair.width):
        total += state.parts[good] if state.moves[good] else 0.0
    return total


@helper
def run_chain(pair: Record, state: Record, key: int) -> bool:
    """Give each good its number of passes. False if a utility is no number."""
    most = 0
    for good in range(pair.width):
        most = max(most, state.passes[good] * state.moves[good])
    for done in range(most):
        if done >= _FIRST_JOINT_STEP:
            key += KEYS_PER_STEP
            level = log_density(pair, state) + math.log(uniform_at(key))
            if not joint_step(pair, state, key, level, 1.0) < math.inf:
                return False
        for good in range(np.uint64(pair.width)):
            key += KEYS_PER_STEP
            due = state.moves[good] and done < state.passes[good]
            if due and not slice_step(pair, state, good, key, -math.log(uniform_at(key))):
                return False
    return True
