"""A fresh draw of an outcome for any two utilities, with a bias that is watched.

A chain runs from the holdings before the encounter until it has forgotten them. To see that it
has, some encounters also run a rival from a random outcome, on the same random numbers. The share
of those in which the two end apart is about the most by which any probability can be wrong. It is
held below 0.05%, and below a quarter of the noise of the draws made so far, by adding passes.
"""

import math

import numpy as np

from actors.kernels.deal import BIASED, DEAL, FAILED, MOVE, STAY, WIDTH
from actors.kernels.jit import Record, helper, inlined, routine, viewer
from actors.kernels.slices import (
    CHAIN,
    KEYS_PER_STEP,
    copy,
    leap,
    rest_of,
    run,
    standing,
    step,
    uniform,
    weigh,
)
from actors.kernels.supply import take
from actors.kernels.surroundings import look_around, take_own_exponents
from actors.kernels.warp import fit, straighten, unbent

MOST_PASSES = 512
_MOST_MISSED = 5e-4
_CHECKED = 1 / 32  # in the long run; after a change in the passes, all of the first 512
_FITS = (1 << 10, 1 << 14)  # the draws after which the warps are fitted
_SEARCHES = 1024
_chain_at = viewer(CHAIN)


@inlined
def _key(deal: Record) -> int:
    """Where a run of unused random numbers starts."""
    return (int(take(deal.uniform) * 2.0**31) << 31) + int(take(deal.uniform) * 2.0**31)


@helper
def _wander(deal: Record, chain: Record, trials: int) -> float:
    """Look far and near for an outcome that both agents can have. Returns as `leap` does."""
    key = _key(deal)
    for trial in range(trials):
        reach = 1.0 if trial % 2 == 0 else 0.5 ** (trial // 2 % 16 + 1)
        density = leap(deal, chain, key + trial * (WIDTH + 1), -math.inf, reach)
        if density != -math.inf:
            return density
    return -math.inf


@helper
def _search(deal: Record, chain: Record) -> float:
    """Leave a start of zero utility, and return the log density there.

    If no outcome suits both, one who alone has zero utility is taken to be indifferent, which frees
    it in time. If both have, there is no trade.
    """
    density = _wander(deal, chain, np.int64(_SEARCHES))
    if density != -math.inf:
        return density
    first, second = rest_of(deal, chain, 0) == -math.inf, rest_of(deal, chain, 1) == -math.inf
    chain.indifferent[0], chain.indifferent[1] = first and not second, second and not first
    return weigh(deal, chain)


@helper
def _run_rival(deal: Record, chain: Record, key: int) -> float:
    """Leave the chain as it stands, and the rival's end in `rival`. Returns its log density."""
    amounts, own = deal.scratch.amounts, _key(deal)
    copy(deal, amounts, chain.start)
    _wander(deal, chain, np.int64(_SEARCHES // 16))
    for good in range(np.uint64(deal.width)):
        if chain.moves[good]:
            step(deal, chain, good, own + KEYS_PER_STEP * np.int64(good), math.inf)
    density = standing(deal, chain) if run(deal, chain, key) else math.nan
    copy(deal, amounts, chain.rival)
    copy(deal, chain.start, amounts)
    weigh(deal, chain)
    return density


@helper
def _judge(deal: Record, chain: Record, rival: float) -> float:
    """Count the goods in which the two ended apart. STAY means that the draw must be made again.

    A rival that found a higher density counts for more, as it may be on a peak that is seldom seen.
    """
    code, weight = MOVE, math.exp(min(max(rival - standing(deal, chain) - 2, 0.0), 20.0))
    allowed = min(_MOST_MISSED, 0.25 / math.sqrt(chain.draws))
    for good in range(deal.width):
        chain.checks[good] += 1
        gap = abs(deal.scratch.amounts[0, good] - chain.rival[0, good])
        if not (chain.moves[good] and gap > 1e-9 * deal.now.room[good]):
            continue
        chain.misses[good] += weight
        excess = chain.misses[good] - allowed * chain.checks[good]
        if chain.passes[good] < MOST_PASSES and excess > 0:
            _set_passes(chain, good, min(chain.passes[good] * 5 // 4 + 1, MOST_PASSES))
            code = STAY
        elif excess > 3:
            return BIASED
    return code


@inlined
def _set_passes(chain: Record, good: int, passes: int) -> None:
    chain.passes[good] = passes
    chain.checks[good] = chain.misses[good] = chain.unchanged = 0


@helper
def _learn(deal: Record, chain: Record) -> None:
    """A good that needs few passes keeps its straight warp, under which a flat utility is flat."""
    for good in range(np.uint64(deal.width)):
        warp = chain.warps[good]
        if chain.moves[good]:
            v = unbent(deal, good)[0]
            warp.moments[0] += 1
            warp.moments[1] += v
            warp.moments[2] += v * v
        if chain.draws in _FITS and chain.passes[good] > 2 and warp.moments[0] > 0:
            fit(warp)
            _set_passes(chain, np.int64(good), 2)


@routine(DEAL)
def draw_fresh(deal: Record) -> float:
    chain = _chain_at(deal.sampler.chain)
    if chain.draws == 0:
        for good in range(deal.width):
            straighten(chain.warps[good])
            chain.passes[good] = 1
    chain.draws += 1
    chain.unchanged += 1
    take_own_exponents(deal)
    for side in range(2):
        if deal.utility.rest[side]:
            look_around(deal, chain, side)
    for good in range(deal.width):
        chain.moves[good] = deal.traded[good] and deal.now.room[good] > 0

    code = STAY
    while code == STAY:
        for side in range(2):
            chain.indifferent[side] = 0
            for good in range(deal.width):
                spare = deal.now.held[side, good] - deal.utility.floor[side, good]
                deal.scratch.amounts[side, good] = max(spare, 1e-300)
        density = weigh(deal, chain)
        if density == -math.inf:
            density = _search(deal, chain)
        if density == -math.inf:
            return STAY
        key = _key(deal)
        checked = uniform(key) < max(_CHECKED, 512 / (chain.unchanged + 1))
        rival = _run_rival(deal, chain, key) if checked else 0.0
        if not (density < math.inf and rival < math.inf and run(deal, chain, key)):
            return FAILED
        code = _judge(deal, chain, rival) if checked else MOVE

    if chain.draws <= _FITS[-1]:
        _learn(deal, chain)
    for good in range(deal.width):
        first, second = deal.scratch.amounts[0, good], deal.scratch.amounts[1, good]
        deal.now.share[good] = first / (first + second)
    return code
