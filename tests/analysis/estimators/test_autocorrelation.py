"""Tolerances are 4 standard errors."""

import numpy as np
import pytest
from pymbar import timeseries
from statsmodels.stats.stattools import durbin_watson

from analysis.estimators.autocorrelation import (
    exponential_autocorrelation_time,
    integrated_autocorrelation_time,
    pooled_autocorrelation_time,
    slowest_autocorrelation,
    slowest_autocorrelation_given,
)
from tests.analysis.series import autoregression, near


@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_the_integrated_time_of_an_autoregression(rho):
    found = [integrated_autocorrelation_time(x) for x in autoregression(rho, (50_000, 20)).T]
    assert near(found, (1 + rho) / (1 - rho))


def test_the_integrated_time_is_pymbars_statistical_inefficiency():
    chains = autoregression(0.8, (20_000, 10)).T
    ours = np.array([integrated_autocorrelation_time(x) for x in chains])
    theirs = [timeseries.statistical_inefficiency(x) for x in chains]
    assert abs(ours - theirs).max() < ours.std()
    assert integrated_autocorrelation_time(np.ones(9)) == 1


def test_the_exponential_time():
    assert exponential_autocorrelation_time(np.exp(-3 / 7), 3) == pytest.approx(7)
    assert [exponential_autocorrelation_time(r, 3) for r in (1, -0.1)] == [np.inf, 0]


@pytest.mark.parametrize("lag", [1, 3])
def test_a_slow_mode_is_found_under_a_quick_one_that_hides_it_in_every_column(lag):
    found = []
    for seed in range(20):
        slow, quick = autoregression(0.9, (5, 2000), seed), autoregression(0.1, (5, 2000), 99)
        columns = np.stack([30 * quick + slow, 30 * quick - slow, quick], axis=-1)
        found.append(slowest_autocorrelation(columns, lag))
    assert near(found, 0.9**lag)


def test_a_known_variance_shows_a_mode_far_slower_than_the_run():
    series = autoregression(0.9999, (50, 200, 1))
    assert near(slowest_autocorrelation_given(series, np.ones((200, 1, 1))), 0.9999)


def test_with_the_sample_variance_it_is_durbin_and_watsons_statistic():
    series = autoregression(0.5, (100, 1))
    found = slowest_autocorrelation_given(series, series.T @ series / 99)
    assert found == pytest.approx(1 - durbin_watson(series[:, 0]) / 2)


def test_brief_chains_give_their_time_together_and_a_long_one_if_they_keep_apart():
    """Each is 5 times as long as its time of 9, so the estimate falls short by under 1."""
    batches = autoregression(0.8, (45, 40, 200)).T.swapaxes(0, 1)
    times = [pooled_autocorrelation_time(list(chains)) for chains in batches]
    assert abs(np.mean(times) - 9) < 1
    apart = [chain + 3 * (k % 2) for k, chain in enumerate(batches[0])]
    assert pooled_autocorrelation_time(apart) > 45
