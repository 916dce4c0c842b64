"""Whether a series looks the same run backwards."""

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.hotelling import hotelling_p

STATISTICS = 4
_NEGLIGIBLE = 1e-9  # of the largest variance


def time_reversal_asymmetry(ranks: Floats, signs: Floats | None = None) -> Floats:
    """Four statistics of each step of a series, whose means are zero if it is reversible.

    With d = r' - r and s = r + r' - 1, they are d^3, d^3 s, sign(d) and sign(d) s. Running time
    backwards turns the sign of each. The first is the usual time-reversal asymmetry statistic,
    which alone is weak for a series of small steps.

    Parameters
    ----------
    ranks : array of shape (times, ...), from 0 to 1
    signs : those of the steps, if the ranks are too coarse to show them all

    Returns
    -------
    An array of shape (4, times - 1, ...). Divide the first two by the cube of the standard
    deviation of d to free them of the size of the steps.
    """
    step, middle = np.diff(ranks, axis=0), ranks[1:] + ranks[:-1] - 1
    cube, sign = step * step * step, np.sign(step) if signs is None else signs
    return np.array([cube, cube * middle, sign, sign * middle])


def reversibility_p(blocks: Floats) -> float | None:
    """Hotelling's test that those statistics have means of zero, from blocks of time.

    A series of few values ties some of them together, so only the directions in which they vary
    are tested. There is no p-value if none does.

    Parameters
    ----------
    blocks : array of shape (blocks, 4), the means in spells that are nearly independent
    """
    sizes, directions = np.linalg.eigh(blocks.T @ blocks / len(blocks))
    if not (kept := sizes > _NEGLIGIBLE * sizes.max()).any():
        return None
    # The shared error serves a statistic that is the same in every block.
    scaled = blocks @ directions[:, kept] / np.sqrt(sizes[kept])
    return hotelling_p(scaled, _NEGLIGIBLE * np.eye(kept.sum()))
