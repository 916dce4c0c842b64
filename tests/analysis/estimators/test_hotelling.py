import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as one_sample

from analysis.estimators.hotelling import hotelling_p


def test_it_is_hotellings_test():
    samples = np.random.default_rng(0).normal(0.3, 1, (16, 3))
    assert hotelling_p(samples) == pytest.approx(one_sample(samples).pvalue)


@pytest.mark.parametrize("shared", [0.1, 0.25, 2.0])
def test_its_p_value_is_uniform_with_a_shared_error(shared):
    """By a Kolmogorov-Smirnov test at 4 standard errors."""
    random = np.random.default_rng(0)
    found = [
        hotelling_p(
            random.normal(size=(16, 6)) + random.normal(0, shared, 6), shared**2 * np.eye(6)
        )
        for _ in range(2000)
    ]
    assert stats.kstest(found, "uniform").pvalue > 6e-5
