"""An exact draw for agents who each have their own exponents, so that no pool of draws serves."""

import math

import numpy as np

from actors.kernels.deal import DEAL, MOVE, STAY
from actors.kernels.jit import Record, call, inlined, routine
from actors.kernels.supply import take
from actors.kernels.surroundings import take_own_exponents


@inlined
def _beta(a: float, b: float, uniform: int) -> float:
    """Cheng's algorithm BA (1978): rejection from a logistic law of the log of the odds."""
    sharpness = min(a, b) if min(a, b) <= 1 else math.sqrt((2 * a * b - a - b) / (a + b - 2))
    while True:
        u = take(uniform)
        v = math.log(u / (1 - u)) / sharpness
        small = math.exp(-abs(v))
        first, second = (a, b * small) if v > 0 else (a * small, b)
        fall = (a + b) * math.log((a + b) / (first + second)) + (-b * v if v > 0 else a * v)
        if fall >= math.log(4 * u * (1 - u) * take(uniform)):
            return first / (first + second)


@routine(DEAL)
def draw_unlike(deal: Record) -> float:
    take_own_exponents(deal)
    code, linked = MOVE, deal.utility.cover[0] or deal.utility.cover[1]
    for good in range(deal.width):
        if linked and 1 <= good <= 2:
            continue
        if deal.sampler.weighted[good] and deal.now.room[good] > 0:
            code *= call(deal.sampler.refine, (deal, np.int64(good), np.int64(good + 1)))
        else:
            a, b = deal.utility.exponent[0, good], deal.utility.exponent[1, good]
            deal.now.share[good] = _beta(a, b, deal.uniform)
    if linked and (deal.traded[1] or deal.traded[2]):
        if not (deal.now.room[1] > 0 and deal.now.room[2] > 0):
            return STAY
        code *= call(deal.sampler.refine, (deal, np.int64(1), np.int64(3)))
    return code
