"""Propose outcomes in a wave's lanes, and weigh them.

Each good's share is proposed from a Beta law, whose exponents are `pair.sampler.proposed`. A lane's
*weight* is the log of the two utilities over the density of that proposal.
"""

import numpy as np

from actors.kernels.jit import Record, call, helper, inlined
from actors.kernels.maths import LEAST, log
from actors.kernels.outcome.surroundings import number_of
from actors.kernels.variates.pools import pool_at, take_run
from actors.kernels.wave import LANES

_VECTOR = np.uint64(16)  # lanes, which a vectorised loop takes at once
ZERO, ONE = np.uint64(0), np.uint64(1)  # an unsigned index needs no test of its sign


@inlined
def whole_vectors(lanes: int) -> np.uint64:
    """Round a count of lanes up to whole vectors, as far as there are lanes."""
    return min((np.uint64(lanes) + _VECTOR - ONE) // _VECTOR * _VECTOR, np.uint64(LANES))


@inlined
def _share_out(wave: Record, good: int, lane: int, room: float, share: float) -> None:
    wave.amounts[0, good, lane] = max(room * share, LEAST)
    wave.amounts[1, good, lane] = max(room * (1 - share), LEAST)


@inlined
def _spare(pair: Record, wave: Record, side: int, good: int, encounter: int) -> float:
    return max(wave.held[side, good, encounter] - pair.utility.floor[side, good], LEAST)


@helper
def put_status_quo(pair: Record, wave: Record, first: int) -> None:
    """Give each encounter a lane, from `first` on, in which nothing changes hands."""
    for k in range(wave.count):
        wave.encounter[first + k] = k
    for side in range(2):
        for good in range(np.uint64(pair.width)):
            for k in range(wave.count):
                wave.amounts[side, good, first + k] = _spare(pair, wave, side, good, k)


@helper
def put_shares(pair: Record, wave: Record, first: int, share: float) -> None:
    """Give each encounter a lane in which the first side gets this share of every good.

    A share of 0 stands for the proposal's mean.
    """
    count = wave.count
    for k in range(count):
        wave.encounter[first + k] = k
    for good in range(np.uint64(pair.width)):
        a, b = pair.sampler.proposed[0, good], pair.sampler.proposed[1, good]
        own = share or a / (a + b)
        for k in range(count):
            _share_out(wave, good, first + k, wave.room[good, k], own)


@inlined
def put_outcomes(pair: Record, wave: Record, first: int, pending: int) -> None:
    """Give each pending encounter a lane with the outcome that it has been given."""
    for turn in range(pending):
        k = wave.encounter[first + turn] = wave.pending[turn]
        for good in range(np.uint64(pair.width)):
            room = max(wave.room[good, k], LEAST)
            _share_out(wave, good, first + turn, room, wave.kept[good, k] / room)


@helper
def propose(pair: Record, wave: Record, first: int, end: int, pending: int) -> None:
    """Deal these lanes out to the pending encounters in turn, and draw their shares."""
    turn = ZERO
    for lane in range(first, end):
        wave.encounter[lane] = wave.pending[turn]
        turn = ZERO if turn + ONE == pending else turn + ONE
    for good in range(np.uint64(pair.width)):
        law = pair.sampler.law[good]
        draws, start = pool_at(law).draws, take_run(law, end - first)
        for k in range(end - first):
            room = wave.room[good, wave.encounter[first + k]]
            _share_out(wave, good, first + k, room, draws[start + k])


@helper
def _add_irregular(pair: Record, wave: Record, side: int, good: int, count: int) -> None:
    """Add the log of a built-in kind's weight, or of its agents' own powers, to the lanes."""
    utility, amounts = pair.utility, wave.amounts[side]
    for lane in range(count):
        k, amount = wave.encounter[lane], amounts[good, lane]
        if not utility.log_weight[side, good]:
            own = number_of(pair, side, wave.agent[side, k], good)
            wave.weights[lane] += (own - pair.sampler.proposed[side, good]) * log(amount)
            continue
        other = wave.held[side, good, k]
        if utility.envelope[side]:
            other = amounts[2, lane]
        elif good == 1 and pair.watch.compares[side]:
            other = wave.neighbours[side, good, k]
        arguments = utility.p[side, good], utility.q[side, good], amount, other
        wave.weights[lane] += call(utility.log_weight[side, good], arguments)


@helper
def weigh(pair: Record, wave: Record, count: int) -> None:
    """Set the weights of the first lanes. Goods that are not traded stay as they were."""
    utility = pair.utility
    for lane in range(count):
        wave.weights[lane] = 0.0
    for side in range(2):
        tabled = utility.numbers_stride[side] and not utility.rest[side]
        for good in range(np.uint64(pair.width)):
            for lane in range(ZERO if pair.traded[good] else count):
                wave.amounts[side, good, lane] = _spare(
                    pair, wave, side, good, wave.encounter[lane]
                )
        for good in range(np.uint64(pair.width)):
            wave.powers[side, good] = (
                utility.exponent[side, good] - pair.sampler.proposed[side, good]
            )
            slope = utility.slope[side, good]
            for lane in range(count if slope else ZERO):
                wave.weights[lane] += slope * wave.amounts[side, good, lane]
            if tabled or utility.log_weight[side, good]:
                _add_irregular(pair, wave, side, good, count)
        if utility.rest[side]:
            call(utility.rest[side], (wave, np.int64(side), np.uint64(count)))


@inlined
def take_chosen(pair: Record, wave: Record, pending: int) -> None:
    """Make each pending encounter's chosen lane, if it has one, its outcome."""
    for turn in range(pending):
        wave.moved[wave.pending[turn]] = wave.chosen[wave.pending[turn]] > 0
    for good in range(np.uint64(pair.width)):
        for turn in range(pending):
            k = wave.pending[turn]
            wave.kept[good, k] = wave.amounts[0, good, wave.chosen[k]]


@inlined
def are_numbers(wave: Record, first: int, end: int) -> bool:
    """Whether no weight of these lanes is NaN or +inf."""
    faults = 0
    for lane in range(first, end):
        faults += not wave.weights[lane] < np.inf
    return faults == 0
