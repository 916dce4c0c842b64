"""Whether the mean of a few independent vectors is zero."""

import numpy as np
from scipy.special import fdtrc

from analysis.arrays import Floats


def hotelling_p(samples: Floats, shared: Floats | None = None) -> float:
    """The p-value of Hotelling's T-squared test.

    The samples may also share an error whose covariance is known. That is the multivariate
    Behrens-Fisher problem with one of the two covariances exact, and the degrees of freedom are
    then matched as Satterthwaite's are in one dimension. Without it, the test is exact.

    Parameters
    ----------
    samples : array of shape (samples, columns), with more samples than columns
    shared : the covariance of the shared error
    """
    count, width = samples.shape
    own = np.atleast_2d(np.cov(samples.T)) / count
    inverse = np.linalg.inv(own if shared is None else own + shared)
    mean, estimated = samples.mean(axis=0), own @ inverse
    spread = np.trace(estimated @ estimated) + np.trace(estimated) ** 2
    dof = (count - 1) * (width + width**2) / max(spread, 1e-6)
    left = dof - width + 1
    return float(fdtrc(width, left, mean @ inverse @ mean * left / (dof * width)))
