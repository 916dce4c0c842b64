"""The census on made-up snapshots whose answers are known. Tolerances are 4 standard errors."""

import numpy as np
import pytest
from scipy import stats

from analysis.holdings.census import STATISTICS, by_group, census_of
from analysis.holdings.dependence import Dependence
from analysis.holdings.fluctuations import fluctuation_of

TRIALS = 200


def shared(rng, exponents, snapshots):
    """Cobb-Douglas agents at fixed totals, with a mean holding of 1."""
    draws = rng.standard_gamma(exponents, (2, snapshots, len(exponents)))
    return (draws / draws.mean(axis=-1, keepdims=True)).astype(np.float32)


def assert_right(values, errors, truth, slack=0.0):
    """The mean is right, and the errors are the scatter's to within its own error."""
    values, errors = np.array(values), np.array(errors)
    assert abs(values.mean() - truth) < 4 * stats.sem(values) + slack
    assert abs(np.log(values.std() / np.sqrt(np.mean(errors**2)))) < 4 / np.sqrt(2 * len(values))


def assert_variance(dependence, samples, truth):
    found = [fluctuation_of(held, dependence) for held in samples]
    errors = [f.covariance[0, 0] ** 0.5 for f in found]
    slack = truth * np.mean([f.finite[0] for f in found])
    assert_right([f.variance[0] for f in found], errors, truth, slack)
    return np.mean([f.shortfall[0] for f in found])


@pytest.mark.parametrize(("alike", "frozen"), [(True, False), (True, True), (False, False)])
def test_the_gini_and_the_variance_are_right_within_their_errors(alike, frozen):
    rng, exponents = np.random.default_rng(0), np.full(400, 2.0)
    draws = (shared(rng, exponents, 1 if frozen else 8) for _ in range(TRIALS))
    found = [by_group(x.repeat(1 + 7 * frozen, 1), [400], alike)[0, 0] for x in draws]
    column = dict(zip(STATISTICS, np.transpose(found), strict=True))
    assert_right(column["gini"], column["gini_err"], 0.375)
    assert_right(column["variance"], column["variance_err"], 400 / 801)
    median = stats.gamma(2, scale=0.5).median()
    assert column["q50"].mean() == pytest.approx(median, rel=0.005)
    assert column["lorenz50"].mean() == pytest.approx(stats.gamma(3).cdf(2 * median), rel=0.005)


def test_a_summary_of_three_agents_by_hand():
    held = np.array([[[0.0, 2.0, 1.0]]], np.float32)
    lone, pair, whole = (
        dict(zip(STATISTICS, row[0], strict=True)) for row in by_group(held, [1, 2], alike=False)
    )
    assert (lone["mean"], lone["gini"], pair["variance"]) == (0, 0, 0.5)
    names = ["mean", "variance", "gini", "largest_share", "q50", "lorenz50"]
    assert [whole[name] for name in names] == pytest.approx([1, 1, 2 / 3, 2 / 3, 1, 1 / 6])


@pytest.mark.parametrize(
    ("exponents", "counts", "uniform"),
    [
        ([3.0], [60], True),
        ([1.0, 6.0], [150, 150], True),
        (np.linspace(0.5, 8, 300), [1] * 300, False),
    ],
    ids=["few agents", "two groups", "all different"],
)
def test_differences_between_agents_are_not_fluctuations(exponents, counts, uniform):
    rng, each = np.random.default_rng(1), np.repeat(exponents, counts)
    sizes = counts if uniform else [len(each)]
    samples = (shared(rng, each, 24) for _ in range(TRIALS))
    assert abs(assert_variance(Dependence(sizes, uniform), samples, 1 / each.mean())) < 0.03


def test_frozen_holdings_serve_for_alike_agents_and_slow_ones_fall_short_for_others():
    rng, unlike = np.random.default_rng(2), Dependence([500])
    frozen = (shared(rng, np.full(500, 3.0), 1).repeat(8, axis=1) for _ in range(TRIALS))
    assert_variance(Dependence([500], interchangeable=True), frozen, 1 / 3)
    creeping = 1 + 0.01 * rng.normal(size=(2, 12, 500)).cumsum(axis=1).astype(np.float32)
    assert fluctuation_of(creeping, unlike).shortfall.min() > 1
    assert fluctuation_of(creeping[:, :3], unlike) is None


def test_agents_who_watch_each_other_add_their_covariance():
    """Each agent has 0.1 (e_i + 0.5 e_next), so a large part has 0.01 * 1.5^2 for each."""
    rng, count = np.random.default_rng(3), 300
    order = rng.permutation(count)
    dependence = Dependence([count], True, np.array([order, np.roll(order, -1)]))

    def sample():
        shocks, held = rng.normal(size=(2, 12, count)), np.empty((2, 12, count), np.float32)
        held[..., order] = 0.1 * (shocks + 0.5 * np.roll(shocks, -1, axis=-1))
        return 1 + held - held.mean(axis=-1, keepdims=True)

    assert_variance(dependence, (sample() for _ in range(TRIALS)), 0.0225)


def test_a_good_that_is_never_traded_has_no_variance_and_spoils_no_other():
    held = shared(np.random.default_rng(4), np.full(500, 2.0), 12)
    held[1] = held[1, 0]
    found = fluctuation_of(held, Dependence([500]))
    assert found.variance[1] < 1e-10
    assert abs(found.variance[0] - 0.5) < 4 * found.covariance[0, 0] ** 0.5


def test_a_census_takes_plain_snapshots_in_any_units():
    held = shared(np.random.default_rng(5), np.full(500, 2.0), 12)
    census = census_of(held.transpose(1, 2, 0) * [7, 0.01], Dependence([500], True))
    np.testing.assert_allclose(census.inequality, by_group(held, [500], True), 1e-3)
    errors = np.sqrt(np.diag(census.fluctuation.covariance))
    assert (abs(census.fluctuation.variance - 0.5) < 4 * errors).all()


def test_quantiles_are_those_of_the_pooled_holdings():
    """The poorest of 30 holds 3 times the first percentile. Within 4 standard errors of that."""
    held = np.random.default_rng(0).dirichlet(np.ones(30), 4000)[:, :, None]
    found = census_of(held, Dependence([30], True)).inequality[0, 0, STATISTICS.index("q01")]
    assert abs(found / (30 * (1 - 0.99 ** (1 / 29))) - 1) < 4 / 1200**0.5
