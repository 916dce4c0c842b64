"""A steep curve that is no kink: a value a / (total - c) + b, as beside a floor or a cap.

A polynomial takes such a curve for a row of jumps. Where the readings along a line do follow this
rational approximant of degree (1, 1), an edge's rule is tried on it to find the rule's error.
"""

import numpy as np
from scipy.special import chdtrc

from analysis.arrays import Flags, Floats
from analysis.fit.estimates import Estimate, quotient
from analysis.fit.graph import GridGraph
from analysis.readings import ROUNDING

_PARAMETERS = 3
_LEAST_P_VALUE = 0.02  # Below this the curve does not explain the readings, and a jump may.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def _fitted(t: Floats, values: Floats, weights: Floats) -> Floats:
    """Fit p, q and r of (p + q t) / (1 + r t) to each row. Times the divisor, the fit is linear."""
    terms, divisor = np.stack([np.ones_like(t), t, -t * values], axis=-1), np.ones_like(t)
    for _ in range(2):
        scaled = quotient(weights, np.abs(divisor))
        found = np.einsum("eck,ek->ce", np.linalg.pinv(terms * scaled[..., None]), values * scaled)
        divisor = 1 + found[2, :, None] * t
    return found[..., None]


def error_on_rational_curve(
    graph: GridGraph, wanted: Flags, totals: Floats, values: Estimate, rule: Floats
) -> Floats:
    """The error that the rule makes on a rational curve, for the edges `wanted`.

    It is inf where no such curve fits an edge and those parallel to it.

    The other arrays have a row for each edge, as `Curves` do.
    """
    error, dof = np.full(len(wanted), np.inf), graph.curves.sizes - _PARAMETERS
    rows = np.flatnonzero((graph.largest_parallel(wanted) > 0) & (dof > 0))
    totals, size = totals[rows], np.abs(values.mean[rows]).max(axis=1, keepdims=True)
    t = (totals - totals.min(axis=1, keepdims=True)) / np.ptp(totals, axis=1, keepdims=True)
    read, variance = quotient(values.mean[rows], size), quotient(values.variance[rows], size**2)
    weights = graph.curves.used[rows] / np.sqrt(variance + ROUNDING**2)
    p, q, r = _fitted(t, read, weights)
    pole_outside = r[:, 0] > -1
    r[~pole_outside] = 0.0
    curve = (p + q * t) / (1 + r * t)

    parallel, chi2 = graph.parallel[rows], (((curve - read) * weights) ** 2).sum(axis=1)
    p_value = chdtrc(*(parallel @ (parallel.T @ x) for x in (dof[rows], chi2)))
    fits = pole_outside & (p_value > _LEAST_P_VALUE)
    inner = t[:, :1] + (t[:, 1:2] - t[:, :1]) * (1 + _NODES) / 2
    integral = (p + q * inner) / (1 + r * inner) @ _WEIGHTS / 2 * (totals[:, 1] - totals[:, 0])
    error[rows[fits]] = (np.abs((rule[rows] * curve).sum(axis=1) - integral) * size[:, 0])[fits]
    return error
