"""Responses and the fluctuation test on exact data, with bends of any sharpness."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from analysis.curvature.variances import Variances
from analysis.interpolation.surface import Surface
from analysis.outcomes import Outcome
from analysis.readings import Readings
from analysis.verdicts.evidence import Evidence, Run
from analysis.verdicts.fluctuations import judge
from analysis.wording.fluctuations import of_fluctuations
from tests.helpers import gloves, table_of

N, LEVELS = 1000, np.geomspace(500, 2500, 9)
EXPONENTS = np.array([2.0, 3.0, 1.5])


def cobb_douglas(totals):
    return N * EXPONENTS / totals


def formulas(m, g1, g2):
    goods = np.array([g1, g2])
    prices = EXPONENTS[1:] / goods * m / EXPONENTS[0]
    matrix = np.outer(goods, 1 / prices) * (EXPONENTS[1:] / EXPONENTS.sum() - np.eye(2))
    names = [f"flexibility_{i}_{j}" for i in (1, 2) for j in (1, 2)]
    return pd.Series([N * EXPONENTS[0], *matrix.ravel()], ["money_capacity", *names])


def test_responses_match_their_formulas_and_their_errors_cover():
    misses = []
    for seed in range(4):
        result = sweep.analyse(table_of([LEVELS] * 3, cobb_douglas, 0.002, seed, correlation=0.5))
        rows = [row for _, row in result.entropy.iloc[seed::7].iterrows()]
        for row in [*rows, result.predict(M=777, G1=1234, G2=2400)]:
            truth = formulas(*row[["M", "G1", "G2"]])
            misses.append((row[truth.index] - truth) / row[truth.index + "_err"].to_numpy())
    assert np.abs(misses).max() < 5
    assert np.abs(np.std(misses, axis=0) - 1).max() < 4 / np.sqrt(2 * len(misses))


def test_flexibility_is_the_change_of_goods_with_prices_at_fixed_entropy():
    """Against a step along the exact surface of goods that are not separable."""
    state = np.array([1000.0, 900.0, 1400.0])
    got = sweep.analyse(table_of([LEVELS] * 3, noise=0.0)).predict(M=1000, G1=900, G2=1400)

    def prices(totals):
        return (values := gloves(totals[None])[0])[1:] / values[0]

    steps = 1e-3 * np.column_stack([-prices(state), np.eye(2)])
    truth = np.linalg.inv([(prices(state + s) - prices(state - s)) / 2e-3 for s in steps])
    for (i, j), exact in np.ndenumerate(truth):
        name = f"flexibility_{i + 1}_{j + 1}"
        assert abs(got[name] - exact) < 2 * got[f"{name}_err"] < 0.02 * abs(exact)


@pytest.mark.parametrize(
    ("axes", "expected"),
    [([LEVELS, LEVELS, [9]], ["money_capacity"]), ([[9], LEVELS, LEVELS], [])],
)
def test_a_response_is_given_only_with_the_axes_that_it_needs(axes, expected):
    table = sweep.analyse(table_of(axes, cobb_douglas)).entropy
    assert list(table.filter(regex=r"(capacity|flexibility_._.)$")) == expected
    assert table.filter(like="capacity_err").isna().all(axis=None)


def finding(levels, width=1.0, jump=0.0, noise=0.002, ratios=(1, 1), seed=0, shortfall=0.0):
    """A scaled value of `jump` passes from good 1 to money, over `width` in log(G1 / M)."""
    rng = np.random.default_rng(seed)
    totals = np.stack(np.meshgrid(levels, levels, indexing="ij"), -1).reshape(-1, 2)
    share = stats.logistic.cdf(np.diff(np.log(totals)) + 0.13, scale=width)
    scaled = np.hstack([3 + jump * share, 2 + jump * (1 - share)])
    variance = ratios * (totals / N) ** 2 / abs(scaled + jump * share * (1 - share) / width)

    def noisy(x, size):
        return x * (1 + size * rng.normal(size=x.shape)), (size * x)[:, :, None] ** 2 * np.eye(2)

    read = Readings(totals, *noisy(N * scaled / totals, noise), np.ones(len(totals), bool))
    seen = Variances(*noisy(variance, 0.012), shortfall + 0 * variance, 0 * variance)
    singles = pd.DataFrame({"M": totals[:, 0], "G1": totals[:, 1]} | seen.columns())
    evidence = Evidence(read, Surface(read, ""), None, N, Run(singles))
    result = judge(evidence)
    words = of_fluctuations(result, evidence)
    return SimpleNamespace(outcome=result.outcome, numbers=words.numbers, sentence=words.sentence)


@pytest.mark.parametrize("noise", [0.0, 0.002])
@pytest.mark.long
def test_p_values_are_uniform_on_a_smooth_surface(noise):
    found = [finding(LEVELS, 1.0, 4.0, noise, seed=seed).numbers for seed in range(60)]
    assert stats.kstest([numbers["p_value"] for numbers in found], "uniform").pvalue > 0.001
    assert np.median([numbers["ratio_err"] for numbers in found]) < 0.002


@pytest.mark.parametrize("noise", [0.0, 0.002])
@pytest.mark.parametrize("width", [0.3, 0.1, 0.03, 0.003])
def test_a_bend_that_the_grid_cannot_follow_is_no_failure(width, noise):
    bunched = np.r_[500, 501, 502, 900, 1500, 1501, 2500]
    for seed, levels in enumerate([*(np.geomspace(500, 2500, n) for n in (2, 3, 5, 11)), bunched]):
        numbers = finding(levels, width, 10.0, noise, seed=seed).numbers
        assert abs(numbers["ratio"] - 1) < 4 * numbers["ratio_err"]
    assert finding(LEVELS, width, 10.0, noise, ratios=(1.05, 1.05)).outcome is Outcome.FAILS


def test_a_kink_lost_in_the_noise_of_each_edge_is_no_failure():
    assert all(
        finding(LEVELS, 0.003, 0.06, seed=seed).outcome is Outcome.HOLDS for seed in range(20)
    )


def test_edges_on_which_s_curves_upward_predict_no_variance():
    """The ratio is -1 on them, and between that and 1 on the few edges beside them."""
    assert finding(np.geomspace(500, 2500, 31), 0.1, -1.9).numbers["ratio"] > 0.95


def test_departures_of_opposite_sign_do_not_cancel():
    found = finding(LEVELS, ratios=(0.97, 1.03))
    assert found.outcome is Outcome.FAILS
    money = found.numbers["totals"]["M"]
    assert abs(money["ratio"] - 0.97) < 4 * money["ratio_err"]
    assert found.numbers["ratio"] == pytest.approx(
        (money["ratio"] + found.numbers["totals"]["G1"]["ratio"]) / 2
    )
    assert "the theory does not need" in found.sentence


def test_a_ratio_that_differs_over_the_grid_is_not_stated_as_one_number():
    ratios = np.column_stack([np.ones(81), np.tile(np.linspace(0.8, 0.2, 9), 9)])
    found = finding(LEVELS, ratios=ratios)
    money, good = found.numbers["totals"].values()
    assert found.outcome is Outcome.FAILS
    assert money["ratio_err"] < 0.005
    assert 0.15 < good["ratio_err"] < 0.2  # the edges' ratios have a spread of 0.17
    assert "Along G1 the ratio differs" in found.sentence
    for seed in range(20):
        assert "differs" not in finding(LEVELS, ratios=(0.5, 1.5), seed=seed).sentence


def test_a_shortfall_widens_the_error_and_a_great_one_leaves_it_untested():
    assert finding(LEVELS, ratios=(0.95, 0.95), shortfall=0.05).outcome is Outcome.HOLDS
    assert finding(LEVELS, ratios=(0.1, 0.1), shortfall=1.0).outcome is Outcome.NOT_MADE
