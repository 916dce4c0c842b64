"""Blocks of a series, long enough to be nearly independent: their means, and the jackknife."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats


def batch_means(series: Floats, batches: int) -> Floats:
    """The means of at least this many runs of equal length. Rows left over at the end are unused.

    A series with fewer rows than that comes back as it is.
    """
    length = max(1, len(series) // batches)
    used = series[: len(series) // length * length]
    return used.reshape(-1, length, *series.shape[1:]).mean(axis=1)


def block_jackknife(series: Floats, statistic: Callable[[Floats], Floats], blocks: int) -> Floats:
    """The covariance of any smooth statistic, from leaving out one block of the series at a time.

    With T(k) the statistic without block k of n, it is (n - 1) / n times the sum of the outer
    products of T(k) less their mean. See `jack_var_block` in the R package boodd.

    Parameters
    ----------
    series : array of shape (times, ...)
    statistic : a function of such an array, whose result is flattened
    blocks : n, each of which should be long beside the autocorrelation time

    Returns
    -------
    A square matrix, which is NaN if the series has one row.
    """
    count = min(blocks, len(series))
    if count < 2:
        return np.full((np.size(statistic(series)),) * 2, np.nan)
    block_of = np.arange(len(series)) * count // len(series)
    found = np.array([statistic(series[block_of != k]) for k in range(count)], float)
    found = found.reshape(count, -1)
    found -= found.sum(axis=0) / count
    return found.T @ found * ((count - 1) / count)


def jackknife_weights(weights: Floats, shares: Floats) -> Floats:
    """Replicate weights for the delete-a-group jackknife.

    Row 0 is the whole sample's. Row k + 1 takes group k out, scaled so that the squared changes in
    any statistic add up to its variance. See the random-groups jackknife of the R package svrep.

    Parameters
    ----------
    weights : array of shape (groups, ...), each group's own weights on the sample
    shares : each group's share of the data
    """
    whole = np.tensordot(shares, weights, 1)
    steps = (shares * (1 - shares) ** -0.5 * (weights - whole).T).T
    return np.concatenate([whole[None], whole - steps + steps.mean(axis=0)])


class Jackknifed(NamedTuple):
    """Estimates, whose errors are `noise` times independent standard normal draws, one a row."""

    estimate: Floats
    noise: Floats

    @classmethod
    def of(cls, replicates: Floats) -> "Jackknifed":
        """Make the estimates from a statistic's value under each row of `jackknife_weights`.

        The changes would add up to nothing if it were linear. What they do add up to is its bias
        of order 1 / n, which is taken off, as Quenouille did.
        """
        changes = replicates[1:] - replicates[0]
        return cls(replicates[0] - changes.sum(axis=0), changes - changes.mean(axis=0))

    @property
    def variance(self) -> Floats:
        return (self.noise**2).sum(axis=0)

    @property
    def square(self) -> Floats:
        """The unbiased estimate of the true value's square, which may be negative."""
        return self.estimate**2 - self.variance


class BatchMeans:
    """A series of any length in bounded memory: when it fills, its batches double in length."""

    def __init__(self, most: int = 1024) -> None:
        self._most, self._length, self._count = most, 1, 0

    @property
    def mean(self) -> Floats:
        """The mean of all rows, including those that do not yet fill a batch."""
        return self._total / self._count

    @property
    def size(self) -> float:
        """The length of the whole series, in batches."""
        return self._count / self._length

    def add(self, rows: Floats) -> None:
        if not self._count:
            self.batches, self._pending, self._total = rows[:0], rows[:0], np.zeros(rows.shape[1])
        self._total, self._count = self._total + rows.sum(axis=0), self._count + len(rows)
        rows = np.concatenate([self._pending, rows])
        whole = len(rows) // self._length * self._length
        new = rows[:whole].reshape(-1, self._length, rows.shape[1]).mean(axis=1)
        self.batches, self._pending = np.concatenate([self.batches, new]), rows[whole:]
        while len(self.batches) > self._most:
            if len(self.batches) % 2:
                odd = np.repeat(self.batches[-1:], self._length, axis=0)
                self.batches = self.batches[:-1]
                self._pending = np.concatenate([odd, self._pending])
            self.batches = (self.batches[::2] + self.batches[1::2]) / 2
            self._length *= 2
