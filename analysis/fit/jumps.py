"""Jump detection by polynomial annihilation, with the minmod limiter.

At a kink of S a value jumps, and rules of all orders can agree closely and all be wrong. The
divided difference of order m is zero on any polynomial of lower degree. Scaled to be 1 on a unit
step inside an edge, it estimates the jump there. Across a jump all orders give the same estimate,
and on a smooth curve they shrink.

Arrays of orders are [order - 1, edge, good]. A curve through n points has the orders 1 to n - 1.
"""

import numpy as np
from scipy.special import ndtri

from analysis.arrays import Floats, Indices
from analysis.fit.estimates import Estimate, quotient
from analysis.fit.graph import WIDTH, Curves, GridGraph

_FALSE_ALARMS = 0.02  # Noise passes for a jump of a given order on this share of smooth grids.
_NEIGHBOURS_SHARE = 0.5  # A slanting kink may hide this share of its jump on the next line.
_ORDERS = np.arange(1, WIDTH)[:, None, None]


def jumps_of(graph: GridGraph, scaled: Estimate) -> Floats:
    """For each edge and good, how far the scaled value may jump between the edge's ends."""
    curves = graph.curves
    orders = _annihilated(curves, scaled)
    level = np.abs(scaled.mean[curves.points]).max(axis=1)  # stands for order zero
    own = _limited(orders, level, curves.sizes)
    beside = _NEIGHBOURS_SHARE * np.column_stack([graph.opposite(good) for good in own.T])
    return np.fmax(np.fmax(own, beside), _pooled(graph, orders, level))


def _annihilated(curves: Curves, scaled: Estimate) -> Estimate:
    """Each order's estimate of the jump. A short curve repeats its highest order."""
    rules = [curves.through(order + 1).jump() for order in range(1, WIDTH)]
    return Estimate(
        np.array([curves.apply(rule, scaled.mean) for rule in rules]),
        np.array([curves.apply(rule**2, scaled.variance) for rule in rules]),
    )


def _pooled(graph: GridGraph, orders: Estimate, level: Floats) -> Floats:
    """The jump in the mean of parallel edges. S averages their noise away, but not such a jump."""
    sums, counts = graph.parallel.T, graph.parallel.sum(axis=0)[:, None]
    mean, variance = (np.array([sums @ order / counts for order in part]) for part in orders)
    sizes = np.round(sums @ graph.curves.sizes / counts[:, 0]).astype(int)
    pooled = _limited(Estimate(mean, variance / counts), sums @ level / counts, sizes)
    return graph.parallel @ pooled


def _limited(orders: Estimate, level: Floats, sizes: Indices) -> Floats:
    """Combine the estimates of all orders into one jump, for curves through so many points.

    Each is discounted by the square of its decay from the order below, which is near 1 at a jump
    and small on a smooth curve. Three points are too few to show a decay. A jump can also cancel
    against curvature in their second order, so that is extrapolated from the two below it.
    """
    size, highest, significant = np.abs(orders.mean), sizes[:, None] - 1, _significant(orders)
    decay = np.minimum(quotient(size, np.concatenate([level[None], size[:-1]])), 1)
    discount = np.where(highest > 2, decay**2, 1) * (highest >= _ORDERS)
    jump = (np.minimum(significant, _minmod_bound(orders)) * discount).max(axis=0)
    return np.maximum(jump, significant[0] * decay[0] * (highest == 2))


def _significant(orders: Estimate) -> Floats:
    """The size of each estimate that passes Bonferroni's bound for all edges, and else zero."""
    critical = -ndtri(_FALSE_ALARMS / 2 / orders.mean.shape[1])
    return np.where(orders.mean**2 > critical**2 * orders.variance, np.abs(orders.mean), 0.0)


def _minmod_bound(orders: Estimate) -> Floats:
    """The largest jump that an order and all above it allow, within two standard errors.

    This is the minmod limiter for noisy readings. Noise grows with the order, so a small jump may
    be significant in a low order alone, and it stands unless a higher one rules it out.
    """
    largest = np.abs(orders.mean) + 2 * np.sqrt(orders.variance)
    return np.minimum.accumulate(largest[::-1])[::-1]
