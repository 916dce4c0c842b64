"""How long a series takes to forget its past."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats


def integrated_autocorrelation_time(series: Floats) -> float:
    """The sum g = 1 + 2 (r(1) + r(2) + ...), for autocorrelations r. n rows are worth n / g draws.

    The sum stops before the first pair r(2k) + r(2k + 1) that is not positive, which is Geyer's
    initial positive sequence. pymbar calls g the statistical inefficiency: see
    `pymbar.timeseries.statistical_inefficiency`.

    Parameters
    ----------
    series : array of shape (times,)

    Returns
    -------
    The time in rows, and at least 1. A constant series gives 1.
    """
    count = len(series)
    spectrum = np.abs(np.fft.rfft(series - series.mean(), 2 * count)) ** 2
    autocovariance = np.fft.irfft(spectrum)[: count // 2 * 2]
    pairs = autocovariance.reshape(-1, 2).sum(axis=1)
    initial = pairs[np.logical_and.accumulate(pairs > 0)]
    return max(1.0, float(2 * initial.sum() / autocovariance[0] - 1)) if len(initial) else 1.0


def pooled_autocorrelation_time(chains: Sequence[Floats]) -> float:
    """The integrated autocorrelation time of some chains, about the mean of them all.

    Chains that keep apart thus get a time as long as they are, however still each one is. This is
    the time behind the effective sample size that goes with R-hat (Vehtari et al. 2021, and
    `ess_basic` in the R package posterior), with Geyer's initial monotone sequence.

    Parameters
    ----------
    chains : series of shape (times,), which need not be of one length
    """
    longest, mean = max(map(len, chains)), np.concatenate(chains).mean()
    spectrum = sum(np.abs(np.fft.rfft(chain - mean, 2 * longest)) ** 2 for chain in chains)
    lags = np.arange(longest // 2 * 2)
    products = sum(np.maximum(len(chain) - lags, 0) for chain in chains)
    autocovariance = np.fft.irfft(spectrum)[lags] / products
    pairs = np.minimum.accumulate(autocovariance.reshape(-1, 2).sum(axis=1))
    initial = pairs[pairs > 0]
    return max(1.0, float(2 * initial.sum() / autocovariance[0] - 1)) if len(initial) else 1.0


def exponential_autocorrelation_time(autocorrelation: float, lag: float) -> float:
    """The time tau of a mode whose autocorrelation at this lag is exp(-lag / tau).

    It is the implied timescale of a Markov chain, as in `impliedTimescales` of the R package
    markovchain. An autocorrelation of 1 gives infinity, and one of 0 or less gives 0.
    """
    if not 0 < autocorrelation < 1:
        return math.inf if autocorrelation >= 1 else 0.0
    return -lag / math.log(autocorrelation)


def slowest_autocorrelation(deviations: Floats, lag: int = 1) -> float:
    """The largest autocorrelation of any linear combination of the columns.

    It is the top eigenvalue of C(0)^-1 C(lag), with both matrices averaged over the chains and
    over both directions of time. This is time-lagged independent component analysis (TICA), as in
    PyEMMA with `reversible=True`.

    Parameters
    ----------
    deviations : array of shape (times, chains, columns), with its mean removed
    lag : in rows
    """
    early, late = (
        part.reshape(-1, deviations.shape[-1]) for part in (deviations[:-lag], deviations[lag:])
    )
    lagged = early.T @ late
    ratios = np.linalg.pinv(early.T @ early + late.T @ late) @ (lagged + lagged.T)
    return float(np.linalg.eigvals(ratios).real.max())


def slowest_autocorrelation_given(series: Floats, covariance: Floats) -> Floats:
    """The slowest autocorrelation at lag one, of a series whose covariance is known otherwise.

    A series that hardly moves has a small sample variance, and so can look uncorrelated. But the
    mean square of its successive differences is D = 2 (1 - r) times its true variance V, which is
    von Neumann's ratio (`statsmodels.stats.stattools.durbin_watson` has the sample form). So r is
    1 less the lowest eigenvalue of V^-1 D / 2.

    Parameters
    ----------
    series : array of shape (times, ..., columns)
    covariance : array of shape (..., columns, columns). Where it is singular, r is 1.
    """
    steps = np.diff(series, axis=0)
    differences = np.einsum("t...j,t...k->...jk", steps, steps) / len(steps)
    return 1 - np.linalg.eigvals(np.linalg.pinv(covariance) @ differences).real.min(axis=-1) / 2
