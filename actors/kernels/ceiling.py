"""A quick draw for gentle utilities: rejection under a ceiling that is learnt, and watched.

The ceiling stands a fixed height above the density at the middle outcome. Where the density rises
through it, outcomes are drawn too seldom. The mean of that excess over the draws is the most by
which any probability is wrong, and the ceiling is raised whenever it is more than is allowed.
"""

import math

import numpy as np

from actors.kernels.jit import Record, helper
from actors.kernels.slices import part_of, rest_of
from actors.kernels.supply import take
from actors.kernels.warp import place

HIGHEST = math.log(12)  # above this the chain is as quick
_TRIALS = 32


@helper
def draw_under_ceiling(deal: Record, chain: Record) -> bool:
    """Whether it drew an outcome. Rejection has no memory, so another draw may follow a failure."""
    middle = 0.0
    for trial in range(_TRIALS):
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
        chance = math.exp(density - middle - chain.ceiling)
        if take(deal.uniform) < chance:
            chain.accepted += 1
            chain.excess += max(chance - 1, 0.0)
            if chain.excess > chain.allowed * chain.accepted:
                chain.ceiling = max(density - middle, chain.ceiling + 0.05)
                chain.accepted = chain.excess = 0
            return True
    return False
