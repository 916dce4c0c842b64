"""A fresh draw of an outcome for any two utilities, with a bias that is watched.

A chain runs from the holdings before the encounter until it has forgotten them. To see that it
has, some encounters also run a rival from a random outcome, on the same random numbers. The share
of those in which the two end apart is about the most by which any probability can be wrong. It is
held below 0.02%, and below 0.2 / sqrt(the draws made so far), by adding passes.
Where few passes are enough, `ceiling` makes most of the draws, to the same standard.
"""

import math

import numpy as np

from actors.kernels.ceiling import draw_under_ceiling
from actors.kernels.deal import DEAL, FAILED, MOVE, STAY, WIDTH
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
    weigh,
)
from actors.kernels.supply import take
from actors.kernels.surroundings import look_around, take_own_exponents
from actors.kernels.tuning import count_draw, judge
from actors.kernels.warp import note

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


@inlined
def _stand_at_start(deal: Record, chain: Record) -> None:
    for side in range(2):
        chain.indifferent[side] = 0
        for good in range(np.uint64(deal.width)):
            spare = deal.now.held[side, good] - deal.utility.floor[side, good]
            deal.scratch.amounts[side, good] = max(spare, 1e-300)


@helper
def _draw_by_chain(deal: Record, chain: Record, checked: bool) -> float:
    code = STAY
    while code == STAY:
        _stand_at_start(deal, chain)
        density = weigh(deal, chain)
        if density == -math.inf:
            density = _search(deal, chain)
        if density == -math.inf:
            return STAY
        key = _key(deal)
        rival = _run_rival(deal, chain, key) if checked else 0.0
        if not (density < math.inf and rival < math.inf and run(deal, chain, key)):
            return FAILED
        code = judge(deal, chain, rival) if checked else MOVE
    return code


@routine(DEAL)
def draw_fresh(deal: Record) -> float:
    chain = _chain_at(deal.sampler.chain)
    checked = count_draw(deal, chain)
    take_own_exponents(deal)
    for side in range(2):
        if deal.utility.rest[side]:
            look_around(deal, chain, side)
    for good in range(np.uint64(deal.width)):
        chain.moves[good] = deal.traded[good] and deal.now.room[good] > 0
    _stand_at_start(deal, chain)

    quick = chain.gentle and not checked
    code = (
        MOVE if quick and draw_under_ceiling(deal, chain) else _draw_by_chain(deal, chain, checked)
    )
    for good in range(np.uint64(deal.width)):
        first, second = deal.scratch.amounts[0, good], deal.scratch.amounts[1, good]
        deal.now.share[good] = first / (first + second)
        if chain.moves[good]:
            note(deal, chain.warps[good], good)
    return code
