import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from analysis.exact.agreement import goodness_of_agreement
from analysis.fit import system as fit
from tests.helpers import gloves_entropy, table_of

EVEN = np.linspace(500, 2500, 11)
PLANE = [[1000], EVEN, EVEN]
LEVELS = st.lists(st.integers(5, 30), min_size=2, max_size=5, unique=True)


def papers_ratio(table):
    """RSS and TSS straight from the paper's definition, with a dense solver."""
    totals, values = table[["M", "G1", "G2"]].to_numpy(), table[["beta", "nu1", "nu2"]].to_numpy()
    places = np.column_stack([np.unique(x, return_inverse=True)[1] for x in totals.T])
    step = places[None] - places[:, None]
    tail, head = np.nonzero((abs(step).sum(axis=2) == 1) & (step.sum(axis=2) == 1))
    changes = ((values[tail] + values[head]) / 2 * (totals[head] - totals[tail])).sum(axis=1)
    matrix = np.eye(len(table))[head] - np.eye(len(table))[tail]
    residual = changes - matrix @ np.linalg.lstsq(matrix, changes, rcond=None)[0]
    return residual @ residual, changes @ changes


@given(LEVELS, LEVELS, LEVELS, st.integers(0, 100))
def test_rss_and_tss_are_the_papers_on_any_grid_with_holes(first, second, third, seed):
    table = table_of([100 * np.array(x) for x in (first, second, third)], noise=0.01, seed=seed)
    table = table.sample(frac=0.9, random_state=seed)
    summary = sweep.analyse(table).summary
    rss, tss = papers_ratio(table)
    assert (summary["rss"], summary["tss"]) == pytest.approx((rss, tss), rel=1e-8)
    assert summary["goodness_of_fit"] == pytest.approx(rss / tss, rel=1e-8)


def test_the_high_order_rule_removes_the_trapezoids_bias():
    entropy = sweep.analyse(table_of(PLANE)).entropy
    exact = gloves_entropy(entropy).to_numpy()
    assert goodness_of_agreement(entropy["S"].to_numpy(), exact) < 1e-10
    assert goodness_of_agreement(entropy["S_trapezoid"].to_numpy(), exact) > 1e-6
    assert entropy["S"][0] == entropy["S_trapezoid"][0] == 0


def test_bunched_points_do_not_magnify_the_noise():
    bunched = [500, 1000, 1000.5, 1001, 1001.5, 2000]
    result = sweep.analyse(table_of([[1000], bunched, bunched], noise=0.002))
    entropy, exact = result.entropy, gloves_entropy(result.entropy)
    assert result.summary["edge_noise"] < 0.002 * np.sqrt(result.summary["tss"] / 60)  # 60 edges
    assert (abs(entropy["S"] - (exact - exact[0])) <= 4 * entropy["S_err"]).all()
    assert entropy["S_err"].max() < 100


@pytest.mark.long
def test_s_err_is_the_scatter_of_s():
    """Within 4 standard errors of a spread over 100 seeds."""
    axes = [[1000], EVEN[::2], EVEN[::2]]
    fits = [
        sweep.analyse(table_of(axes, noise=0.01, seed=k, correlation=0.8)).entropy
        for k in range(100)
    ]
    ratio = np.std([f["S"] for f in fits], axis=0)[1:] / fits[0]["S_err"][1:]
    assert (abs(ratio - 1) < 4 / np.sqrt(2 * 99)).all()


def steep(totals):
    """Good 1 has a floor at 300, just under the grid."""
    return 3000 / (totals - [0, 300, 0])


def test_integration_error_does_not_average_out_over_parallel_edges():
    """S is within 3 of its errors, however many lines repeat the same coarse steps."""
    errors = []
    for lines in (3, 27):
        axes = [[1000], np.geomspace(400, 2500, 5), np.geomspace(500, 2500, lines)]
        entropy = sweep.analyse(table_of(axes, steep, noise=1e-5)).entropy
        exact = 3000 * np.log((entropy["G1"] - 300) * entropy["G2"] / (100 * 500))
        assert (abs(entropy["S"] - exact)[1:] < 3 * entropy["S_err"][1:]).all()
        errors.append(entropy["S_err"].iloc[-1])
    assert errors[0] == pytest.approx(errors[1], rel=0.01)


