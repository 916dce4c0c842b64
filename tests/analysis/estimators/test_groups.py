import numpy as np
import pytest
from scipy import stats

from analysis.estimators.resampling import Jackknifed, jackknife_weights
from analysis.reweighting.sampling.calibration import calibration_weights
from analysis.reweighting.sampling.sign_flips import SignFlipTest


def means_of(groups):
    weights = jackknife_weights(np.eye(len(groups)), np.full(len(groups), 1 / len(groups)))
    return Jackknifed.of(weights @ groups)


def test_the_jackknife_gives_a_means_error_and_takes_off_a_bias():
    groups = np.random.default_rng(0).normal(size=(20, 1))
    assert np.sqrt(means_of(groups).variance) == pytest.approx(stats.sem(groups))
    weights = jackknife_weights(np.eye(20), np.full(20, 0.05))
    variance = weights @ groups**2 - (weights @ groups) ** 2
    assert Jackknifed.of(variance).estimate == pytest.approx(groups.var(ddof=1))


def test_calibration_meets_the_known_means_and_is_exact_for_the_features():
    random = np.random.default_rng(0)
    x, means = random.normal(size=(16, 256)), np.column_stack([np.ones(16), random.random(16)])
    weights = calibration_weights(np.dstack([x**0, x]), np.full(x.shape, 1 / 256), means)
    assert weights @ (2 + 3 * x.ravel()) == pytest.approx(2 + 3 * means[:, 1])


def test_it_is_scipys_test_of_one_sample():
    groups = np.random.default_rng(1).normal(0.4, size=(16, 1))
    exact = stats.permutation_test(
        [groups[:, 0]], np.mean, permutation_type="samples", n_resamples=np.inf
    )
    assert SignFlipTest(means_of(groups)).p_value == pytest.approx(exact.pvalue, abs=0.01)


def test_it_has_the_power_that_it_states():
    """0.9 over 100 trials, within 4 standard errors."""
    random, pattern, found = np.random.default_rng(2), np.array([1.0, 0, 0]), []
    size = np.mean(
        [SignFlipTest(means_of(random.normal(size=(32, 3)))).detectable(pattern) for _ in range(20)]
    )
    for _ in range(100):
        groups = random.normal(size * pattern, size=(32, 3))
        found.append(SignFlipTest(means_of(groups)).p_value < 0.001)
    assert 0.78 < np.mean(found) < 1


def test_one_wild_estimate_among_many_is_found():
    random = np.random.default_rng(3)
    main, others = means_of(random.normal(size=(32, 3))), random.normal(size=(32, 2000))
    assert SignFlipTest(main, means_of(others)).p_value > 0.001
    others[:, 7] += 2
    assert SignFlipTest(main, means_of(others)).p_value < 1e-4
