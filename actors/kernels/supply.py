"""Random numbers, drawn a block at a time in loops that vectorise.

The generator is Doty-Humphrey's SFC64, as in NumPy, run in independently seeded lanes. Each
64-bit output makes two 32-bit draws. A *law* is a Beta distribution with its own pool of draws.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Record, address_of, call, helper, inlined, routine, viewer
from actors.kernels.maths import exp, log

BLOCK = 512
LANES = BLOCK // 2
_MOST_RANKS = 8  # beyond these sizes an order statistic costs more than rejection
_MOST_UNIFORMS = 20

GENERATOR = np.dtype(
    [
        ("a", np.uint64, LANES),
        ("b", np.uint64, LANES),
        ("c", np.uint64, LANES),
        ("bits", np.uint32, BLOCK),  # the latest output
        ("ranks", np.uint32, (_MOST_RANKS, BLOCK)),  # scratch
        ("trials", float, (3, BLOCK)),  # scratch
        ("counter", np.uint64),  # all lanes step together, so one serves
    ],
    align=True,
)
POOL = np.dtype(
    [
        ("draws", float, BLOCK),
        ("left", np.uint64),  # how many of the draws are unused
        ("a", float),
        ("b", float),
        ("refill", np.int64),
        ("generator", np.int64),
        ("padding", float, 3),  # to a whole number of cache lines
    ],
    align=True,
)
generator_at, pool_at = viewer(GENERATOR), viewer(POOL)


def _aligned_record(dtype: np.dtype[Any]) -> NDArray[Any]:
    memory = np.zeros(dtype.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + dtype.itemsize].view(dtype)


class Supply:
    """Owns a generator and its pools. Kernels know a pool by its address, which `law` gives."""

    def __init__(self) -> None:
        self.generator = _aligned_record(GENERATOR)
        self._pools: dict[tuple[float, float, str], NDArray[Any]] = {}

    def law(self, a: float, b: float, purpose: str = "") -> int:
        """The pool of Beta(a, b) draws. Each purpose has a pool of its own."""
        if (a, b, purpose) not in self._pools:
            whole = a % 1 == b % 1 == 0 and min(a, b) <= _MOST_RANKS and a + b <= _MOST_UNIFORMS
            pool = self._pools[a, b, purpose] = _aligned_record(POOL)
            pool["a"], pool["b"], pool["generator"] = a, b, self.generator.ctypes.data
            pool["refill"] = address_of(order_statistics if whole else log_logistic_trials)
        return int(self._pools[a, b, purpose].ctypes.data)

    def reseed(self, seed: np.random.SeedSequence) -> None:
        """Start a stream that depends on `seed` alone. Its hash leaves nothing to warm up."""
        state = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
        self.generator["a"], self.generator["b"], self.generator["c"] = state
        self.generator["counter"] = 1
        for pool in self._pools.values():
            pool["left"] = 0


@helper
def renew_bits(generator: Record) -> None:
    """Put a block of new 32-bit draws in `generator.bits`."""
    counter, words = generator.counter, generator.bits.view(np.uint64)
    for lane in range(LANES):
        a, b, c = generator.a[lane], generator.b[lane], generator.c[lane]
        word = a + b + counter
        generator.a[lane] = b ^ (b >> np.uint64(11))
        generator.b[lane] = c + (c << np.uint64(3))
        generator.c[lane] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
        words[lane] = word
    generator.counter = counter + np.uint64(1)


@inlined
def unit(bits: np.uint32) -> float:
    """A uniform draw strictly between 0 and 1."""
    return (bits + 0.5) * 2.0**-32


@inlined
def below(bits: np.uint32, count: int) -> np.uint32:
    """A uniform draw from range(count)."""
    return np.uint32((np.uint64(bits) * np.uint64(np.uint32(count))) >> np.uint64(32))


@routine(POOL)
def order_statistics(pool: Record) -> float:
    """Beta(a, b) for whole exponents: the a-th smallest of a + b - 1 uniforms."""
    a, b, out, generator = int(pool.a), int(pool.b), pool.draws, generator_at(pool.generator)
    rank, count, bits = min(a, b), a + b - 1, generator.bits
    for drawn in range(count):
        renew_bits(generator)
        # Insert into the sorted rows, passing over those that can no longer reach the answer.
        for row in range(max(0, rank - count + drawn - 1), min(drawn, rank)):
            kept = generator.ranks[row]
            for k in range(len(bits)):
                kept[k], bits[k] = min(kept[k], bits[k]), max(kept[k], bits[k])
        if drawn < rank:
            kept = generator.ranks[drawn]
            for k in range(len(bits)):
                kept[k] = bits[k]
    flip = np.uint32(0 if a <= b else 0xFFFFFFFF)
    kept = generator.ranks[rank - 1]
    for k in range(len(out)):
        out[k] = unit(np.uint32(kept[k] ^ flip))
    return 0.0


@routine(POOL)
def log_logistic_trials(pool: Record) -> float:
    """Beta(a, b) for any exponents, by Cheng's algorithm BA (CACM 21, 317, 1978)."""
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


@inlined
def take(law: int) -> float:
    """The next draw of a law."""
    pool = pool_at(law)
    if pool.left == 0:
        call(pool.refill, (pool,))
        pool.left = BLOCK
    pool.left -= np.uint64(1)
    return pool.draws[pool.left]


@inlined
def take_block(law: int) -> Record:
    """A pool whose `draws` are all new, for the caller to use before the law is next drawn."""
    pool = pool_at(law)
    call(pool.refill, (pool,))
    pool.left = 0
    return pool
