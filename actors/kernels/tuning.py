"""How hard fresh draws work. It follows from the draws made so far, and from nothing else."""

import math

from actors.kernels.ceiling import lower_ceilings
from actors.kernels.deal import BIASED, MOVE, STAY
from actors.kernels.jit import Record, helper, inlined
from actors.kernels.slices import standing
from actors.kernels.supply import take
from actors.kernels.warp import fit, straighten

_MOST_PASSES = 512
_GENTLE = 16  # the most passes of a utility that rejection may take over
_MOST_BIAS = 2e-4
_CHECKED, _ALL_CHECKED = 1 / 128, 256  # the share in the long run, and the draws after a change
_FIRST_TUNING = 1024


@helper
def judge(deal: Record, chain: Record, rival: float) -> float:
    """Count the goods in which the two ended apart. STAY means that the draw must be made again.

    A rival that found a higher density counts for more, as it may be on a peak that is seldom seen.
    """
    code, weight = MOVE, math.exp(min(max(rival - standing(deal, chain) - 2, 0.0), 20.0))
    for good in range(deal.width):
        chain.checks[good] += 1
        gap = abs(deal.scratch.amounts[0, good] - chain.rival[0, good])
        if not (chain.moves[good] and gap > 1e-9 * deal.now.room[good]):
            continue
        chain.misses[good] += weight
        excess = chain.misses[good] - chain.allowed * chain.checks[good]
        if chain.passes[good] < _MOST_PASSES and excess > 0:
            _set_passes(chain, good, min(chain.passes[good] * 5 // 4 + 1, _MOST_PASSES))
            code = STAY
        elif excess > 3:
            return BIASED
    return code


@inlined
def _set_passes(chain: Record, good: int, passes: int) -> None:
    chain.passes[good] = passes
    chain.checks[good] = chain.misses[good] = chain.unchanged = 0
    chain.gentle &= passes <= _GENTLE


@helper
def _retune(deal: Record, chain: Record) -> None:
    """Fit the warps to the latest outcomes, and let the effort fall if it can.

    A good that needs one pass keeps its straight warp, under which a flat utility is flat.
    """
    most = 0
    for good in range(deal.width):
        if chain.passes[good] > 1 and chain.warps[good].moments[0] > 0:
            most = max(most, chain.passes[good])
            fit(chain.warps[good])
            _set_passes(chain, good, max(chain.passes[good] // 2, 2))
    chain.gentle = 1 < most <= _GENTLE
    lower_ceilings(chain)
    chain.allowed = min(_MOST_BIAS, 0.1 / math.sqrt(chain.draws))


@inlined
def count_draw(deal: Record, chain: Record) -> bool:
    """Tune the draws if that is due, and say whether this one is to be checked."""
    if chain.draws == 0:
        chain.allowed, chain.next_tuning = _MOST_BIAS, _FIRST_TUNING
        for good in range(deal.width):
            straighten(chain.warps[good])
            chain.passes[good] = 1
    elif chain.draws == chain.next_tuning:
        _retune(deal, chain)
        chain.next_tuning *= 4
    chain.draws += 1
    chain.unchanged += 1
    return take(deal.uniform) < max(_CHECKED, _ALL_CHECKED / (chain.unchanged + 1))