def test_a_coarse_grid_draws_a_caution():
    def cautioned(low, points, noise):
        axes = [[1000], np.geomspace(low, 2500, points), [500, 1000]]
        return "spacing of the sound points" in repr(
            sweep.analyse(table_of(axes, steep, noise=noise))
        )

    assert cautioned(400, 5, 0.002)
    assert not cautioned(1000, 11, 0.002)
    exact = table_of(PLANE, lambda totals: 3000 / totals, noise=0.0)  # leaves only rounding
    assert "spacing" not in repr(sweep.analyse(exact))


def test_probes_give_the_same_errors_as_exact_propagation(monkeypatch):
    table = table_of(PLANE, noise=0.01, correlation=-0.4)
    exact = sweep.analyse(table).entropy["S_err"][1:]
    monkeypatch.setattr(fit, "_EXACT_UP_TO", 0)
    ratio = sweep.analyse(table).entropy["S_err"][1:] / exact
    assert (abs(ratio - 1) < 4 / np.sqrt(2 * fit._PROBES)).all()


def test_a_wild_reading_with_a_wide_error_bar_has_little_say():
    table = table_of(PLANE, noise=1e-4)
    table.loc[60, ["nu1", "nu1_err"]] = 1.5 * table["nu1"][60], 0.5 * table["nu1"][60]
    entropy = sweep.analyse(table).entropy
    exact = gloves_entropy(entropy) - gloves_entropy(entropy)[0]
    assert abs(entropy["S"] - exact).max() < 2 < abs(entropy["S_trapezoid"] - exact).max() / 20


def test_one_axis_has_no_loops_and_says_so():
    result = sweep.analyse(table_of([[1000], EVEN, [900]], noise=0.002))
    assert result.goodness_of_fit is None
    assert result.summary["path_independence"] == {"dof": 0} | dict.fromkeys(
        ["chi2", "p_value", "size", "departure", "departure_err", "departure_range"]
    )
    assert "Path independence was not tested" in result.verdicts[0].sentence
    assert result.entropy["S"].is_monotonic_increasing


@pytest.mark.parametrize("sound", [[], [5], [0, 12], [0, 1]], ids=str)
def test_too_few_sound_points_give_no_verdict_and_no_crash(sound):
    table = table_of(PLANE, noise=0.002).assign(status="drifting: x")
    table.loc[sound, "status"] = "ok"
    result = sweep.analyse(table)
    assert result.goodness_of_fit is None
    assert result.verdicts[0].holds is None


def test_unsound_and_missing_points_are_named_and_left_out():
    table = table_of(PLANE, noise=0.002).assign(status="OK")
    spoilt = table.copy()
    spoilt.loc[40, ["nu1", "status"]] = 1e6, "drifting: it did"
    spoilt.loc[70, "nu2"] = np.nan
    result = sweep.analyse(spoilt)
    assert result.summary["rss"] == sweep.analyse(table.drop([40, 70])).summary["rss"]
    assert result.entropy["S"].isna().to_numpy().nonzero()[0].tolist() == [40, 70]
    assert "drifting: it did\n    at M = 1000, G1 = 1100, G2 = 1900" in repr(result)


def test_a_point_that_no_edge_reaches_has_no_entropy():
    result = sweep.analyse(table_of(PLANE, noise=0.002).drop([1, 11]))
    assert result.entropy["S"].isna().tolist() == [True] + [False] * 118
    assert result.summary["reference"] == {"M": 1000, "G1": 500, "G2": 900}
    assert "no edges join" in repr(result)


def test_temperature_and_prices_carry_the_covariance():
    row = {"M": 1, "G1": 1, "beta": 2, "nu1": 6, "beta_err": 0.02, "nu1_err": 0.06}
    for correlation, price_error in ((0, 0.03 * np.sqrt(2)), (1, 0)):
        table = pd.DataFrame([row | {"cov_beta_nu1": correlation * 0.02 * 0.06}])
        found = sweep.analyse(table).entropy.iloc[0]
        names = ["temperature", "temperature_err", "price1", "price1_err"]
        assert found[names].tolist() == pytest.approx([0.5, 0.005, 3, price_error], abs=1e-8)
