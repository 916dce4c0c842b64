"""The constant that no record of an economy can fix, and the convention that does.

u(x) exp(k x) gives the same trade as u(x). For each good we take the k that brings the revealed
utility nearest to a power of the holding above the floor: the power law then has the mean holding
and the mean logarithm that were seen, summed over the points. In whole units the powers are
Gamma(x + eta) / x!. A law ends at the highest holding seen, so an upper limit does no harm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, softmax

from analysis.arrays import Floats
from analysis.estimators.resampling import Jackknifed
from analysis.reweighting.laws import Law
from analysis.reweighting.sampling.features import Scale, orthonormal
from analysis.reweighting.sampling.sign_flips import SignFlipTest

_NODES, _COUNTED = 96, 32  # of Gauss and Legendre's rule; whole holdings that are summed singly
_BELOW, _ABOVE, _SMALLEST = (
    10,
    30,
    1e-6,
)  # standard deviations that a law spans; a share of its mean
# A fit that ends at one of these exponents has found no power. In whole units, a law that is
# narrower than Poisson's would send the exponent and the constant off without end.
_LEAST, _MOST, _MOST_IF_WHOLE = 1e-4, 1e7, 1e4
# Poisson's law itself is the limit of that, and noise stops its fit anywhere on the way. There the
# constant's error for each unit is the relative error of 1 / exponent, which must be clear of zero.
_VAGUEST_IF_WHOLE = 0.25
_REPLICATE_STEPS = 3


class Power(NamedTuple):
    """Of one good."""

    constant: Floats  # [replicate]: to add to the differences of its values
    exponents: Floats  # [replicate, stratum]
    p_value: float | None  # that the utility is such a power; None if any law here would be
    size: float  # the root mean square of the log of their ratio


def log_power(held: Floats, exponent: Floats, whole: bool) -> Floats:
    return gammaln(held + exponent) - gammaln(held + 1) if whole else (exponent - 1) * np.log(held)


class Nodes:
    """A rule of quadrature for each point and stratum. Arrays are [point, stratum, node]."""

    def __init__(self, mean: Floats, spread: Floats, highest: float, whole: bool) -> None:
        self.whole = whole
        mean, spread = mean[..., None], spread[..., None]
        high = np.minimum(mean + _ABOVE * (spread + whole), highest + whole / 2)
        low = mean * np.maximum(np.exp(-_BELOW * spread / mean), _SMALLEST)
        if whole:  # the first are counted, and the midpoint rule stands for the sum of the rest
            head: Floats = np.floor(low) + np.arange(_COUNTED, dtype=float)
            widths, low = (head <= highest).astype(float), head[..., -1:] + 0.5
        else:  # below the first, only the power varies
            head, widths = low, low
        places, weights = np.polynomial.legendre.leggauss(_NODES)
        span = np.log(np.maximum(high / low, 1))
        rest = low * np.exp(span * (places + 1) / 2)
        self.held = np.concatenate([head, rest], axis=-1)
        with np.errstate(divide="ignore"):
            self._log_widths = np.log(np.concatenate([widths, rest * span * weights / 2], axis=-1))
        self._first = (np.arange(self.held.shape[-1]) == 0) * (not whole)

    def law(self, exponents: Floats, values: Floats) -> Floats:
        exponents = exponents[:, None]
        logs = log_power(self.held, exponents, self.whole) - self._first * np.log(exponents)
        return softmax(self._log_widths + logs - values[:, None, None] * self.held, axis=-1)

    def score(self, exponents: Floats) -> Floats:
        """The slope of the law's logarithm in that of the exponent, up to a constant."""
        exponents = exponents[:, None]
        slope = digamma(self.held + exponents) if self.whole else np.log(self.held)
        return exponents * slope - self._first


