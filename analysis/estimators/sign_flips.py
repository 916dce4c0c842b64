"""Whether many estimates are all zero, when their errors come from a few independent groups."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtr, stdtrit

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, POWER
from analysis.estimators.resampling import Jackknifed

FEWEST_GROUPS = 16  # with fewer, too few patterns of signs are rare enough to reject at LEVEL
_FLIPS = 20_000
_EXACT = 1e-8  # an estimate with a smaller error is fixed by construction, and is left out
_GROSS = LEVEL / 10


class SignFlipTest:
    """The randomisation test of Fisher, on a weighted sum of squared t statistics.

    Each estimate is a sum of independent groups' parts. If its true value is zero, turning a
    group's sign in every estimate at once leaves their joint law as it is. So no covariance need
    be inverted, however many and however correlated the estimates are. This is the one-sample form
    of `scipy.stats.permutation_test`.

    One wild estimate among thousands adds little to that sum. So Bonferroni's bound on Student's t
    takes over where it is below a tenth of the level.

    Parameters
    ----------
    families : estimates of order 1 or less. Each family has the same say, whatever its size.
    """

    def __init__(self, families: Sequence[Jackknifed]) -> None:
        self._groups = groups = len(families[0].noise)
        estimate = np.concatenate([family.estimate.ravel() for family in families])
        noise = np.hstack([family.noise.reshape(groups, -1) for family in families])
        family_of = np.repeat(np.arange(len(families)), [f.estimate.size for f in families])
        self._free = free = np.linalg.norm(noise, axis=0) > _EXACT
        self.count = int(free.sum())
        self._weights = np.bincount(family_of[free])[family_of[free]] ** -0.5
        self._error = np.linalg.norm(noise[:, free], axis=0)
        self._t, self._noise = estimate[free] / self._error, noise[:, free] / self._error
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], (_FLIPS, groups))

    def _sums(self, parts: Floats, signs: Floats) -> Floats:
        return np.vecdot(signs @ ((parts * self._weights) @ parts.T), signs)

    @property
    def p_value(self) -> float | None:
        """None if every estimate is fixed by construction."""
        if not self.count:
            return None
        groups = self._groups
        parts = self._t / groups - self._noise * (1 - 1 / groups) ** 0.5
        parts /= np.linalg.norm(parts, axis=0)
        seen = self._sums(parts, np.ones(groups)) * (1 - 1e-12)
        flipped = (1 + np.sum(self._sums(parts, self._signs) >= seen)) / (1 + _FLIPS)
        bound = 2 * self.count * stdtr(groups - 1, -np.abs(self._t).max())
        return float(min(flipped, bound) if bound < _GROSS else flipped)

    def detectable(self, patterns: Sequence[Floats]) -> float:
        """The multiple of these true values that the test would find with its stated power.

        The estimates are taken to be normal, with Student's allowance for their estimated errors.
        """
        shift = np.concatenate([pattern.ravel() for pattern in patterns])[self._free] / self._error
        if not (square := self._weights @ shift**2):
            return np.inf
        null = self._sums(self._noise, self._signs)
        cross = 2 * self._signs @ (self._noise @ (self._weights * shift))
        critical = np.quantile(null, 1 - LEVEL)

        def margin(size: float) -> float:
            return np.quantile(null + size * cross + size**2 * square, 1 - POWER) - critical

        size = brentq(margin, 0, 4 * (critical / square) ** 0.5, rtol=1e-3)
        return float(size * stdtrit(self._groups - 1, LEVEL / 2) / ndtri(LEVEL / 2))
