"""What may hide between neighbouring points: a kink or sharp bend, where a value jumps.

A polynomial's orders can agree closely and all be wrong across a jump. So each edge is asked how
large a jump inside it would explain the readings along its line.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from analysis.fit.curves import WIDTH, Curves
from analysis.readings import ROUNDING, Floats, Indices, Readings

_FALSE_ALARMS = 0.02  # the share of smooth grids on which noise passes for a jump
_SHARPNESS = 4  # orders that shrink by a ratio count as a jump by this power of it
_OVERLAP = 4  # edges of a line share points, so about this many count as one in a chi-square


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
        """The size of each entry that stands out from the noise of all edges, and else zero."""
        bound = max(3.0, -ndtri(_FALSE_ALARMS / 2 / self.mean.shape[-2]))
        return np.where(self.mean**2 > bound**2 * self.variance, np.abs(self.mean), 0.0)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Of their sizes, and at most 1."""
    return np.abs(top) / (np.maximum(np.abs(top), np.abs(bottom)) + 1e-300)


class Jumps(NamedTuple):
    """For each edge and good, the jump in worth between its ends."""

    seen: Floats  # that the readings call for
    room: Floats  # the largest that could be lost in the noise
    top: Worth  # the highest order's estimate, clear or not

    @classmethod
    def of(cls, curves: Curves, worth: Worth) -> "Jumps":
        """Every order gives the same jump if there is one. On a smooth curve they shrink."""
        shorter = [curves.through(size) for size in range(2, WIDTH + 1)]
        orders = Worth(
            *map(np.array, zip(*(worth.along(c, c.step()) for c in shorter), strict=True))
        )
        mean, error, clear = orders.mean, np.sqrt(orders.variance), orders.clear()
        edges, top = np.arange(len(curves.sizes)), curves.sizes - 2
        last, below, third = ((np.maximum(top - k, 0), edges) for k in range(3))
        ratio = np.maximum(_ratio(mean[last], mean[below]), _ratio(mean[below], mean[third]))
        lasting = ratio**_SHARPNESS
        # Noise grows with the order, so a small jump shows only where two low orders agree, and
        # no higher one rules it out.
        agree = 1 - _ratio(np.diff(mean, axis=0), mean[1:])
        most = np.minimum.accumulate((np.abs(mean) + 2 * error)[::-1])[::-1][1:]
        small = clear[1:] * agree**2 * _ratio(most, clear[1:]) ** _SHARPNESS
        seen = np.maximum(clear[last] * lasting, small.max(axis=0))
        # A jump on a point, or two that balance, can cancel in the top order. The order below
        # then shows a change that is not small beside the worth itself.
        share = _ratio(clear[below], np.abs(worth.mean[curves.points]).max(axis=1))
        seen = np.maximum(seen, clear[below] * np.minimum(share, 0.5) * lasting)
        room = (np.abs(mean) + error)[1:].min(axis=0)
        return cls(seen, room, Worth(mean[last] * lasting, orders.variance[last]))

    def unseen(self, goods: Indices, squares: Indices) -> Floats:
        """`room` if opposite sides of the squares, all told, differ in their jumps, and else zero.

        Each edge is judged by the good that changes along it.
        """
        mean, variance = (x[np.arange(len(goods)), goods][squares] for x in self.top)
        z2 = (mean[:, :2] - mean[:, 2:]) ** 2 / (variance[:, :2] + variance[:, 2:] + 1e-300)
        dof = max(z2.size / _OVERLAP, 1)
        return self.room * (z2.sum() / _OVERLAP > chdtri(dof, _FALSE_ALARMS))
