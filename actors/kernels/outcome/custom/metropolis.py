"""Independence Metropolis-Hastings steps, where all agents look at their own outcome alone."""

import math

from actors.kernels.jit import Record, helper, inlined
from actors.kernels.outcome.proposals import (
    ZERO,
    are_numbers,
    propose,
    put_status_quo,
    take_chosen,
    weigh,
    whole_vectors,
)
from actors.kernels.variates.pools import pool_at, take_run

_MOST_STEPS = 4
_STAYING = 0.05  # the share of encounters that may end where they began, which add only noise
# The chain finds the peaks and tails that proposals miss. It takes at least this share of the
# encounters, and more where the steps go nowhere.
_LEAST_BY_CHAIN, _MOST_BY_CHAIN = 1 / 64, 1 / 4


@inlined
def set_steps(state: Record) -> None:
    """Take enough steps for nearly every encounter to move, by how the latest have fared."""
    own = state.metropolis
    refused = (own.refused + 1) / (own.proposed + 2)
    own.steps = min(math.ceil(math.log(_STAYING) / math.log(refused)), _MOST_STEPS)
    own.by_chain = max(_LEAST_BY_CHAIN, _MOST_BY_CHAIN * refused**own.steps)
    own.proposed = own.refused = 0


@helper
def metropolis_steps(pair: Record, state: Record, wave: Record) -> bool:
    """Take Metropolis steps in the wave's encounters. Return False if a utility is no number."""
    count, law = wave.count, pair.sampler.exponential
    end = whole_vectors(count * (state.metropolis.steps + 1))
    put_status_quo(pair, wave, ZERO)
    propose(pair, wave, count, end, count)
    weigh(pair, wave, end)
    for k in range(count):
        wave.level[k], wave.chosen[k] = wave.weights[k], ZERO
    draws, start, refused = pool_at(law).draws, take_run(law, end - count), 0
    for lane in range(count, end):
        k, weight = wave.encounter[lane], wave.weights[lane]
        level, chosen = wave.level[k], wave.chosen[k]
        accepted = weight + draws[start + lane - count] > level
        wave.level[k] = weight if accepted else level
        wave.chosen[k] = lane if accepted else chosen
        refused += not accepted
    take_chosen(pair, wave, count)
    state.metropolis.proposed += end - count
    state.metropolis.refused += refused
    return are_numbers(wave, ZERO, end)
