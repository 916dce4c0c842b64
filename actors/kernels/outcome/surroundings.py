"""What a draw reads beyond the pair's holdings: an agent's own numbers, and other agents."""

import numpy as np

from actors.kernels.jit import Record, float_at, inlined, viewer

_whole_at = viewer(np.dtype([("value", np.int64)]))


@inlined
def holding_of(pair: Record, side: int, agent: int, good: int) -> float:
    row = pair.now.rows[side] + np.int64(agent) * pair.now.stride[side]
    return float_at(row + 8 * np.int64(good)).value


@inlined
def number_of(pair: Record, side: int, agent: int, place: int) -> float:
    """Return one of an agent's `Group.numbers`."""
    row = pair.utility.numbers[side] + np.int64(agent) * pair.utility.numbers_stride[side]
    return float_at(row + 8 * np.int64(place)).value


@inlined
def take_own_exponents(pair: Record) -> None:
    """Numbers that are each agent's own, and that no function takes, are its exponents."""
    for side in range(2):
        if pair.utility.numbers_stride[side] and not pair.utility.rest[side]:
            for good in range(pair.width):
                own = number_of(pair, side, pair.now.agent[side], good)
                pair.utility.exponent[side, good] = own


@inlined
def watched_mean(pair: Record, side: int, column: int, stride: int, agent: int) -> float:
    """The mean, among those that an agent watches, of the column of holdings at an address."""
    size, place = pair.watch.ring_size[side], np.int64(agent) - pair.watch.ring_start[side]
    column += pair.watch.ring_start[side] * stride
    total = 0.0
    if pair.watch.indptr[side]:
        weights, row = 0.0, pair.watch.indptr[side] + 8 * place
        for k in range(_whole_at(row).value, _whole_at(row + 8).value):
            other = _whole_at(pair.watch.indices[side] + 8 * k).value
            weight = float_at(pair.watch.weights[side] + 8 * k).value
            total += weight * float_at(column + other * stride).value
            weights += weight
        return total / weights
    for step in range(1, pair.watch.reach[side] + 1):
        ahead = place + step - (size if place + step >= size else 0)
        behind = place - step + (size if place < step else 0)
        total += float_at(column + ahead * stride).value + float_at(column + behind * stride).value
    return total / (2 * pair.watch.reach[side])


@inlined
def watched_count(pair: Record, side: int, agent: int) -> int:
    if not (pair.watch.reach[side] and pair.watch.indptr[side]):
        return 2 * pair.watch.reach[side]
    row = pair.watch.indptr[side] + 8 * (np.int64(agent) - pair.watch.ring_start[side])
    return _whole_at(row + 8).value - _whole_at(row).value


@inlined
def watched_row(pair: Record, side: int, agent: int, which: int) -> int:
    """The row of one of those that an agent watches."""
    start, reach = pair.watch.ring_start[side], pair.watch.reach[side]
    place, size = np.int64(agent) - start, pair.watch.ring_size[side]
    if pair.watch.indptr[side]:
        first = _whole_at(pair.watch.indptr[side] + 8 * place).value
        return start + _whole_at(pair.watch.indices[side] + 8 * (first + which)).value
    place += which - reach + (which >= reach)
    return start + place + (size if place < 0 else 0) - (size if place >= size else 0)


@inlined
def economy_mean(pair: Record, side: int, good: int) -> float:
    start, size, total = pair.watch.ring_start[side], pair.watch.ring_size[side], 0.0
    for row in range(start, start + size):
        total += holding_of(pair, side, row, good)
    return total / size