class _Fit:
    """The unknowns are the log of each stratum's exponent, and the constant in its own unit."""

    def __init__(
        self, laws: Sequence[Law], good: int, differences: Floats, highest: float, whole: bool
    ) -> None:
        self._differences, self.shares = differences, laws[0].shares
        held = [law.holdings[..., good, None] for law in laws]
        scales = [Scale.of(x, law.weights[0]) for x, law in zip(held, laws, strict=True)]

        def terms(x: Floats, scale: Scale) -> Floats:
            return np.concatenate(
                [x, scale.log(x), *scale.terms(x, laws[0].terms)[3:], x**2], axis=-1
            )

        seen = np.stack([*map(Law.expected, laws, map(terms, held, scales))], axis=1)
        self.seen, mean = seen[..., :-1], np.maximum(seen[0, ..., 0], 1e-9 * highest)
        variance = np.maximum(seen[0, ..., -1] - mean**2, 1e-8 * mean**2)
        self.nodes = Nodes(mean, np.sqrt(variance), highest, whole)
        self.terms = np.array([*map(terms, self.nodes.held[..., None], scales)])[..., :-1]
        self.unit = float(np.mean(variance @ self.shares)) ** -0.5
        excess = np.maximum(variance - whole * mean, variance / 10)
        exponents = np.clip(
            (mean**2 / excess).mean(axis=0), 10 * _LEAST, (_MOST_IF_WHOLE if whole else _MOST) / 10
        )
        values = np.log1p(exponents / mean) if whole else exponents / mean
        constant = np.average(values @ self.shares - differences[0], weights=variance @ self.shares)
        self.start = np.r_[np.log(exponents), constant / self.unit]

    def law(self, unknowns: Floats, replicate: int = 0) -> Floats:
        values = self._differences[replicate] + self.unit * unknowns[-1]
        return self.nodes.law(np.exp(unknowns[:-1]), values)

    def gaps(self, unknowns: Floats, replicate: int = 0) -> Floats:
        """[point, stratum, term]: the power law's means less those seen."""
        return (self.law(unknowns, replicate)[..., None, :] @ self.terms)[..., 0, :] - self.seen[
            replicate
        ]

    def equations(self, unknowns: Floats, replicate: int = 0) -> Floats:
        gaps = self.gaps(unknowns, replicate).mean(axis=0)
        return np.r_[gaps[:, 1], self.unit * self.shares @ gaps[:, 0]]

    def jacobian(self, unknowns: Floats) -> Floats:
        law = self.law(unknowns)
        off = self.terms[..., :2] - law[..., None, :] @ self.terms[..., :2]
        by_exponent, by_constant = (
            np.einsum("psn,psnt->ts", law * score, off) / len(law)
            for score in (self.nodes.score(np.exp(unknowns[:-1])), -self.unit * self.nodes.held)
        )
        last = self.unit * np.r_[self.shares * by_exponent[0], self.shares @ by_constant[0]]
        return np.vstack([np.column_stack([np.diag(by_exponent[1]), by_constant[1]]), last])


def power_of(
    laws: Sequence[Law], good: int, differences: Floats, highest: float, whole: bool
) -> Power:
    """`differences` is [replicate, point]: the good's values, up to the constant."""
    free = np.all([np.ptp(law.holdings[..., good], axis=1) > 0 for law in laws], axis=0)
    exponents = np.full((len(differences), len(free)), _LEAST)  # for agents who never hold any
    if not free.any():
        return Power(np.zeros(len(differences)), exponents, 0.0, 1.0)
    fit = _Fit([law.of_strata(free) for law in laws], good, differences, highest, whole)
    limits = (_LEAST, -np.inf), (_MOST_IF_WHOLE if whole else _MOST, np.inf)
    bounds = [np.r_[np.full(free.sum(), np.log(limit)), constant] for limit, constant in limits]
    tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14)
    from scipy.optimize import least_squares  # slow to load, and most runs never need it

    solved = least_squares(fit.equations, fit.start, fit.jacobian, bounds, max_nfev=200, **tight)
    inside = (solved.x > bounds[0] + 0.1) & (solved.x < bounds[1] - 0.1)
    inverse = np.linalg.pinv(solved.jac * inside, 1e-10)
    unknowns = np.tile(solved.x, (len(differences), 1))
    for replicate, own in enumerate(unknowns):
        for _ in range(_REPLICATE_STEPS):
            own[:] = np.clip(own - inverse @ fit.equations(own, replicate), *bounds)

    # The gaps as coefficients of orthonormal terms, which are linear in the terms themselves.
    units = np.r_[fit.unit, np.ones(fit.terms.shape[-1] - 1)]
    law, terms = fit.law(solved.x), np.moveaxis(units * fit.terms, -1, 0)
    basis = orthonormal(np.concatenate([np.ones_like(terms[:1]), terms]), law)[1:]
    onto = np.linalg.pinv(np.einsum("bpsn,psn,tpsn->pstb", basis, law, terms), 1e-9)
    gaps = np.array([fit.gaps(own, replicate) for replicate, own in enumerate(unknowns)])
    gaps = np.einsum("psbt,rpst->rpsb", onto, units * gaps)
    by_point = np.einsum("s,rpsb->rpb", fit.shares, gaps)
    p_value = SignFlipTest(*map(Jackknifed.of, (by_point[..., 2:].mean(axis=1), by_point))).p_value
    square = Jackknifed.of(gaps).square.sum(axis=-1).mean(axis=0) @ fit.shares
    if laws[0].by_agent:  # one agent's gaps are too noisy to square
        square = Jackknifed.of(by_point).square.sum(axis=-1).mean()
    exponents[:, free] = np.exp(unknowns[:, :-1])
    constant = fit.unit * unknowns[:, -1]
    endless = whole and np.sqrt(Jackknifed.of(constant).variance) > _VAGUEST_IF_WHOLE
    if endless or not inside.all():
        p_value = 0.0
    return Power(constant, exponents, p_value, max(float(square), 0.0) ** 0.5)
