"""The mean of a series of positive numbers once it has come to rest, and the error of that."""

import math
from typing import NamedTuple

import numpy as np

from actors.equilibration.burn_in import BURN_IN
from actors.equilibration.timescales import SPAN
from analysis.arrays import Floats
from analysis.estimators.autocorrelation import integrated_autocorrelation_time
from analysis.estimators.covariance import long_run_covariance
from analysis.estimators.equilibration import equilibration_time
from analysis.estimators.resampling import BatchMeans
from analysis.holdings import steady_state

_STILL = 1e-9  # a column that varies by a smaller share does so by rounding alone


class Rest(NamedTuple):
    totals: Floats  # averaged over time
    errors: Floats
    time: float  # the longest autocorrelation time, in rounds


def _time(series: Floats) -> float:
    """Return the longest exponential autocorrelation time of the columns, in rows."""
    return max(map(integrated_autocorrelation_time, series.T)) / 2


def at_rest(series: BatchMeans, rounds: int) -> Rest | None:
    """Return the state of rest that a series shows.

    Returns None if it may still be in its burn-in, drifts, or is too short to show its own error.
    """
    batches = series.batches
    moving = batches.std(axis=0) > _STILL * batches.mean(axis=0)
    errors = np.zeros(len(moving))
    if not moving.any():
        return Rest(batches.mean(axis=0), errors, 0.0)
    # Chodera's rule can keep a brief jump, which lowers the autocorrelation that it goes by.
    late = max(_time(batches[len(batches) // 2 :, moving]), 1.0)
    cut = max(equilibration_time(batches[:, moving], candidates=8), math.ceil(BURN_IN * late))
    kept = batches[cut:]
    if 2 * len(kept) < len(batches):
        return None
    variance = np.diag(long_run_covariance(kept[:, moving]) / len(kept))
    errors[moving] = np.sqrt(variance)
    time = _time(kept[:, moving])
    steady = len(kept) >= SPAN * time and not steady_state.trends([kept[:, moving]], variance)
    return Rest(kept.mean(axis=0), errors, time * rounds / series.size) if steady else None
