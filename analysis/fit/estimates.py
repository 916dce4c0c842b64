"""Noisy numbers, and the scaled values that the fit works with.

A scaled value is a value times its total, which is dS / d log(total). It is constant for
Cobb-Douglas agents and varies gently for others, so a short polynomial in log(total) follows it.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.readings import ROUNDING, Readings

# Two rules differ by noise even where both are exact. A difference of fewer standard errors than
# this is taken for that, or the noise would be counted twice.
_SIGNIFICANT = 3


class Estimate(NamedTuple):
    mean: Floats
    variance: Floats

    def squared_bias(self) -> Floats:
        """The unbiased estimate of the squared mean where it is significant, and else zero."""
        excess = self.mean**2 - self.variance
        return np.where(self.mean**2 > _SIGNIFICANT**2 * self.variance, excess, 0.0)


def scaled_values(readings: Readings) -> Estimate:
    """Each value times its total, by point and good. A total that a table lacks counts as 1."""
    totals = np.nan_to_num(readings.totals, nan=1.0)
    mean = totals * readings.values
    variance = totals**2 * np.nan_to_num(np.einsum("pkk->pk", readings.covariance))
    return Estimate(mean, variance + (ROUNDING * mean) ** 2)


def quotient(top: Floats, bottom: Floats) -> Floats:
    """Divide `top` by `bottom`, giving zero where the bottom is zero."""
    return top / np.where(bottom == 0, np.inf, bottom)
