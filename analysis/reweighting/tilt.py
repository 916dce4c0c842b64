"""How the law of holdings tilts between two points, and the test that this is a line.

That is the ensemble test of Shirts (2013).
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from analysis.arrays import Floats, Indices
from analysis.estimators.resampling import Jackknifed
from analysis.reweighting.laws import Law
from analysis.reweighting.sampling.features import Scale, orthonormal
from analysis.reweighting.sampling.sign_flips import SignFlipTest

LEAST_OVERLAP = 0.15  # below this, a slope rests on a few holdings in the tails
_STEPS, _SOLVED = 50, 1e-10  # of Newton's method
_REPLICATE_STEPS = 3


class Tilt(NamedTuple):
    """log(second law / first law) = intercept - difference . x + a bend."""

    difference: Floats  # [replicate, good]: the second point's values less the first's
    variance: Floats  # of each difference, up to a factor that all edges share
    rise: float  # the line's standard deviation, where the two laws overlap
    # [replicate, stratum, term]: what is left, on orthonormal terms. Those that are linear in each
    # good come first; they say how a stratum's own slope departs from the common one.
    bend: Floats


class _Regression:
    """The logistic regression of "which point" on the holdings, with an intercept for each
    stratum. With the two points weighted equally, it is Bennett's acceptance ratio."""

    def __init__(self, first: Law, second: Law) -> None:
        self.held, self.shares = np.hstack([first.holdings, second.holdings]), first.shares
        self.unit = self.held.std(axis=(0, 1)) + 1e-300
        self.x = (self.held - self.held.mean(axis=1, keepdims=True)) / self.unit
        self.terms = first.terms
        self.labels = np.repeat([0.0, 1.0], [first.holdings.shape[1], second.holdings.shape[1]])
        self.intercepts = np.zeros((1, len(self.x)))
        self.slopes = np.zeros((1, len(self.unit)))

    def chances(self) -> Floats:
        line = (self.slopes @ self.x.mT).swapaxes(0, 1)
        return expit(self.intercepts[..., None] + line)

    def linearise(self, weights: Floats) -> None:
        """Find the Hessian, with the intercepts eliminated."""
        chances = self.chances()[0]
        information = weights * chances * (1 - chances)
        self.mass = np.maximum(information.sum(axis=1), 1e-12)
        self.common = information / self.mass[:, None]  # the law where the two overlap
        self.middle = (self.common[:, None] @ self.x)[:, 0]
        self.off = self.x - self.middle[:, None]
        self.hessian = np.tensordot(self.shares, (self.off.mT * information[:, None]) @ self.off, 1)
        self.inverse = np.linalg.pinv(self.hessian, 1e-10, hermitian=True)

    def step(self, weights: Floats) -> float:
        residuals = weights * (self.labels - self.chances())
        scores = np.tensordot(self.shares, residuals.swapaxes(0, 1) @ self.off, 1)
        change = scores @ self.inverse
        shifts = np.clip(residuals.sum(axis=-1) / self.mass, -2, 2)
        self.intercepts = self.intercepts + shifts - change @ self.middle.T
        self.slopes = self.slopes + change
        return float(np.abs(change).max() + np.abs(shifts).max())

    @property
    def overlap(self) -> float:
        """1 for equal laws, and 0 for laws that share no holdings."""
        return float(2 * self.shares @ self.mass)

    def solve(self, weights: Floats) -> bool:
        for _ in range(_STEPS):
            self.linearise(weights)
            if not self.overlap > LEAST_OVERLAP:
                return False
            if self.step(weights[None]) < _SOLVED:
                break
        return True

    def bend(self, weights: Floats) -> Floats:
        """The score of each further term, over its information.

        The terms are orthonormal under the estimate's own weights. They are made so again for each
        replicate, to first order, or the jackknife would miss a bias that many strata add up.
        """
        terms = Scale.of(self.held, self.common).terms(self.held, self.terms)
        goods, bounded = range(len(self.unit)), terms[2]
        own = [terms[k, ..., good] for k in range(1, len(terms)) for good in goods]
        joint = [bounded[..., j] * bounded[..., k] for j, k in combinations(goods, 2)]
        basis = orthonormal(np.array([terms[0, ..., 0], *own, *joint]), np.abs(self.common))
        basis, chances = basis.transpose(1, 2, 0), self.chances()
        scores = (weights * (self.labels - chances)).swapaxes(0, 1) @ basis
        information = (weights * chances * (1 - chances)).swapaxes(0, 1)
        mass = information.sum(axis=-1, keepdims=True) + 1e-12
        rows, columns = np.tril_indices(count := basis.shape[-1])
        gram = np.zeros((*scores.shape, count))
        gram[..., rows, columns] = information @ (basis[..., rows] * basis[..., columns]) / mass
        change = (gram - gram[:, :1]) * (1 - np.eye(count) / 2)
        return ((scores - np.vecdot(change, scores[:, :, None])) / mass).swapaxes(0, 1)[..., 1:]


