"""A Markov chain on the outcomes of one encounter, which needs no bound on the utilities.

Each step is Neal's slice sampler (2003) for one good, shrinking from the whole range of shares. It
is exact at once for a utility that is flat on an interval. The chain stands at
`deal.scratch.amounts`, and its random numbers are a function of a key, so that a second chain can
be given the same ones.
"""

import math

import numpy as np

from actors.kernels.deal import WIDTH
from actors.kernels.jit import Record, call, helper, inlined
from actors.kernels.maths import log_power
from actors.kernels.surroundings import numbers_of
from actors.kernels.warp import WARP, place, stretch_at

CLASSES = 8  # of encounter, each with its own ceiling
_BOTH = (2, WIDTH)
CHAIN = np.dtype(
    [
        # The log density where the chain stands: a part for each good, and the rest.
        ("parts", float, WIDTH),
        ("rest", float),
        ("moves", np.int64, WIDTH),  # whether each good is traded, and there is any of it
        ("indifferent", np.int64, 2),
        *[(name, float, _BOTH) for name in ("neighbours", "average", "shown")],
        *[(name, float, _BOTH) for name in ("start", "left", "rival")],
        ("average_lasts", np.int64, 2),
        # How the draws are tuned. All is zero when a stream of random numbers begins.
        *[(name, np.int64) for name in ("draws", "unchanged", "next_tuning", "gentle")],
        ("allowed", float),  # the bias
        *[(name, float, CLASSES) for name in ("ceiling", "accepted", "excess")],
        *[(name, np.int64, WIDTH) for name in ("passes", "checks")],
        ("misses", float, WIDTH),
        ("warps", WARP, WIDTH),
    ],
    align=True,
)
KEYS_PER_STEP = 128
_FIRST_LEAP = 8  # passes before all goods also move at once, which crosses between islands


@inlined
def uniform(key: int) -> float:
    """The output of SplitMix64 at a place in its stream, strictly between 0 and 1."""
    z = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def copy(deal: Record, source: Record, target: Record) -> None:
    for good in range(deal.width):
        target[0, good], target[1, good] = source[0, good], source[1, good]


@inlined
def part_of(deal: Record, good: int) -> float:
    """The log of the two agents' factors for one good."""
    total = 0.0
    for side in range(2):
        x = deal.scratch.amounts[side, good]
        total += log_power(x, deal.utility.exponent[side, good] - 1)
        total += deal.utility.slope[side, good] * x
        if deal.utility.log_weight[side, good] and not deal.utility.cover[side]:
            p, q = deal.utility.p[side, good], deal.utility.q[side, good]
            total += call(
                deal.utility.log_weight[side, good], (p, q, x, deal.now.anchor[side, good])
            )
    return total


@inlined
def rest_of(deal: Record, chain: Record, side: int) -> float:
    """The log of what in an agent's utility links the goods. A user's function is shown a copy."""
    amounts = deal.scratch.amounts[side]
    if deal.utility.rest[side] and not chain.indifferent[side]:
        for good in range(WIDTH):
            if good == deal.width:
                break
            chain.shown[side, good] = amounts[good]
        shown, before = chain.shown[side].ctypes.data, deal.now.held[side].ctypes.data
        near, average = chain.neighbours[side].ctypes.data, chain.average[side].ctypes.data
        return call(deal.utility.rest[side], (shown, numbers_of(deal, side), before, near, average))
    if deal.utility.cover[side]:
        p, q = deal.utility.p[side, 1], deal.utility.q[side, 1]
        return call(deal.utility.log_weight[side, 1], (p, q, amounts[1], amounts[2]))
    return 0.0


@helper
def weigh(deal: Record, chain: Record) -> float:
    """Make the chain stand at the amounts in hand, and return the log density there."""
    total = chain.rest = rest_of(deal, chain, 0) + rest_of(deal, chain, 1)
    for good in range(np.uint64(deal.width)):
        if chain.moves[good]:
            chain.parts[good] = part_of(deal, good) + stretch_at(deal, chain.warps[good], good)
            total += chain.parts[good]
    return total


@helper
def step(deal: Record, chain: Record, good: int, key: int, depth: float) -> bool:
    """Move one good to where the log density is at most `depth` lower. False if it is no number."""
    first, second = deal.scratch.amounts[0, good], deal.scratch.amounts[1, good]
    level, low, high = chain.rest + chain.parts[good] - depth, 0.0, 1.0
    for trial in range(1, KEYS_PER_STEP):
        t = low + (high - low) * uniform(key + trial)
        part = place(deal, chain.warps[good], good, t) + part_of(deal, good)
        rest = rest_of(deal, chain, 0) + rest_of(deal, chain, 1)
        if not rest + part <= level:
            chain.rest, chain.parts[good] = rest, part
            return rest + part < math.inf
        below = deal.scratch.amounts[0, good] * second < first * deal.scratch.amounts[1, good]
        low, high = (t, high) if below else (low, t)
    deal.scratch.amounts[0, good], deal.scratch.amounts[1, good] = first, second
    return True


@helper
def leap(deal: Record, chain: Record, key: int, level: float, reach: float) -> float:
    """Propose all goods at once, `reach` of the way to a random outcome. If its log density
    is above `level`, go there and return that. Otherwise return -inf."""
    amounts = deal.scratch.amounts
    copy(deal, amounts, chain.left)
    for good in range(np.uint64(deal.width)):
        if chain.moves[good]:
            place(deal, chain.warps[good], good, uniform(key + 1 + np.int64(good)))
            for side in range(2):
                old = chain.left[side, good]
                amounts[side, good] = reach * amounts[side, good] + (1 - reach) * old
    density = weigh(deal, chain)
    if not density <= level:
        return density
    copy(deal, chain.left, amounts)
    weigh(deal, chain)
    return -math.inf


@inlined
def standing(deal: Record, chain: Record) -> float:
    total = chain.rest
    for good in range(deal.width):
        total += chain.parts[good] if chain.moves[good] else 0.0
    return total


@helper
def run(deal: Record, chain: Record, key: int) -> bool:
    """Give each good its number of passes. False if a utility is no number."""
    most = 0
    for good in range(deal.width):
        most = max(most, chain.passes[good] * chain.moves[good])
    for done in range(most):
        if done >= _FIRST_LEAP:
            key += KEYS_PER_STEP
            level = standing(deal, chain) + math.log(uniform(key))
            if not leap(deal, chain, key, level, 1.0) < math.inf:
                return False
        for good in range(np.uint64(deal.width)):
            key += KEYS_PER_STEP
            due = chain.moves[good] and done < chain.passes[good]
            if due and not step(deal, chain, good, key, -math.log(uniform(key))):
                return False
    return True
