import numpy as np
import pytest
from scipy import linalg, stats

import sweep
from analysis.surfaces import surface_of
from tests.helpers import gloves, table_of

EVEN = np.linspace(500, 2500, 11)
PLANE = [[1000], EVEN, EVEN]


def test_chi_square_equals_the_dense_formula():
    table = table_of([EVEN[:4], EVEN[:5], EVEN[:3]], noise=0.01, correlation=0.7).drop([7, 31])
    result = sweep.analyse(table)
    fit = surface_of(result).fit
    loops = linalg.null_space(fit.edges.graph.incidence.toarray().T)
    covariance = (fit.edges.noise @ fit.edges.noise.T).toarray() + np.diag(
        fit.edges.smooth_truncation + fit.floor
    )
    sums = loops.T @ fit.edges.increments
    test = result.summary["path_independence"]
    assert test["dof"] == loops.shape[1]
    assert test["chi2"] == pytest.approx(
        sums @ np.linalg.solve(loops.T @ covariance @ loops, sums), 1e-5
    )


@pytest.mark.long
def test_p_values_are_uniform_when_there_is_an_entropy():
    tables = (table_of(PLANE, noise=0.002, seed=seed, correlation=0.8) for seed in range(100))
    summaries = [sweep.analyse(table).summary for table in tables]
    p_values = [summary["path_independence"]["p_value"] for summary in summaries]
    assert stats.kstest(p_values, "uniform").pvalue > 1e-4  # 3.9 standard errors
    assert all(summary["concave"] for summary in summaries)


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-6])
@pytest.mark.parametrize("levels", [EVEN, EVEN[::3], EVEN[::5], EVEN[::10]], ids=len)
def test_integration_error_is_not_taken_for_a_failure(noise, levels):
    result = sweep.analyse(table_of([[1000], levels, 1.3 * levels], noise=noise))
    assert result.verdicts[0].holds
    assert result.summary["concave"] is not False
    assert result.summary["edge_integration_error"] > result.summary["edge_noise"]


def test_exact_values_beside_noisy_ones():
    table = table_of([EVEN, EVEN, [900]], noise=0.002).assign(
        beta=lambda t: 3000 / t["M"], beta_err=0.0
    )
    result = sweep.analyse(table, agents=1000)
    assert 1e-4 < result.summary["path_independence"]["p_value"] < 1 - 1e-4
    assert result.summary["pure_money"]["eta"] == pytest.approx(3)


def test_a_rotation_of_one_percent_is_rejected():
    def turned(totals):
        around = np.c_[0 * totals[:, 0], 1500 - totals[:, 2], totals[:, 1] - 1500] / 1000
        return gloves(totals) * (1 + 0.01 * around)

    result = sweep.analyse(table_of(PLANE, turned, noise=0.002))
    assert result.summary["path_independence"]["p_value"] < 0.001
    assert "not path independent" in result.verdicts[0].sentence


def test_the_misfit_map_points_at_the_fault():
    table = table_of(PLANE, noise=0.002)
    table.loc[(table["G1"] == 1900) & (table["G2"] == 900), "nu1"] *= 1.1
    misfit = sweep.analyse(table).misfit
    worst = misfit.loc[misfit["z"].abs().nlargest(4).index]
    assert len(misfit) == 100
    assert (set(worst["G1"]), set(worst["G2"])) == ({1700, 1900}, {700, 900})


def quadratic(coupling):
    """Curves down along both axes; a saddle along the diagonal if the coupling is over 1."""
    return lambda totals: (
        5 + totals @ np.array([[0, 0, 0], [0, -1, coupling], [0, coupling, -1]]) / 1000
    )


@pytest.mark.parametrize("noise", [None, 0, 0.002])
@pytest.mark.parametrize(("coupling", "concave"), [(1.3, False), (0.7, True), (1.0, True)])
def test_concavity_looks_in_every_direction(coupling, concave, noise):
    result = sweep.analyse(table_of(PLANE, quadratic(coupling), noise))
    assert result.summary["concave"] is concave
    assert ("not concave" in result.verdicts[1].sentence) is not concave


def test_a_saddle_shows_on_a_fine_noisy_grid():
    fine = np.linspace(1400, 1600, 41)
    assert (
        sweep.analyse(table_of([[1000], fine, fine], quadratic(1.5), 0.001)).summary["concave"]
        is False
    )


def test_noise_that_swamps_the_curvature_gives_no_verdict():
    verdict = sweep.analyse(table_of(PLANE, noise=0.3)).verdicts[1]
    assert verdict.holds is None
    assert "not enough data" in verdict.sentence


def test_without_errors_it_gives_what_it_can():
    result = sweep.analyse(table_of(PLANE)[["G1", "G2", "nu1", "nu2"]])
    assert 0 < result.goodness_of_fit < 1e-7
    assert result.entropy["S_err"].isna().all()
    assert result.summary["path_independence"]["p_value"] is None
    assert "the readings have no errors" in result.verdicts[0].sentence
    assert "no error bars" in repr(result)
