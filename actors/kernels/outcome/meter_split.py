"""Quick exact draws of one good against a meter agent, by rejection or from a mixture of Betas.

A *split* is a routine of its record, the room and an `ExtraArgument`. It returns the measured
agent's share, or `GAVE_UP` after a run of rejections. Rejection has no memory, so the whole
encounter can then pass to `meet` and remain exact.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from actors.kernels.jit import Record, call, inlined, routine
from actors.kernels.variates.pools import take

TRIALS, GAVE_UP = 32, -1.0
MOST_TERMS = 8

SPLIT = np.dtype(
    [
        *[(name, np.int64) for name in ("draw", "extra", "uniform", "exponential", "acceptance")],
        ("laws", np.int64, MOST_TERMS),  # without a `draw`, the share follows the first
        *[(name, float) for name in ("floor", "slope", "a", "b", "p", "q")],
        ("numbers", float, MOST_TERMS),
        ("upto", float, MOST_TERMS),  # scratch
        ("share", float),  # of good 2, as the split of good 1 leaves it
    ]
)
split_routine = routine(SPLIT, np.dtype(float), np.dtype(float))


class ExtraArgument(IntEnum):
    """What a split is given beside the room."""

    OWN = 0  # the measured agent's holding
    NEIGHBOURS = 1  # the mean holding of those that it watches
    NEXT_ROOM = 2  # the room of good 2, whose share it draws too


class Split(NamedTuple):
    """A kind's own routine for a good, with the Beta laws and the numbers that it needs."""

    draw: Callable[[Any, float, float], float]
    laws: tuple[tuple[float, float], ...]
    numbers: tuple[float, ...] = ()


@inlined
def draw_mixture_term(split: Record, x: float, y: float) -> np.uint64:
    """Draw k from 0 to p, with weight numbers[k] * x ** k * y ** (p - k)."""
    ratio, power, total = x / max(y, 1e-30 * x), 1.0, 0.0
    for k in range(MOST_TERMS):
        total += split.numbers[k] * power
        if k == split.p:
            break
        split.upto[k], power = total, power * ratio
    ticket, term = total * take(split.uniform), np.uint64(0)
    for k in range(MOST_TERMS):
        if k == split.p:
            break
        term += np.uint64(ticket > split.upto[k])
    return term


@inlined
def odds_factor(a: float, b: float, rate: float) -> float:
    """The factor on the odds of a Beta(a, b) draw that best follows a weight exp(rate * share)."""
    half = (rate + a - b) / 2
    root = math.sqrt(half * half + a * b) + abs(half)
    return root / a if half > 0 else b / root


@inlined
def draw_with_scaled_odds(law: int, a: float, b: float, factor: float) -> tuple[float, float]:
    """A share with its odds times `factor`, and z: accept with probability (z e^(1-z))^(a+b)."""
    draw = take(law)
    scale = 1 / (factor * draw + (1 - draw))
    return factor * draw * scale, (factor * a + b) / (a + b) * scale


@split_routine
def split_weighted(split: Record, room: float, anchor: float) -> float:
    """Draw a share for any factor of one good. Proposals follow the slopes, so few are rejected."""
    a, b = split.a, split.b
    factor = odds_factor(a, b, split.slope * room) if split.slope else 1.0
    for _ in range(TRIALS):
        if split.slope:
            share, z = draw_with_scaled_odds(split.laws[0], a, b, factor)
            spare = take(split.exponential) / (a + b)  # the first test mostly spares a logarithm
            if 2 * spare * min(z, 1.0) < (z - 1) ** 2 and spare < z - 1 - math.log(z):
                continue
        else:
            share = take(split.laws[0])
        if not split.acceptance:
            return share
        arguments = (split.p, split.q, room * share, anchor, room, 0.0)
        if take(split.uniform) < call(split.acceptance, arguments):
            return share
    return GAVE_UP
