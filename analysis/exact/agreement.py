"""An exact answer, and the paper's measure of the distance from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats


class Exact(NamedTuple):
    """The answer for a large economy at each point; NaN where there is none."""

    entropy: Floats  # up to a constant
    values: Floats
    tolerance: float = 0.0  # its own error, as a share of the values
    # Of rows of values. It is given only where S is minus this but for a constant.
    free_energy: Callable[[Floats], Floats] | None = None
    shifted: bool = False  # whether each value's constant was fitted to the readings


def goodness_of_agreement(measured: Floats, exact: Floats) -> float | None:
    """The paper's ratio: squared differences, once the means are equal, over the exact spread."""
    both = np.isfinite(measured) & np.isfinite(exact)
    if both.sum() < 2 or not np.ptp(exact[both]):
        return None
    return float(np.var(measured[both] - exact[both]) / np.var(exact[both]))
