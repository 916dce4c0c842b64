"""Where a series has forgotten its start, and whether it is still drifting."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.autocorrelation import integrated_autocorrelation_time


def equilibration_time(series: Floats, candidates: int = 32) -> int:
    """How many rows to discard as burn-in.

    It is the t that leaves the largest effective sample size (n - t) / g, where g is the
    integrated autocorrelation time of the rows from t on. This is the rule of Chodera (2016), as
    in `pymbar.timeseries.detect_equilibration`. Of several columns, the slowest decides.

    Parameters
    ----------
    series : array of shape (times, columns)
    candidates : how many evenly spaced values of t are tried
    """
    cuts = np.unique(np.arange(candidates) * len(series) // candidates)

    def best_cut(column: Floats) -> int:
        times = np.array([integrated_autocorrelation_time(column[cut:]) for cut in cuts])
        return int(cuts[np.argmax((len(column) - cuts) / times)])

    return max(map(best_cut, series.T))


def mser_truncation(chains: Floats) -> int:
    """How many rows to discard as burn-in, by the marginal standard error rule of White (1997).

    It is the t in the first half that minimises the variance of the rows from t on, over their
    number. No autocorrelation is estimated, so it cuts little of a series that is steady. Of
    several columns, the slowest decides.

    Parameters
    ----------
    chains : array of shape (chains, times, columns), which are taken about one mean
    """
    backward = chains[:, ::-1] - chains[:, -1].mean(axis=0)
    left = np.arange(1, chains.shape[1] + 1)[:, None]
    mean, square = (x.mean(axis=0).cumsum(axis=0) / left for x in (backward, backward**2))
    return int(((square - mean**2) / left)[::-1][: len(left) // 2 + 1].argmin(axis=0).max())


def geweke_z(runs: Sequence[Floats], variance: Floats) -> Floats:
    """For each column, the mean of the second half less that of the first, in standard errors.

    This is Geweke's diagnostic (`geweke.diag` in the R package coda) with both fractions a half,
    averaged over some runs. The difference of two halves has four times the variance of the whole
    mean, or else that of its scatter across the runs, if that is more. A column with no variance
    gives 0.

    Parameters
    ----------
    runs : independent series, each of shape (times, columns)
    variance : of the mean of one whole run, for each column
    """
    halves = (np.array_split(run, 2) for run in runs)
    shifts = np.array([late.mean(axis=0) - early.mean(axis=0) for early, late in halves])
    error = np.sqrt(np.maximum(4 * variance, shifts.var(axis=0)) / len(runs))
    return _in_errors(shifts.mean(axis=0), error)


def paired_t(changes: Floats) -> Floats:
    """For each column, the mean change over its standard error, as in `scipy.stats.ttest_rel`.

    Each chain is compared with itself, so a steady drift shows long before the chains have mixed.

    Parameters
    ----------
    changes : array of shape (chains, columns), each chain's later value less its earlier one
    """
    count = len(changes)
    mean = np.ones(count) @ changes / count
    variance = np.maximum(np.einsum("ck,ck->k", changes, changes) / count - mean**2, 0)
    return _in_errors(mean, np.sqrt(variance / (count - 1)))


def cusum_z(series: Floats) -> Floats:
    """For each cut and column, the mean after the cut less that before it, in standard errors.

    This is the standardised CUSUM for a change in the mean (`stat_Vn` with tau = 1/2 in the R
    package CPAT). The variance is half the mean square of successive differences, which a step or
    a trend hardly inflates. Row k is for the cut after k + 1 times.

    Parameters
    ----------
    series : array of shape (times, columns), whose rows are nearly independent
    """
    count = len(series)
    before = np.arange(1, count)[:, None]
    sums = np.cumsum(series.mean(axis=0) - series, axis=0)[:-1]
    variance = (np.diff(series, axis=0) ** 2).mean(axis=0) / 2
    return _in_errors(sums, np.sqrt(variance * before * (count - before) / count))


def _in_errors(gap: Floats, error: Floats) -> Floats:
    return np.divide(gap, error, out=np.zeros(gap.shape), where=error > 0)
