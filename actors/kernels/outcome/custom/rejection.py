"""Rejection sampling under an empirical supremum, with a bias that is watched.

An encounter's bound is a learnt height above the greatest weight among its *pilots*, which are a
few fixed outcomes. Where a weight rises through it, outcomes are drawn too seldom. The mean of that
excess over the draws is the most by which any probability is wrong, and the bound is raised
whenever it is more than is allowed.

Rejection has no memory, so the chain may take over a draw that has gone on too long.
"""

import math

import numpy as np

from actors.kernels.jit import Record, helper, inlined
from actors.kernels.outcome.proposals import (
    ONE,
    ZERO,
    are_numbers,
    propose,
    put_outcomes,
    put_shares,
    put_status_quo,
    take_chosen,
    weigh,
    whole_vectors,
)
from actors.kernels.variates.pools import pool_at, take_run
from actors.kernels.wave import SIZE

# The pilots after the status quo, as `put_shares` takes them: the proposal's mean, and two lopsided
# outcomes. They are left out until a weight rises this far, as a flat utility needs none.
_PILOTS, _PILOT_HEIGHT = (0.0, 15 / 16, 1 / 16), 0.25
_LANES_PER_EVALUATION = 8  # that are weighed in about the time that the chain takes for one
_OVERDRAFT = 64  # draws by the chain, whose time rejection may waste before it is rested


@inlined
def _put_pilots(pair: Record, state: Record, wave: Record) -> np.uint64:
    """Put the pilot outcomes in the wave's lanes, and return the first lane after them."""
    put_status_quo(pair, wave, ZERO)
    first = wave.count
    for pilot in range(state.bound.pilots):
        put_shares(pair, wave, first, _PILOTS[pilot])
        first += wave.count
    return first


@inlined
def _take_best_pilots(wave: Record, end: int) -> None:
    """Make the best weight each encounter's level. If none is finite, no lane can pass that."""
    count = wave.count
    for k in range(count):
        best, lane = -math.inf, k
        while lane < end:
            best = wave.weights[lane] if wave.weights[lane] > best else best
            lane += count
        wave.level[k] = best if best > -math.inf else math.inf


@inlined
def _note(state: Record, wave: Record, pending: int) -> None:
    """Count the chosen lanes, by how far their weights rise above the best pilots'."""
    bound, height = state.bound, state.bound.height + 1e-9
    wave.weights[0] = -math.inf
    for turn in range(pending):
        k = wave.pending[turn]
        rise = wave.weights[wave.chosen[k]] - wave.level[k]
        if rise > wave.rise:
            wave.witness, wave.rise = k, rise
        if rise > height:
            bound.excess += math.expm1(rise - height)
    bound.highest = max(bound.highest, wave.rise)


@inlined
def _raise_if_biased(state: Record, outcomes: int) -> None:
    bound = state.bound
    bound.accepted += outcomes
    if bound.excess > state.allowed_bias * bound.accepted:
        bound.height, bound.accepted, bound.excess = bound.highest + 0.05, 0.0, 0.0
        if bound.highest > _PILOT_HEIGHT and not bound.pilots:
            bound.pilots, bound.highest = len(_PILOTS), 0.0


@helper
def learn_from_chain(pair: Record, state: Record, wave: Record, pending: int) -> None:
    """Hold the bound against the chain's outcomes, which may lie where few proposals go."""
    first, wave.rise = _put_pilots(pair, state, wave), 0.0
    put_outcomes(pair, wave, first, pending)
    weigh(pair, wave, first + pending)
    _take_best_pilots(wave, first)
    for turn in range(pending):
        wave.chosen[wave.pending[turn]] = (first + turn) * np.uint64(wave.moved[wave.pending[turn]])
    _note(state, wave, pending)
    _raise_if_biased(state, pending)


@inlined
def relax_bound(state: Record) -> None:
    """Begin a period of tuning: try rejection again, and a lower height."""
    bound = state.bound
    bound.height = max(min(bound.height - 0.2, bound.highest), 0.0)
    bound.highest = bound.accepted = bound.excess = bound.credit = 0.0


@inlined
def is_worth_trying(state: Record) -> bool:
    """Whether to try rejection. `credit` is the time it has saved this period, in chain draws."""
    return state.bound.credit > -_OVERDRAFT


@inlined
def _try_lanes(pair: Record, state: Record, wave: Record, first: int, end: int) -> None:
    """Choose each encounter's last lane that is accepted."""
    law, height = pair.sampler.exponential, state.bound.height
    draws, start = pool_at(law).draws, take_run(law, end - first)
    for lane in range(first, end):
        k = wave.encounter[lane]
        refused = not wave.weights[lane] + draws[start + lane - first] > wave.level[k] + height
        wave.chosen[max(np.uint64(k), np.uint64(refused) * np.uint64(SIZE))] = lane


@inlined
def _still_pending(wave: Record, pending: int) -> np.uint64:
    left = ZERO
    for turn in range(pending):
        k = wave.pending[left] = wave.pending[turn]
        left += np.uint64(wave.chosen[k] == ZERO)
    return left


@helper
def draw_by_rejection(pair: Record, state: Record, wave: Record) -> np.int64:
    """Draw by rejection. Return how many encounters are pending, or -1 if a utility is no number.

    Each round gives them twice the lanes, until they have had about as long as the chain takes.
    """
    first, pending = _put_pilots(pair, state, wave), wave.count
    each, tried, lanes, most = 1.0, 0.0, ZERO, _LANES_PER_EVALUATION * state.cost + 1
    for k in range(pending):
        wave.chosen[k] = ZERO
    while pending and tried < most:
        end = whole_vectors(first + pending * each)
        propose(pair, wave, first, end, pending)
        weigh(pair, wave, end)
        if not lanes:
            _take_best_pilots(wave, first)
        if not are_numbers(wave, first, end):
            return np.int64(-1)
        _try_lanes(pair, state, wave, first, end)
        take_chosen(pair, wave, pending)
        _note(state, wave, pending)
        each, tried, lanes = 2 * each, tried + (end - first) / pending, lanes + end
        first, pending = ONE, _still_pending(wave, pending)
    _raise_if_biased(state, wave.count - pending)
    state.bound.credit += wave.count - pending - lanes / most
    return np.int64(pending)
