"""A change of variables from (0, 1) to a good's shares, under which outcomes are nearly uniform.

It has two stages. Knots, fitted to the outcomes so far, take t to v. Then each half of v is raised
to a power, which flattens an agent's power law if that is singular. Any such map leaves the law of
a draw as it is: a good one only makes the draw quicker.
"""

import math

import numpy as np

from actors.kernels.jit import Record, helper, inlined
from actors.kernels.maths import LEAST

BINS = 64
TRANSFORM = np.dtype(
    [
        ("knots", float, BINS + 1),
        ("log_widths", float, BINS),
        ("moments", float, 3),  # sums of 1, v and v * v over the outcomes
    ]
)
_CELLS = 512
_EVEN = 0.1  # the share of proposals that are spread evenly, to cover unusual encounters


@inlined
def _power(pair: Record, side: int, good: int) -> float:
    return min(pair.utility.exponent[side, good], 1.0)


@inlined
def apply_transform(pair: Record, transform: Record, good: int, t: float) -> float:
    """Share out a good as t says, and return the log of d share / d t, up to a constant."""
    k = np.uint64(min(int(t * BINS), BINS - 1))
    low, high = transform.knots[k], transform.knots[k + np.uint64(1)]
    v = low + (t * BINS - np.int64(k)) * (high - low)
    first, second, log_jacobian = v, 1 - v, transform.log_widths[k]
    if min(pair.utility.exponent[0, good], pair.utility.exponent[1, good]) < 1:
        power = _power(pair, np.uint64(v > 0.5), good)
        twice = max((2 * min(v, 1 - v)) ** (1 / power), LEAST)
        first, second = (1 - twice / 2, twice / 2) if v > 0.5 else (twice / 2, 1 - twice / 2)
        log_jacobian += (1 - power) * math.log(twice) - math.log(power)
    pair.scratch.amounts[0, good] = max(pair.now.room[good] * first, LEAST)
    pair.scratch.amounts[1, good] = max(pair.now.room[good] * second, LEAST)
    return log_jacobian


@inlined
def _invert_power(pair: Record, good: int) -> tuple[float, float]:
    """Return v for the amounts in hand, and the log of d share / d v."""
    first, second = pair.scratch.amounts[0, good], pair.scratch.amounts[1, good]
    if min(pair.utility.exponent[0, good], pair.utility.exponent[1, good]) >= 1:
        return first / (first + second), 0.0
    power = _power(pair, np.uint64(first > second), good)
    twice = max(2 * min(first, second) / (first + second), LEAST)
    half = twice**power / 2
    return 1 - half if first > second else half, (1 - power) * math.log(twice) - math.log(power)


@inlined
def log_jacobian_at(pair: Record, transform: Record, good: int) -> float:
    """What `apply_transform` would return for the amounts in hand."""
    v, log_jacobian = _invert_power(pair, good)
    k, step = np.uint64(0), np.uint64(BINS // 2)
    while step:
        k += step * np.uint64(transform.knots[k + step] <= v)
        step >>= np.uint64(1)
    return log_jacobian + transform.log_widths[k]


@inlined
def add_to_moments(pair: Record, transform: Record, good: int) -> None:
    """Count the amounts in hand as an outcome."""
    v = _invert_power(pair, good)[0]
    transform.moments[0] += 1
    transform.moments[1] += v
    transform.moments[2] += v * v


@inlined
def set_identity(transform: Record) -> None:
    for k in range(BINS + 1):
        transform.knots[k] = k / BINS


@inlined
def _height(cell: int, a: float, b: float, mean: float) -> float:
    v = (cell + 0.5) / _CELLS
    return math.exp((a - 1) * math.log(v / mean) + (b - 1) * math.log((1 - v) / (1 - mean)))


@helper
def fit_knots(transform: Record) -> None:
    """Put the knots at the quantiles of a Beta law with the outcomes' mean and variance."""
    mean = min(max(transform.moments[1] / transform.moments[0], 0.01), 0.99)
    variance = max(transform.moments[2] / transform.moments[0] - mean**2, 1e-4 * mean * (1 - mean))
    both = max(mean * (1 - mean) / variance - 1, 1.0)
    a, b, total = mean * both, (1 - mean) * both, 0.0
    for cell in range(_CELLS):
        total += _height(cell, a, b, mean)
    below, k = 0.0, 1
    for cell in range(_CELLS):
        mass = (1 - _EVEN) * _height(cell, a, b, mean) / total + _EVEN / _CELLS
        while k < BINS and below + mass >= k / BINS:
            transform.knots[k] = (cell + (k / BINS - below) / mass) / _CELLS
            k += 1
        below += mass
    for k in range(BINS):
        transform.log_widths[k] = math.log(transform.knots[k + 1] - transform.knots[k])
    transform.moments[0] = transform.moments[1] = transform.moments[2] = 0.0
