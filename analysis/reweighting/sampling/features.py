"""Smooth functions of an agent's holdings, whose means say nearly all that a distribution does.

Holdings here are counted from the floor, in arrays of shape (strata, draws, goods).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices

SHIFT = 0.25  # of the mean holding, so that the logarithm is smooth at a holding of nothing
_REACH = 3.0  # standard deviations of that logarithm, over which the polynomials spread
_HIGHEST = 10  # terms in one good
_LARGEST_MEASURE = 1000.0  # so that one great fortune does not fill a sample


class Scale(NamedTuple):
    """Where each stratum's holdings of each good lie. Each field is [stratum, 1, good]."""

    mean: Floats
    centre: Floats  # of the logarithm
    spread: Floats

    @classmethod
    def of(cls, held: Floats, weights: Floats | None = None) -> "Scale":
        """A stratum may have been seen only briefly, so it borrows from the others."""

        rough = 1.0 if weights is None else np.maximum(weights, 1e-30)[..., None]

        def average(x: Floats) -> Floats:
            return np.average(x, 1, np.broadcast_to(rough, x.shape), keepdims=True)

        mean = average(held)
        mean = mean + 0.01 * mean.mean(axis=0) + 1e-30
        logs = np.log(held + SHIFT * mean)
        variance = average((logs - (centre := average(logs))) ** 2)
        return cls(mean, centre, np.sqrt((variance + variance.mean(axis=0)) / 2) + 1e-6)

    def log(self, held: Floats) -> Floats:
        """The logarithm of holdings, in standard deviations from its mean."""
        return (np.log(held + SHIFT * self.mean) - self.centre) / self.spread

    def size_measure(self, held: Floats) -> Floats:
        """[stratum, draw]: 1 for middling holdings, and far more in either tail of any good."""
        squares = ((held / self.mean - 1) / self.spread / 2) ** 2 + self.log(held) ** 2 / 2
        return 1 + np.minimum(squares * squares, _LARGEST_MEASURE) @ np.ones(
            held.shape[-1], held.dtype
        )

    def terms(self, held: Floats, count: int) -> Floats:
        """[term, stratum, draw, good]: 1, the holding, and Chebyshev's polynomials in a bounded
        function of its logarithm."""
        terms = np.ones((count + 1, *held.shape), held.dtype)
        terms[2] = np.tanh(self.log(held) / _REACH)
        for k in range(3, count):
            terms[k] = 2 * terms[2] * terms[k - 1] - terms[k - 2]
        terms[1] = (held / self.mean - 1) / self.spread
        return terms[:count]


@lru_cache
def products(goods: int, most: int) -> Indices:
    """Which term of each good goes into each feature. Simple features come first, in the order of
    the hyperbolic cross."""
    found: list[tuple[int, ...]] = [()]
    for _ in range(goods):
        longer = [(*first, k) for first in found for k in range(_HIGHEST)]
        found = sorted(longer, key=lambda row: (np.prod(np.add(row, 1)), sum(row), row))[:most]
    return np.array(found)


def features_of(held: Floats, scale: Scale, count: int) -> Floats:
    """[stratum, draw, feature]"""
    chosen = products(held.shape[-1], count)
    terms = scale.terms(held, chosen.max() + 1)
    return np.moveaxis(np.prod([terms[k, :, :, good] for good, k in enumerate(chosen.T)], 0), 0, -1)


def feature_sums(held: Floats, scale: Scale, count: int) -> Floats:
    """`features_of` summed over the draws, without forming each."""
    chosen = products(held.shape[-1], count)
    terms = np.ascontiguousarray(scale.terms(held, chosen.max() + 1).transpose(3, 0, 1, 2))
    firsts, first_of = np.unique(chosen[:, :-1], axis=0, return_inverse=True)
    leading = np.ones((len(firsts), *held.shape[:2]), held.dtype)
    for good, k in enumerate(firsts.T):
        leading *= terms[good, k]
    sums = leading.transpose(1, 0, 2) @ terms[-1].transpose(1, 2, 0)
    return sums[:, first_of.ravel(), chosen[:, -1]]


def orthonormal(terms: Floats, weights: Floats) -> Floats:
    """Gram and Schmidt's process on [term, ..., draw], under positive weights on the
    draws. A term that adds nothing to those before it becomes zero, as it must if holdings take
    only a few values."""
    basis = np.array(terms, float)
    for k, term in enumerate(basis):
        before = np.vecdot(weights * term, term)
        for earlier in basis[:k]:
            term -= np.vecdot(weights * earlier, term)[..., None] * earlier
        left = np.vecdot(weights * term, term)
        term /= np.sqrt(np.where(left > 1e-9 * before + 1e-20, left, np.inf))[..., None]
    return basis
