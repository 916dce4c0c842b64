"""Whether many estimates are all zero, when their errors come from a few independent groups."""

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from analysis.arrays import Flags, Floats
from analysis.estimators.chi_square import LEVEL, POWER
from analysis.estimators.resampling import Jackknifed

FEWEST_GROUPS = 16  # with fewer, too few patterns of signs are rare enough to reject at LEVEL
_FLIPS = 20_000
_EXACT = 1e-8  # an estimate with a smaller error is fixed by construction, and is left out
_GROSS = LEVEL / 10


def _studentised(found: Jackknifed) -> tuple[Flags, Floats, Floats]:
    """Which estimates are free to vary, their errors, and their t statistics."""
    error = np.sqrt(found.variance).ravel()
    free = error > _EXACT
    return free, error[free], found.estimate.ravel()[free] / error[free]


class SignFlipTest:
    """A randomisation test, on the sum of some squared t statistics.

    Each estimate is a sum of independent groups' parts. If its true value is zero, turning a
    group's sign in every estimate at once leaves their joint law as it is. So no covariance need
    be inverted, however the estimates are correlated. This is the one-sample form of
    `scipy.stats.permutation_test`.

    Parameters
    ----------
    main : a few estimates, of order 1 or less. A sum of hundreds would magnify any slight fault in
        their errors.
    others : any number more. Of all the estimates, Bonferroni's bound on the largest of Student's t
        takes over where it is below a tenth of the level.
    """

    def __init__(self, main: Jackknifed, *others: Jackknifed) -> None:
        self._groups = len(main.noise)
        self._free, self._error, self._t = _studentised(main)
        self._noise = main.noise.reshape(self._groups, -1)[:, self._free] / self._error
        self._every_t = np.concatenate([self._t, *(_studentised(one)[2] for one in others)])
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], (_FLIPS, self._groups))

    @property
    def p_value(self) -> float | None:
        """None if every main estimate is fixed by construction."""
        if not len(self._t):
            return None
        groups = self._groups
        parts = self._t / groups - self._noise * (1 - 1 / groups) ** 0.5
        parts /= np.linalg.norm(parts, axis=0)
        seen = (parts.sum(axis=0) ** 2).sum() * (1 - 1e-12)
        flipped = (1 + np.sum(((self._signs @ parts) ** 2).sum(axis=1) >= seen)) / (1 + _FLIPS)
        bound = 2 * len(self._every_t) * stdtr(groups - 1, -np.abs(self._every_t).max())
        return float(min(flipped, bound) if bound < _GROSS else flipped)

    def detectable(self, pattern: Floats) -> float:
        """The multiple of these true main values that the test would find with its stated power.

        The estimates are taken to be normal, with Student's allowance for their estimated errors.
        """
        if not (shift := pattern.ravel()[self._free] / self._error).any():
            return np.inf
        noise = self._signs @ self._noise
        critical = np.quantile((noise**2).sum(axis=1), 1 - LEVEL)

        def margin(size: float) -> float:
            return np.quantile(((noise + size * shift) ** 2).sum(axis=1), 1 - POWER) - critical

        from scipy.optimize import brentq  # slow to load, and most runs never need it

        size = brentq(margin, 0, 4 * critical**0.5 / np.linalg.norm(shift), rtol=1e-3)
        return float(size * stdtrit(self._groups - 1, LEVEL / 2) / ndtri(LEVEL / 2))
