"""Exact Gamma(a) variates in blocks: sums of exponentials, or Cheng's algorithm GB."""

import math
from collections.abc import Callable

import numpy as np

from actors.kernels.jit import Record, routine
from actors.kernels.maths import exp, log
from actors.kernels.variates.beta import POOL
from actors.kernels.variates.sfc64 import BLOCK, generator_at, renew_bits, unit

_MOST_UNIFORMS = 8


def gamma_filler(a: float) -> Callable[[Record], float]:
    return log_of_product if a % 1 == 0 and a <= _MOST_UNIFORMS else gamma_trials


@routine(POOL)
def log_of_product(pool: Record) -> float:
    """Draw from a Gamma law of whole shape, as the sum of that many exponential draws."""
    out, generator = pool.draws, generator_at(pool.generator)
    out[:] = 1.0
    for _ in range(int(pool.a)):
        renew_bits(generator)
        for k in range(BLOCK):
            out[k] *= unit(generator.bits[k])
    for k in range(BLOCK):
        out[k] = -log(out[k])
    return 0.0


@routine(POOL)
def gamma_trials(pool: Record) -> float:
    """Draw from any Gamma law, by rejection from a log-logistic law: Cheng's algorithm GB."""
    a, out, generator = pool.a, pool.draws, generator_at(pool.generator)
    spread = 1 / a if a <= 1 else 1 / math.sqrt(2 * a - 1)
    logit, draw, margin = generator.trials[0], generator.trials[1], generator.trials[2]
    filled, bits = 0, generator.bits
    while filled < BLOCK:
        count = min(BLOCK, (BLOCK - filled) * 3 // 2 + 16)
        renew_bits(generator)
        for k in range(count):
            u = unit(bits[k])
            logit[k], margin[k] = log(u / (1.0 - u)), 4.0 * u * u
        renew_bits(generator)
        for k in range(count):
            draw[k] = a * exp(spread * logit[k])
            margin[k] = (a * spread + 1.0) * logit[k] + a - draw[k] - log(margin[k] * unit(bits[k]))
        for k in range(count):
            out[np.uint32(filled)] = draw[k]
            filled += margin[k] >= 0.0
            if filled == BLOCK:
                break
    return 0.0
