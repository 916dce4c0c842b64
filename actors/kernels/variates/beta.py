"""Exact Beta(a, b) variates in blocks: order statistics, a ziggurat, or Cheng's algorithm BA."""

import math
from collections.abc import Callable

import numpy as np

from actors.kernels.jit import Record, routine
from actors.kernels.maths import exp, log
from actors.kernels.variates.sfc64 import BLOCK, MOST_RANKS, generator_at, renew_bits, unit
from actors.kernels.variates.ziggurat import quick_draw, slow_draw

_MOST_UNIFORMS = 5  # past this, the ziggurat is quicker than an order statistic

POOL = np.dtype(
    [
        ("draws", float, BLOCK),
        ("left", np.uint64),  # how many of the draws are unused
        ("a", float),
        ("b", float),
        ("refill", np.int64),
        ("generator", np.int64),
        ("strips", np.int64),
        ("strip_count", float),
        ("padding", float),  # to a whole number of cache lines
    ],
    align=True,
)


def filler_for(a: float, b: float) -> Callable[[Record], float]:
    if a % 1 == b % 1 == 0 and a + b - 1 <= _MOST_UNIFORMS:
        return order_statistics
    return ziggurat_trials if min(a, b) >= 1 else log_logistic_trials


@routine(POOL)
def order_statistics(pool: Record) -> float:
    """Draw Beta(a, b) for whole exponents, as the a-th smallest of a + b - 1 uniforms."""
    a, b, out, generator = int(pool.a), int(pool.b), pool.draws, generator_at(pool.generator)
    rank, count, bits = min(a, b, MOST_RANKS), a + b - 1, generator.bits
    for drawn in range(count):
        renew_bits(generator)
        # Insert into the sorted rows, passing over those that can no longer reach the answer.
        for row in range(min(drawn, rank - 1), max(0, rank - count + drawn) - 1, -1):
            kept, lower = generator.ranks[row], generator.ranks[max(row - 1, 0)]
            if row == drawn:
                for k in range(BLOCK):
                    kept[k] = max(lower[k], bits[k]) if row else bits[k]
            else:
                for k in range(BLOCK):
                    least = min(kept[k], bits[k])
                    kept[k] = max(lower[k], least) if row else least
    flip, kept = np.uint32(0 if a <= b else 0xFFFFFFFF), generator.ranks[rank - 1]
    for k in range(BLOCK):
        out[k] = unit(np.uint32(kept[k] ^ flip))
    return 0.0


@routine(POOL)
def ziggurat_trials(pool: Record) -> float:
    """Draw Beta(a, b) for exponents of 1 or more. The few that fail the squeeze are made later."""
    out, generator, strips = pool.draws, generator_at(pool.generator), pool.strips
    places, unsettled, bits = generator.trials[0], generator.ranks[0], generator.bits
    renew_bits(generator)
    for k in range(BLOCK):
        places[k] = unit(bits[k]) * pool.strip_count
    count = np.uint64(0)
    for k in range(BLOCK):
        out[k], holds = quick_draw(strips, places[k])
        if not holds:
            unsettled[count] = k
            count += np.uint64(1)
    used = BLOCK
    for k in unsettled[:count]:
        t, x, holds = places[k], -1.0, False
        while not holds:
            if used == BLOCK:
                renew_bits(generator)
                used = 0
            x = slow_draw(strips, t, unit(bits[used]), pool.a, pool.b)
            t, holds, used = unit(bits[used + 1]) * pool.strip_count, x >= 0, used + 2
            if not holds:
                x, holds = quick_draw(strips, t)
        out[k] = x
    return 0.0


@routine(POOL)
def log_logistic_trials(pool: Record) -> float:
    """Draw Beta(a, b) for any exponents, by Cheng's algorithm BA (CACM 21, 317, 1978)."""
    a, b, out, generator = pool.a, pool.b, pool.draws, generator_at(pool.generator)
    total, least = a + b, min(a, b)
    spread = 1 / least if least <= 1 else math.sqrt((total - 2) / (2 * a * b - total))
    logit, share, margin = generator.trials[0], generator.trials[1], generator.trials[2]
    filled, bits = 0, generator.bits
    while filled < BLOCK:
        count = min(BLOCK, (BLOCK - filled) * 3 // 2 + 16)
        renew_bits(generator)
        for k in range(count):
            u = unit(bits[k])
            logit[k] = log(u / (1.0 - u))
            margin[k] = 4.0 * u * u
        renew_bits(generator)
        for k in range(count):
            margin[k] = (a * spread + 1.0) * logit[k] - log(margin[k] * unit(bits[k]))
        for k in range(count):
            share[k] = exp(-abs(spread * logit[k]))
        for k in range(count):  # both weights are divided by the larger, so neither overflows
            rising = logit[k] > 0.0
            mine, theirs = a * (1.0 if rising else share[k]), b * (share[k] if rising else 1.0)
            inverse = 1.0 / (mine + theirs)
            share[k] = mine * inverse
            margin[k] += total * (log(total * inverse) - max(spread * logit[k], 0.0))
        for k in range(count):
            out[np.uint32(filled)] = share[k]
            filled += margin[k] >= 0.0
            if filled == BLOCK:
                break
    return 0.0
