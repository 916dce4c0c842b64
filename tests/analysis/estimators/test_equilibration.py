import numpy as np
import pytest
from pymbar import timeseries
from scipy import stats

from analysis.estimators.equilibration import (
    cusum_z,
    equilibration_time,
    geweke_z,
    mser_truncation,
    paired_t,
)
from tests.analysis.series import autoregression, near


def test_the_burn_in_is_pymbars():
    """The two stop their sums of autocorrelations by different rules, so may differ by a step."""
    transient = 20 * np.exp(-np.arange(3200) / 100)
    series = autoregression(0.5, (3200, 9)) + transient[:, None]
    ours = [equilibration_time(x[:, None]) for x in series.T]
    theirs = [timeseries.detect_equilibration(x, fast=False, nskip=100)[0] for x in series.T]
    assert np.median(np.abs(np.subtract(ours, theirs))) == 0
    assert transient[min(ours)] < 1


def test_the_slowest_column_decides_the_burn_in():
    series = autoregression(0.0, (3200, 2))
    series[:1000, 1] += 5
    assert equilibration_time(series) >= 1000 > equilibration_time(series[:, :1])


def test_gewekes_z_is_standard_normal_but_for_a_shift():
    """Within 4 standard errors. The mean of this autoregression has the variance 3 / n."""
    series, variance = autoregression(0.5, (3000, 400)), np.ones(400) / 1000
    assert near(geweke_z([series], variance) ** 2, 1)
    series[1500:] += 5 * 2 / np.sqrt(1000)
    assert near(geweke_z([series], variance), 5)
    assert not geweke_z([series], 0 * variance).any()


def test_gewekes_z_takes_the_scatter_of_many_runs_if_the_variance_is_understated():
    """Within 4 standard errors."""
    runs = np.moveaxis(autoregression(0.9, (100, 200, 400)), 1, 0)
    assert near(geweke_z(runs, np.full(400, 1e-6)) ** 2, 1)


def test_the_paired_t_is_scipys():
    before, after = autoregression(0.9, (2, 30, 3))
    assert paired_t(after - before) == pytest.approx(stats.ttest_rel(after, before).statistic)


def test_the_cusum_is_standard_normal_without_a_change_and_finds_one():
    """Within 4 standard errors."""
    series = np.random.default_rng(0).normal(size=(400, 2000))
    assert np.all(np.abs(cusum_z(series)[[10, 200]].std(axis=1) - 1) < 4 / 4000**0.5)
    series[100:] += 0.5
    assert abs(cusum_z(series)[99].mean() - 0.5 * 75**0.5) < 4 / 2000**0.5


def test_mser_is_the_cut_with_the_least_marginal_error():
    series = autoregression(0.5, (400, 3)) + 9 * np.exp(-np.arange(400) / 20)[:, None]
    errors = [series[cut:].var() / (400 - cut) for cut in range(201)]
    assert 30 < mser_truncation(series.T[..., None]) == np.argmin(errors) < 100
