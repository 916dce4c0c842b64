"""A quick draw for gentle utilities: rejection under a ceiling that is learnt, and watched.

The ceiling stands a set height above the density at the middle outcome. Where the density rises
through it, outcomes are drawn too seldom. The mean of that excess over the draws is the most by
which any probability is wrong, and the ceiling is raised whenever it is more than is allowed.
"""

import math

import numpy as np

from actors.kernels.jit import Record, helper, inlined
from actors.kernels.slices import CLASSES, part_of, rest_of
from actors.kernels.supply import take
from actors.kernels.warp import place

_HIGHEST = math.log(12)  # above this the chain is as quick
_TRIALS = 32


@inlined
def lower_ceilings(chain: Record) -> None:
    for k in range(CLASSES):
        chain.ceiling[k] = max(min(chain.ceiling[k], _HIGHEST) - 0.2, 0.1)
        chain.accepted[k] = chain.excess[k] = 0


@inlined
def _class_of(deal: Record, chain: Record) -> np.uint64:
    """By how unequal the two agents are, since the lopsided encounters tend to need most height."""
    total = 0.0
    for good in range(np.uint64(deal.width)):
        first, second = deal.scratch.amounts[0, good], deal.scratch.amounts[1, good]
        total += ((first - second) / (first + second)) ** 2 * chain.moves[good]
    return np.uint64(min(int(1.25 * CLASSES * total / deal.width), CLASSES - 1))


@helper
def draw_under_ceiling(deal: Record, chain: Record) -> bool:
    """Whether it drew an outcome. Rejection has no memory, so another draw may follow a failure."""
    k, middle = _class_of(deal, chain), 0.0
    for trial in range(_TRIALS if chain.ceiling[k] < _HIGHEST else 0):
        density = 0.0
        for good in range(np.uint64(deal.width)):
            if chain.moves[good]:
                t = take(deal.uniform) if trial else 0.5
                density += place(deal, chain.warps[good], good, t) + part_of(deal, good)
        density += rest_of(deal, chain, 0) + rest_of(deal, chain, 1)
        if not density < math.inf or (trial == 0 and density == -math.inf):
            return False
        if trial == 0:
            middle = density
            continue
        chance = math.exp(density - middle - chain.ceiling[k])
        if take(deal.uniform) < chance:
            chain.accepted[k] += 1
            chain.excess[k] += max(chance - 1, 0.0)
            if chain.excess[k] > chain.allowed * chain.accepted[k]:
                chain.ceiling[k] = density - middle + 0.05
                chain.accepted[k] = chain.excess[k] = 0
            return True
    return False
