"""Whole units: what one is worth, as the amounts show it. 0 stands for a good that has none."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Flags, Floats

FINE = 0.02  # of a mean holding. A smaller unit moves a value by under 1%, as cents do.
_OFF = 1e-6  # of a unit, by which rounding may have moved an amount
_CLEAR = 10  # times the rounding, for a unit to stand out from it
_MOST_UNITS = 1_000_000  # in an amount; with more, any would seem to be whole


def in_whole_units(amounts: ArrayLike, units: ArrayLike) -> Flags:
    """Whether each amount is a whole number of its unit, as it always is of none."""
    counted = np.divide(amounts, np.where(units, units, np.inf))
    return np.abs(counted - np.round(counted)) <= _OFF


def common_unit(amounts: Floats) -> float:
    """The amounts' greatest common divisor, which need not be whole. It is inf if all are 0."""
    sizes = np.unique(np.abs(amounts))
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0)]
    if not len(sizes):
        return np.inf
    if (np.abs(sizes - sizes.round()) < 1e-9).all() and 1 <= sizes[-1].round() < 2**53:
        return float(np.gcd.reduce(sizes.round().astype(int)))
    unit = float(sizes[0])
    while sizes[-1] <= _MOST_UNITS * unit:
        whole = in_whole_units(sizes, unit)
        if whole.all():
            unit = float(sizes[-1] / round(sizes[-1] / unit))
            short = float(f"{unit:.6g}")
            return short if abs(short / unit - 1) < 1e-9 else unit
        size = float(sizes[~whole][0])
        parts = Fraction(size / unit).limit_denominator(int(_MOST_UNITS * unit / size)).denominator
        unit /= max(parts, 2)
    return 0.0


def unit_near(amounts: Floats, rounding: float) -> float:
    """The unit of amounts that may each be off by `rounding`, or 0 if they show none.

    It is the least of them, if that is far more than the rounding and all are its multiples.
    """
    sizes = np.sort(np.abs(amounts), axis=None)
    sizes = sizes[sizes > rounding]
    if not len(sizes) or sizes[0] < _CLEAR * rounding:
        return 0.0
    unit = sizes[0]
    for most in 2.0 ** np.arange(1, np.log2(sizes[-1] / unit) + 2):  # each fit sharpens the next
        some = sizes[sizes <= most * sizes[0]]
        counts = np.round(some / unit)
        unit = some @ counts / (counts @ counts)
    if np.abs(sizes - np.round(sizes / unit) * unit).max() > 1.5 * rounding:
        return 0.0
    return float(f"{unit:.6g}")
