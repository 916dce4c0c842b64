"""The paper's distance between a measured entropy and the exact one."""

import numpy as np

from analysis.readings import Floats


def goodness_of_agreement(measured: Floats, exact: Floats) -> float | None:
    """The paper's ratio: squared differences, once the means are equal, over the exact spread."""
    both = np.isfinite(measured) & np.isfinite(exact)
    if both.sum() < 2 or not np.ptp(exact[both]):
        return None
    return float(np.var(measured[both] - exact[both]) / np.var(exact[both]))
