import platform
import re
import weakref

import numba
import numpy as np
import pytest
from scipy import stats

from actors.kernels import jit, maths
from actors.kernels.variates import beta
from actors.kernels.variates.pools import VariatePools, take
from actors.kernels.variates.sfc64 import BLOCK, GENERATOR, LANES, renew_bits
from actors.kernels.variates.ziggurat import ziggurat_of


@numba.njit
def _step(generator):
    renew_bits(generator[0])


@numba.njit
def _take(law, count):
    return np.array([take(law) for _ in range(count)])


def test_each_lane_is_numpys_sfc64():
    pools = VariatePools()
    pools.reseed(np.random.SeedSequence(0))
    start, words = pools.generator.copy()[0], []
    for _ in range(20):
        _step(pools.generator)
        words.append(pools.generator["bits"][0].view(np.uint64).copy())
    for lane in range(LANES):
        theirs = np.random.SFC64()
        state = np.array([start["a"][lane], start["b"][lane], start["c"][lane], 1], np.uint64)
        theirs.state = theirs.state | {"state": {"state": state}}
        assert (theirs.random_raw(20) == np.array(words)[:, lane]).all()


@pytest.mark.parametrize(
    "law",
    [
        *[(1, 1), (3, 3), (3, 2), (1, 5), (2, 4)],
        *[(2.5, 2.5), (6, 1), (3.18, 1), (1, 1.3), (1.01, 40), (3e4, 7e4), (1e6, 2)],
        *[(0.3, 2), (0.5, 0.5), (0.05, 0.9), (30, 0.7)],
    ],
    ids=str,
)
@pytest.mark.long
def test_beta_draws_have_their_law_down_to_the_tails(law):
    pools = VariatePools()
    _check_law(pools, pools.beta(*law), stats.beta(*law))


@pytest.mark.parametrize("shape", [1, 2, 8, 0.05, 0.7, 2.5, 9, 1e6])
def test_gamma_draws_have_their_law_down_to_the_tails(shape):
    pools = VariatePools()
    _check_law(pools, pools.gamma(shape), stats.gamma(shape), 1000)


def _check_law(pools, address, law, blocks=4000):
    pools.reseed(np.random.SeedSequence(0))
    uniform = law.cdf(_take(address, blocks * BLOCK))
    tail = np.geomspace(1e-5, 0.01, 8)
    edges = np.r_[0, tail, np.linspace(0.02, 0.98, 97), 1 - tail[::-1], 1]
    counts = np.histogram(uniform, edges)[0]
    assert stats.chisquare(counts, np.diff(edges) * len(uniform)).pvalue > 1e-5  # 4.4 errors
    for lag in (1, 2, BLOCK):
        assert abs(np.corrcoef(uniform[lag:], uniform[:-lag])[0, 1]) < 4.4 / np.sqrt(len(uniform))


def test_a_ziggurat_covers_a_density_whose_mode_is_at_an_end():
    for a in [*np.round(np.arange(3.01, 4, 0.01), 2).tolist(), 1.01, 1e6]:
        for b in (1.0, 1 + 2**-52):
            assert min(len(ziggurat_of(a, b)), len(ziggurat_of(b, a))) >= 700


def test_pools_keep_alive_the_ziggurats_that_they_point_to():
    pools = VariatePools()
    pools.beta(2.5, 7)
    strips = weakref.ref(ziggurat_of(2.5, 7))
    ziggurat_of.cache_clear()  # as when two threads race to fill the cache
    assert strips() is not None


def test_log_and_exp_are_accurate():
    apply = numba.njit(lambda x: [(maths.log(v), maths.exp(np.log(v))) for v in x])
    x = np.r_[np.geomspace(1e-290, 1e290, 5000), np.linspace(0.5, 2, 5000)]
    np.testing.assert_allclose(apply(x), np.c_[np.log(x), np.exp(np.log(x))], 2e-15, 1e-16)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("function", "record", "packed"),
    [
        (renew_bits.py_func, GENERATOR, ["paddq", "psrlq"]),
        (beta.order_statistics, beta.POOL, ["pminud", "pmaxud"]),
        (beta.log_logistic_trials, beta.POOL, ["divpd", "psllq"]),
    ],
    ids=["generator", "order statistics", "log and exp"],
)
def test_block_loops_are_vectorised(function, record, packed):
    compiled = numba.njit((numba.from_dtype(record),), **jit._OPTIONS)(function)
    assembly = compiled.inspect_asm(compiled.signatures[0])
    assert all(name in assembly for name in packed)
    assert not re.search(r"\$(log|exp)\b", assembly)  # no call to the C library
