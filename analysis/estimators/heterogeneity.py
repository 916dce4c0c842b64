"""Whether independent estimates of one thing agree: runs from different starts, say."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices

_ROUNDING = 1e-6  # a share of a number by which it may wander in single precision


class Heterogeneity(NamedTuple):
    """How far the estimates in each group differ. Every array has an entry for each group."""

    q: Floats
    dof: Indices
    mean: Floats  # weighted by the inverse covariances
    covariance: Floats  # of that mean


def cochran_q(estimates: Floats, covariances: Floats, groups: Indices) -> Heterogeneity:
    """Cochran's Q: the sum of (x - m)' V^-1 (x - m) over a group, about its weighted mean m.

    If the estimates x have one true value and their covariances V are right, Q is a chi-square
    on (estimates - 1) times columns degrees of freedom. See `qtest` in the R package mixmeta.

    Parameters
    ----------
    estimates : array of shape (estimates, columns)
    covariances : array of shape (estimates, columns, columns), each invertible
    groups : for each estimate, the number of the group within which it is compared, from 0
    """
    count, width = groups.max(initial=-1) + 1, estimates.shape[1]
    sizes, weights = np.bincount(groups, minlength=count), np.linalg.inv(covariances)
    origin = np.zeros((count, width))  # working from one member keeps the digits of tight estimates
    origin[groups] = estimates
    offsets = (estimates - origin[groups])[:, :, None]
    information, pull = np.zeros((count, width, width)), np.zeros((count, width, 1))
    np.add.at(information, groups, weights)
    np.add.at(pull, groups, weights @ offsets)
    information[sizes == 0] = np.eye(width)
    shift = np.linalg.solve(information, pull)
    gaps = offsets - shift[groups]
    q = np.bincount(groups, (gaps * (weights @ gaps)).sum(axis=(1, 2)), count).astype(float)
    dof = np.maximum(sizes - 1, 0) * width
    return Heterogeneity(q, dof, origin + shift[:, :, 0], np.linalg.inv(information))


def split_r_hat(chains: Floats) -> Floats:
    """For each column, Gelman and Rubin's potential scale reduction, with each chain cut in two.

    It is sqrt((n - 1) / n + B / W), where B is the variance of the halves' means, W the mean of
    their variances, and n their length, as in rstan. It is near 1 if the chains have mixed.

    Parameters
    ----------
    chains : array of shape (chains, times, columns), from starts that differ widely
    """
    length = chains.shape[1] // 2
    halves = np.concatenate([chains[:, :length], chains[:, -length:]])
    between = halves.mean(axis=1).var(axis=0, ddof=1)
    within = halves.var(axis=1, ddof=1).mean(axis=0) + (_ROUNDING * halves.max(axis=(0, 1))) ** 2
    return np.sqrt((length - 1) / length + between / np.where(within, within, 1))


def excess_variance(scatter: Floats, expected: Floats, dof: Floats) -> Floats:
    """The variance between estimates beyond their own errors, in a model of random effects.

    This is the method of moments for a one-way analysis of variance: the pooled mean square less
    what the errors explain, or 0 if that is negative. The groups lie along the first axis.

    Parameters
    ----------
    scatter : the sample variance of each group's estimates
    expected : the mean of their squared errors
    dof : the number of each group's estimates, less one
    """
    return np.maximum(np.tensordot(dof, scatter - expected, 1) / max(dof.sum(), 1), 0)
