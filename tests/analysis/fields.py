"""Entropies that are hard on a fit. Each gives (S, values) at rows of totals."""

import numpy as np

import sweep
from actors.kinds import KINDS
from analysis.exact.legendre import legendre
from tests.helpers import gloves, table_of


def kinked(jump, at=2300, slant=0.7):
    """Concave, with values that drop by `jump` across the line G1 + slant G2 = at."""
    normal = np.array([0, 1, slant])

    def field(totals):
        past = totals @ normal - at
        entropy = 3000 * np.log(totals).sum(axis=1) - jump * np.maximum(past, 0)
        return entropy, 3000 / totals - jump * np.outer(past > 0, normal)

    return field


def ridged(jump, at=2300):
    """As `kinked`, but flat along G1 - G2."""

    def field(totals):
        both = totals[:, 1] + totals[:, 2]
        value = 3000 / both - jump * (both > at)
        entropy = 3000 * np.log(totals[:, 0] * both) - jump * np.maximum(both - at, 0)
        return entropy, np.column_stack([3000 / totals[:, 0], value, value])

    return field


def complements(agents, alpha=20):
    def field(totals):
        kind = KINDS["complements"](count=agents, alpha=alpha)
        entropy, values = legendre(kind.log_partition, totals / agents)
        return agents * entropy, values

    return field


def floored(totals):
    """Good 1 has a floor at 300."""
    above = totals - [0, 300, 0]
    return 3000 * np.log(above).sum(axis=1), 3000 / above


def dented(depths=(0.25, 0, 0), at=1.5):
    """Cobb-Douglas, less a dent along each axis that makes S convex there."""

    def field(totals):
        x = totals / 1000
        dent = np.array(depths) * np.exp(-(((x - at) / 0.3) ** 2))
        return 1000 * (3 * np.log(x) - dent).sum(axis=1), 3 / x + dent * 2 * (x - at) / 0.3**2

    return field


def turned(share):
    """Values alone, for they have a curl: `gloves`, rotated about the middle of the usual grid."""
    return lambda x: (
        gloves(x) * (1 + share * np.c_[0 * x[:, 0], 1500 - x[:, 2], x[:, 1] - 1500] / 1e3)
    )


def measured(field, axes, noise=0.002, seed=0):
    return sweep.analyse(table_of(axes, lambda totals: field(totals)[1], noise, seed))


def misses(result, field):
    """How many errors S is from the truth, at each point but the reference."""
    table = result.entropy
    exact = field(table[["M", "G1", "G2"]].to_numpy())[0]
    return abs((table["S"] - exact + exact[0]) / table["S_err"])[1:].to_numpy()
