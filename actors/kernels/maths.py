"""Elementary functions for kernels.

A loop that calls the C library's log or exp cannot be vectorised. These two are straight-line
arithmetic, good to a few units in the last place.
"""

import math

import numpy as np

from actors.kernels.jit import inlined

LEAST = 1e-300  # of an amount, so that it has a logarithm
_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k * high is exact
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(1 / k for k in range(1, 20, 2))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


@inlined
def log(x: float) -> float:
    """The natural logarithm of a positive, normal float."""
    bits = np.float64(x).view(np.int64)
    twos = np.int64(np.uint64(bits - _SQRT_HALF_BITS + (1023 << 52)) >> np.uint64(52)) - 1023
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)  # between sqrt(1/2) and sqrt(2)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    c, z = _ATANH_SERIES, s * s
    z2 = z * z  # Estrin's scheme, whose steps need not wait for each other
    z4 = z2 * z2
    low, high = c[0] + c[1] * z + (c[2] + c[3] * z) * z2, c[4] + c[5] * z + (c[6] + c[7] * z) * z2
    series = low + (high + (c[8] + c[9] * z) * z4) * z4
    return (np.int64(twos + _ROUNDER_BITS).view(np.float64) - _ROUNDER) * _LN2 + 2.0 * s * series


@inlined
def exp(x: float) -> float:
    """The exponential, with its argument held between -690 and 690."""
    x = min(max(x, -690.0), 690.0)
    shifted = x * (1 / _LN2) + _ROUNDER
    twos = shifted - _ROUNDER
    rest = x - twos * _LN2_HIGH - twos * _LN2_LOW
    series = 0.0
    for k in range(len(_EXP_SERIES)):
        series = series * rest + _EXP_SERIES[k]
    return series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@inlined
def power(x: float, p: float) -> float:
    """x ** p, without the C library for the commonest exponents."""
    if p == 2.0:
        return x * x
    if p == 1.0:
        return x
    if p == 3.0:
        return x * x * x
    return x**p


@inlined
def log_power(x: float, p: float) -> float:
    """log(x ** p), taking 0 ** 0 as 1."""
    return 0.0 if p == 0.0 else p * math.log(x)
