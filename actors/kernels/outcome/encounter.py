"""One encounter between agents of any two groups: pool, draw, check the price, share out."""

import numpy as np

from actors.kernels.jit import Record, call, inlined
from actors.kernels.outcome.surroundings import watched_mean
from actors.kernels.pair_rules import BIASED, MOVE, STAY, WIDTH
from actors.kernels.variates.pools import take
from actors.kernels.wave import wave_at
from actors.statuses import Biased
from analysis.arrays import Floats


@inlined
def reluctance(low: float, high: float, softness: float, price: float) -> float:
    """One over the chance that a band with logistic edges accepts this price."""
    return (1 + np.exp((low - price) / softness)) * (1 + np.exp((price - high) / softness))


@inlined
def agreed(pair: Record, money: float, good: float) -> bool:
    """Whether both agents accept a trade in which the first gains these amounts."""
    selling, price = np.uint64(good < 0), -money / good
    low, high = pair.band.low[selling], pair.band.high[selling]
    if pair.band.softness > 0:
        return take(pair.uniform) * reluctance(low, high, pair.band.softness, price) < 1
    return (low <= price) & (price <= high)


@inlined
def neighbours_mean(pair: Record, side: int, holdings: Floats, agent: int) -> float:
    """The mean holding of good 1 among those that an agent compares itself with."""
    return watched_mean(pair, side, np.int64(holdings.ctypes.data) + 8, holdings.strides[0], agent)


@inlined
def check_outcome(code: float) -> None:
    if code != MOVE:
        if code == BIASED:
            raise Biased
        raise FloatingPointError(
            "an encounter has no outcome: a utility is NaN, infinite or too sharply peaked"
        )


@inlined
def meet(pair: Record, firsts: Floats, i: int, seconds: Floats, j: int) -> None:
    """Draw an encounter of `firsts[i]` with `seconds[j]` into `pair.now.held`, changing neither.

    It serves built-in kinds. The loops over goods have a fixed bound so that they are unrolled.
    """
    for good in range(WIDTH):
        if good == pair.width:
            break
        first, second = firsts[i, good], seconds[j, good]
        pair.now.held[0, good], pair.now.held[1, good] = first, second
        pair.now.room[good] = (first - pair.utility.floor[0, good]) + (
            second - pair.utility.floor[1, good]
        )
    if pair.watch.anchored:
        for good in range(WIDTH):
            pair.now.anchor[0, good], pair.now.anchor[1, good] = (
                pair.now.held[0, good],
                pair.now.held[1, good],
            )
        if pair.watch.compares[0]:
            pair.now.anchor[0, 1] = neighbours_mean(pair, 0, firsts, i)
        if pair.watch.compares[1]:
            pair.now.anchor[1, 1] = neighbours_mean(pair, 1, seconds, j)
        if pair.watch.personal:
            pair.now.agent[0], pair.now.agent[1] = i, j

    code = call(pair.draw, (pair,))
    if code == STAY:
        return
    check_outcome(code)
    if pair.band.applies:
        money = (
            pair.now.room[0] * pair.now.share[0] + pair.utility.floor[0, 0] - pair.now.held[0, 0]
        )
        bought = (
            pair.now.room[1] * pair.now.share[1] + pair.utility.floor[0, 1] - pair.now.held[0, 1]
        )
        if not (pair.traded[1] and agreed(pair, money, bought)):  # money alone has no price
            return
    for good in range(WIDTH):
        if good == pair.width:
            break
        if pair.traded[good]:
            amount = pair.now.room[good] * pair.now.share[good]
            pair.now.held[0, good] = pair.utility.floor[0, good] + amount
            pair.now.held[1, good] = pair.utility.floor[1, good] + max(
                pair.now.room[good] - amount, 0.0
            )


@inlined
def point_at(pair: Record, firsts: Floats, seconds: Floats) -> None:
    """Say whose rows the agents of a wave are."""
    pair.now.rows[0], pair.now.rows[1] = firsts.ctypes.data, seconds.ctypes.data
    pair.now.stride[0], pair.now.stride[1] = firsts.strides[0], seconds.strides[0]


@inlined
def meet_all(pair: Record, firsts: Floats, seconds: Floats) -> None:
    """Draw the encounters of the agents in the pair's wave into its `held`, for any two groups."""
    wave = wave_at(pair.scratch.wave)
    if pair.sampler.state:
        point_at(pair, firsts, seconds)
        check_outcome(call(pair.draw, (pair,)))
        return
    for k in range(wave.count):
        meet(pair, firsts, wave.agent[0, k], seconds, wave.agent[1, k])
        for good in range(np.uint64(pair.width)):
            wave.held[0, good, k] = pair.now.held[0, good]
            wave.held[1, good, k] = pair.now.held[1, good]
