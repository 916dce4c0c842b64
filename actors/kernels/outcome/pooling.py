"""The first step of a wave of encounters: gather all that their outcomes depend on."""

import numpy as np

from actors.kernels.jit import Record, helper, inlined, viewer
from actors.kernels.outcome.surroundings import economy_mean, holding_of, watched_mean
from actors.kernels.pair_rules import WIDTH

# The record at `pair.sampler.state` begins with these fields, if any utility takes the `average`.
AVERAGES = [("average", float, (2, WIDTH)), ("average_lasts", np.int64, 2)]
_averages_at = viewer(np.dtype(AVERAGES, align=True))


@inlined
def _look_around(pair: Record, wave: Record, side: int) -> None:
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
        state = _averages_at(pair.sampler.state)
        if state.average_lasts[side] <= 0:
            state.average_lasts[side] = pair.watch.ring_size[side] // 4 + 1
            for good in range(pair.width):
                state.average[side, good] = economy_mean(pair, side, good)
        state.average_lasts[side] -= np.int64(wave.count)
        for good in range(pair.width):
            wave.average[side, good] = state.average[side, good]


@helper
def pool_holdings(pair: Record, wave: Record) -> None:
    """Fill in what each pair in the wave holds, what it has to share, and what it looks at."""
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
        _look_around(pair, wave, side)
