"""The ziggurat method with upright strips, for a Beta density with both exponents at least 1.

Strips of equal area make an envelope of the density. A point t, uniform over the strips, picks a
strip by its whole part and a height by its fraction. Some 99% of heights pass the squeeze: they are
below the density across the whole strip, and are stretched over its width to give the draw. The
rest are tested against the density itself, so the draw is exact.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, xlog1py, xlogy

from actors.kernels.jit import Record, inlined, viewer
from actors.kernels.maths import log_power

STRIP = np.dtype([(name, float) for name in ("inner", "stretch", "squeeze", "width")])
_STRIP_BYTES = STRIP.itemsize
_strip_at = viewer(STRIP)
_AREA = 1 / 700


def _mode(a: float, b: float) -> float:
    """Return the mode, kept off an end at which the density is zero, however near that is."""
    if a == b:
        return 0.5
    return min((a - 1) / ((a - 1) + (b - 1)), 1.0 if b == 1 else math.nextafter(1, 0))


@functools.lru_cache(maxsize=1024)
def ziggurat_of(a: float, b: float) -> NDArray[Any]:
    """Build a Beta law's ziggurat outward from the mode, so each strip's inner edge is highest.

    `squeeze` is the share of the height that lies under the density, and `width` is negative on the
    left of the mode. The outermost strips may reach past 0 and 1.
    """
    log_norm, strips = betaln(a, b), []

    def density(x: float) -> float:
        inside = 0 <= x <= 1
        return math.exp(xlogy(a - 1, x) + xlog1py(b - 1, -x) - log_norm) if inside else 0.0

    for direction in (-1, 1):
        x, side = _mode(a, b), []
        height = density(x)
        while height > 0 and x != (direction + 1) / 2:
            width = direction * _AREA / height
            lower = density(x + width)
            squeeze = lower / height if lower > 1e-6 * height else 0.0
            side.append((x, width / squeeze if squeeze else 0.0, squeeze, width))
            x, height = x + width, max(lower, 1e-100) * (0 < x + width < 1)
        strips += side[::direction]
    if not 0.999 < len(strips) * _AREA < 1.2:
        raise FloatingPointError(f"the strips do not cover Beta({a}, {b}); change an exponent")
    return np.array(strips, STRIP)


@inlined
def strip_at(strips: int, t: float) -> Record:
    return _strip_at(strips + np.int64(t) * _STRIP_BYTES)


@inlined
def quick_draw(strips: int, t: float) -> tuple[float, bool]:
    """The draw for t, and whether it holds. If it does not, `slow_draw` decides."""
    strip, height = strip_at(strips, t), t - np.floor(t)
    return strip.inner + height * strip.stretch, height < strip.squeeze


@inlined
def slow_draw(strips: int, t: float, across: float, a: float, b: float) -> float:
    """A point `across` t's strip if the density there is above t's height, and otherwise -1."""
    strip = strip_at(strips, t)
    x = strip.inner + across * strip.width
    if not 0.0 < x < 1.0:
        return -1.0
    fall = log_power(x / strip.inner, a - 1) + log_power((1 - x) / (1 - strip.inner), b - 1)
    return x if t - np.floor(t) < math.exp(fall) else -1.0
