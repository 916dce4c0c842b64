"""Pools of random variates, each refilled a block at a time.

A *law* is a Beta or Gamma distribution, known to compiled code by its pool's address.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Record, address_of, call, inlined, viewer
from actors.kernels.variates.beta import POOL, filler_for, ziggurat_trials
from actors.kernels.variates.gamma import gamma_filler
from actors.kernels.variates.sfc64 import BLOCK, GENERATOR, LANES
from actors.kernels.variates.ziggurat import ziggurat_of

pool_at = viewer(POOL)


def aligned_record(dtype: np.dtype[Any]) -> NDArray[Any]:
    memory = np.zeros(dtype.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + dtype.itemsize].view(dtype)


class VariatePools:
    """This object owns a random generator, and the pools of variates that are drawn from it."""

    def __init__(self) -> None:
        self.generator = aligned_record(GENERATOR)
        self._pools: dict[tuple[float, float, str], NDArray[Any]] = {}
        self._ziggurats: list[NDArray[Any]] = []  # the pools hold only their addresses

    def beta(self, a: float, b: float, purpose: str = "") -> int:
        """The pool of Beta(a, b) draws. Each purpose has a pool of its own."""
        if (a, b, purpose) not in self._pools:
            pool = self._pools[a, b, purpose] = aligned_record(POOL)
            pool["a"], pool["b"], pool["generator"] = a, b, self.generator.ctypes.data
            filler = filler_for(a, b) if b < math.inf else gamma_filler(a)
            pool["refill"] = address_of(filler)
            if filler is ziggurat_trials:
                self._ziggurats.append(strips := ziggurat_of(a, b))
                pool["strips"], pool["strip_count"] = strips.ctypes.data, len(strips)
        return int(self._pools[a, b, purpose].ctypes.data)

    def gamma(self, a: float) -> int:
        """The pool of Gamma(a) draws, which are the limit of b times Beta(a, b)."""
        return self.beta(a, math.inf)

    def reseed(self, seed: np.random.SeedSequence) -> None:
        """Start a stream that depends on `seed` alone. Random states need no warming up."""
        state = np.random.PCG64DXSM(seed).random_raw((3, LANES))
        self.generator["a"], self.generator["b"], self.generator["c"] = state
        self.generator["counter"] = 1
        for pool in self._pools.values():
            pool["left"] = 0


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


@inlined
def take_run(law: int, count: int) -> int:
    """Where `count` unused draws start in a law's pool, for a count of at most a block."""
    pool = pool_at(law)
    if pool.left < count:
        call(pool.refill, (pool,))
        pool.left = BLOCK
    pool.left -= np.uint64(count)
    return pool.left