def tilt_between(first: Law, second: Law) -> Tilt | None:
    """None if the laws do not overlap."""
    fit, weights = _Regression(first, second), np.concatenate([first.weights, second.weights], -1)
    if not fit.solve(weights[0]):
        return None
    for _ in range(_REPLICATE_STEPS):  # each is near the estimate, whose Hessian serves
        fit.step(weights)
    difference, slopes = -fit.slopes / fit.unit, fit.slopes[0]
    rise = float(slopes @ fit.hessian @ slopes / (fit.overlap / 2)) ** 0.5
    return Tilt(
        difference=difference,
        variance=np.diag(fit.inverse) / fit.unit**2 * rise**2,
        rise=rise,
        bend=fit.bend(weights),
    )


class Straightness(NamedTuple):
    """Sizes are the root mean square of a bend over that of the line, where the laws overlap."""

    p_value: float | None  # None if any laws here would give a line
    square: float  # of the size of the bend that was seen, less its noise
    square_error: float
    detectable: float  # of a bend on every edge that the test would have found
    steepness: float  # the line's rise, for each factor of e in the totals

    @property
    def size(self) -> float:
        return max(self.square, 0.0) ** 0.5


def _squares(replicates: Floats, weights: Floats | float = 1.0) -> Floats:
    """A weighted sum of squares, less its noise, and then what each group adds to its error."""
    found = Jackknifed.of(replicates)
    noise = (2 * weights * found.estimate * found.noise).reshape(len(found.noise), -1)
    return np.r_[(weights * found.square).sum(), noise.sum(axis=1)]


def _wealth(laws: Sequence[Law]) -> Floats:
    """[replicate, stratum, good]: how much richer than the others each is, over all the points."""
    means = np.array([law.expected(law.holdings) for law in laws])
    relative = (means / (means.mean(axis=2, keepdims=True) + 1e-300)).mean(axis=0)
    bounded = relative / (1 + np.abs(relative))
    return bounded - bounded.mean(axis=1, keepdims=True)


def straightness_of(
    laws: Sequence[Law], tilts: Sequence[Tilt], axes: Indices, lengths: Floats
) -> Straightness:
    """`axes` says along which total each tilt's edge lies, and `lengths` how far in its log."""
    bends, rises = np.stack([tilt.bend for tilt in tilts], axis=1), [tilt.rise for tilt in tilts]
    goods, shares = tilts[0].difference.shape[1], laws[0].shares
    along = (np.unique(axes)[:, None] == axes).astype(float)

    # A rule of trade bends every edge the same way, so the sum along each axis is the main test.
    by_edge = shares @ bends[..., goods:]
    main, others = along @ by_edge, [by_edge]
    if len(shares) > 1:  # each stratum's own slopes
        others.append(along @ bends[..., :goods].swapaxes(1, 2))
    square = _squares(bends, shares[:, None])
    if laws[0].by_agent:  # the rich may depart one way and the poor the other, each too slightly
        wealth = _wealth(laws)[..., axes]
        trends = np.einsum("rse,rest->ret", wealth, bends) / len(shares)
        main = np.concatenate([main, along @ trends], axis=-1)
        # One agent's bend is too noisy to square, so only the parts that many share are counted.
        square = _squares(bends[..., :goods], shares[:, None])
        shared = by_edge, trends[..., goods:] / (wealth[0].std(axis=0)[:, None] + 1e-300)
        square += sum(map(_squares, shared))
    test = SignFlipTest(*map(Jackknifed.of, [main, *others]))

    square /= np.square(rises).sum()
    size = float(square[0]), float(np.linalg.norm(square[1:]))
    steepness = float(sum(rises) / lengths.sum())
    if test.p_value is None:
        return Straightness(None, *size, np.inf, steepness)
    pattern = np.zeros((len(axes), main.shape[-1]))
    pattern[np.arange(len(axes)), axes] = rises
    return Straightness(test.p_value, *size, test.detectable(along @ pattern), steepness)
