"""Weights that make a small sample stand for a large one, of which only some means were kept."""

import numpy as np

from analysis.arrays import Floats

# Over the cubed size of the sample, on features of order 1. Without it, a holding that only one
# block has drawn gives weights in the hundreds.
_RIDGE = 500.0


def calibration_weights(features: Floats, base: Floats, means: Floats) -> Floats:
    """For each block of a sample, weights on the whole sample that give that block's known means.

    The weighted sum of any f is then the generalised regression estimator (GREG) of f's mean in
    that block: the regression of f on the features, taken at the known means, plus the mean
    residual of the block's own draws. See `calibrate` in the R package survey. Only the residual
    has the noise of the small sample. Each block's regression is on the other blocks, so that its
    residuals are not flattered. Weights may be negative.

    Parameters
    ----------
    features : array of shape (..., blocks, draws, features), of which the first is 1. The
        second's mean is met exactly too.
    base : array of shape (..., blocks, draws), the weights that the way of sampling gives
    means : array of shape (..., blocks, features)

    Returns
    -------
    An array of shape (..., blocks, blocks * draws).
    """
    *lead, blocks, draws, count = features.shape
    weighted = features * base[..., None]
    grams = weighted.mT @ features
    others = grams.sum(axis=-3, keepdims=True) - grams
    others += _RIDGE / blocks**2 / draws**3 * np.diag(np.where(np.arange(count) > 1, 1, 1e-6))
    pulls = np.linalg.solve(others, (means - weighted.sum(axis=-2))[..., None])[..., 0]
    weights = pulls @ weighted.reshape(*lead, blocks * draws, count).mT
    own = np.repeat(np.eye(blocks, dtype=bool), draws, axis=1)
    return np.where(own, base.reshape(*lead, 1, -1), weights)
