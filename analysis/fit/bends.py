"""What may hide between neighbouring points: a kink or sharp bend, where a value jumps.

A polynomial's orders can agree closely and all be wrong across a jump. So each edge is asked how
large a jump inside it would explain the readings along its line.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from analysis.fit.curves import WIDTH, Curves
from analysis.readings import ROUNDING, Floats, Readings

_FALSE_ALARMS = 0.02  # the share of smooth grids on which noise passes for a jump
_OVERLAP = 8  # edges of a line share points, so about this many count as one in a chi-square


class Worth(NamedTuple):
    """Value times total, and its variance. A total that a table lacks counts as 1."""

    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, readings: Readings) -> "Worth":
        totals = np.nan_to_num(readings.totals, nan=1.0)
        mean = totals * readings.values
        variance = totals**2 * np.nan_to_num(np.einsum("pkk->pk", readings.covariance))
        return cls(mean, variance + (ROUNDING * mean) ** 2)

    def along(self, curves: Curves, weights: Floats) -> "Worth":
        return Worth(curves.apply(weights, self.mean), curves.apply(weights**2, self.variance))

    def clear(self) -> Floats:
        """The size of each entry that stands out from the noise of them all, and else zero."""
        bound = max(3.0, -ndtri(_FALSE_ALARMS / 2 / max(len(self.mean), 1)))
        return np.where(self.mean**2 > bound**2 * self.variance, np.abs(self.mean), 0.0)


def jumps(curves: Curves, worth: Worth) -> Floats:
    """For each edge and good, the jump in worth that the readings call for."""
    top = worth.along(curves, curves.step()).clear()
    # A jump on a point, or two that balance, can cancel in the top order. The order below then
    # shows a change that is not small beside the worth itself.
    lower = curves.through(np.maximum(curves.sizes - 1, 2))
    below = worth.along(lower, lower.step()).clear()
    size = np.abs(worth.mean[curves.points]).max(axis=1)
    share = np.divide(below, size, out=np.zeros_like(size), where=size > 0)
    return np.maximum(top, below * np.minimum(share, 0.5))


def is_rough(curves: Curves, worth: Worth, goods: np.ndarray) -> bool:
    """Whether the lines, taken together, depart from smooth curves. Each edge names its good."""
    mean, variance = (x[np.arange(len(goods)), goods] for x in worth.along(curves, curves.step()))
    squares = np.divide(mean**2, variance, out=np.zeros_like(mean), where=variance > 0)
    dof = max(len(squares) / _OVERLAP * 2, 1)
    return bool(squares.mean() * dof > chdtri(dof, _FALSE_ALARMS))


def room_for_jumps(curves: Curves, worth: Worth) -> Floats:
    """For each edge and good, the largest jump that could be lost in the noise."""
    room = np.inf
    for size in range(3, WIDTH + 1):
        shorter = curves.through(size)
        mean, variance = worth.along(shorter, shorter.step())
        room = np.minimum(room, np.abs(mean) + np.sqrt(variance))
    return np.asarray(room)
