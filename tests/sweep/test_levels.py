"""No level is given where the constant of a good is arbitrary."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.integrate import quad

import sweep
from analysis.reweighting import values
from sweep.figures.choice import figures_of
from tests.helpers import ROOT, contents, custom, run, small
from tests.snapshots import analysed, errors_off, gammas, long_table, pairs

MEANS = np.array([2, 2.5, 3, 4])
# The utility of money triples at 1, and that of the good is flat.
STEPPED = """
def log_utility(holdings):
    return 1.1 if holdings[0] > 1 else 0.0
"""


def poisson(random, times, means):
    """The utility is 1 / x!, which is no power. The value is minus the log of the mean."""
    return 1.0 * random.multinomial(round(200 * means[0]), np.full(200, 0.005), times)[..., None]


@pytest.fixture(scope="module")
def unfit():
    return analysed(poisson, 200, means=MEANS, whole=True)


def assert_no_level_of_money(result):
    assert result.readings[["beta", "beta_err"]].isna().all(axis=None)
    assert result.entropy.drop(columns=["M", "G1"], errors="ignore").isna().all(axis=None)
    assert result.readings["beta_difference"].notna().all()
    row = sweep.compare(result).iloc[0]
    assert row[["temperature", "temperature_err", "eta", "eta_err"]].isna().all()
    assert result.summary["reweighting"]["powers"]["M"]["exponent"] is None
    assert "beta M / N" not in json.dumps(result.summary) and "left blank" in repr(result)


def test_levels_are_blank_and_differences_stay(unfit):
    assert_no_level_of_money(unfit)
    assert np.abs(errors_off(unfit, -np.log(MEANS / 2), "beta_difference")[1:]).max() < 4
    with pytest.raises(sweep.InputError, match="arbitrary constant, as no power law fits M"):
        unfit.predict(M=500)


def test_nothing_that_is_given_moves_with_the_constant(unfit, monkeypatch):
    def moved(*given, power_of=values.power_of):
        power = power_of(*given)
        return power._replace(constant=power.constant + 3)

    monkeypatch.setattr(values, "power_of", moved)
    other = analysed(poisson, 200, means=MEANS, whole=True)
    assert other.summary == unfit.summary
    for name in ("readings", "entropy", "misfit", "resamples", "utility"):
        assert_frame_equal(getattr(other, name), getattr(unfit, name))


def test_the_revealed_utility_keeps_only_its_curvature(unfit):
    curve = unfit.utility.query("holding < 7")
    exact = -np.log(curve["holding"].to_numpy()[2:] / curve["holding"].to_numpy()[1:-1])
    error = np.convolve(curve["log_utility_err"], [1, 2, 1], "valid")  # at most
    assert error.max() < 0.2
    assert (np.abs(np.diff(curve["log_utility"], 2) - exact) < 4 * error).all()
    assert unfit.utility["log_power"].isna().all()
    assert np.polyfit(unfit.utility["holding"], unfit.utility["log_utility"], 1) == pytest.approx(
        0, abs=1e-9
    )


def test_copies_meet_and_other_economies_are_refused(unfit):
    with pytest.warns(UserWarning, match="undecided"):
        met = sweep.contact((unfit, {"M": 400}), (replace(unfit), {"M": 800}))
    assert met.outcome["M"].to_numpy() == pytest.approx(600)
    assert met.outcome[["beta", "temperature", "temperature_err"]].isna().all(axis=None)
    exact = 200 * (quad(np.log, 3, 4)[0] - quad(np.log, 2, 3)[0])
    assert abs(met.entropy_gain - exact) < 4 * met.entropy_gain_err
    assert met.entropy_gain_err < 0.05 * exact
    for seed, draw in ((0, gammas(np.ones(200))), (1, poisson)):
        other = analysed(draw, 200, means=MEANS, seed=seed, whole=draw is poisson)
        with pytest.raises(sweep.InputError, match="contact with another economy would rest"):
            sweep.contact((other, {"M": 400}), (unfit, {"M": 800}))


def test_plots_show_differences_or_are_refused(unfit):
    axes = sweep.plot_values(unfit)
    assert axes.lines[0].get_ydata().tolist() == unfit.readings["beta_difference"].tolist()
    assert set(figures_of(unfit)) == {"values", "utility"}
    with pytest.raises(sweep.InputError, match="arbitrary constant"):
        sweep.plot_entropy(unfit)
    with pytest.raises(sweep.InputError, match="arbitrary constant"):
        sweep.plot_values(unfit, column="temperature")


@pytest.mark.filterwarnings("ignore:.*undecided")
def test_a_good_that_a_power_fits_keeps_its_levels():
    def both(random, times, point):
        money = gammas(np.full(200, 2.0))(random, times, point[:1])
        return np.dstack([money, poisson(random, times, point[1:])])

    means = [(m, g) for m in (1, 1.5, 2) for g in (2, 3)]
    result = analysed(both, 200, means=means, whole=[False, True])
    assert np.abs(errors_off(result, 400 / result.readings["M"])).max() < 4
    assert result.readings[["nu1", "nu1_err", "cov_beta_nu1"]].isna().all(axis=None)
    given = {"M", "G1", "temperature", "temperature_err", "money_capacity", "money_capacity_err"}
    assert set(result.entropy.dropna(axis=1, how="all")) == given
    assert result.goodness_of_fit is None
    state = result.predict(M=250, G1=500).dropna()
    assert set(state.index) == given | {"beta", "beta_err"}
    assert abs(state["beta"] - 1.6) < 4 * state["beta_err"]

    other = analysed(gammas(np.full(200, 2.0)), 200, means=[1, 1.5, 2], seed=1)
    met = sweep.contact((result, {"M": 220, "G1": 500}), (other, {"M": 380})).outcome
    assert (abs(met["M"] - 300) < 4 * met["M_err"]).all() and met["price1"].isna().all()


def test_holdings_that_take_two_values_fix_no_constant():
    def draw(random, times, means):
        row = np.arange(200) < 200 * means[0]
        return random.permuted(np.tile(row, (times, 1)), axis=1)[..., None].astype(float)

    assert_no_level_of_money(analysed(draw, 200, means=[0.3, 0.5], whole=True))


def test_a_record_has_no_level_in_its_folder(tmp_path):
    table = long_table(poisson, 200, means=MEANS)
    result = sweep.analyse(table, tmp_path, holdings=["Wealth"], figures=False)
    assert_no_level_of_money(loaded := sweep.load(tmp_path))
    for name in ("readings", "resamples", "utility"):
        assert_frame_equal(getattr(loaded, name), getattr(result, name), check_exact=True)
    assert pd.read_csv(tmp_path / "entropy.csv")["temperature"].isna().all()
    with pytest.raises(sweep.InputError, match="reweighting gave no level"):
        sweep.analyse(tmp_path / "readings.csv")


def test_an_older_folder_loses_its_levels_as_it_opens(tmp_path):
    folder = shutil.copytree(ROOT / "tests/released/format-4/model", tmp_path / "model")
    path = folder / "summary.json"
    path.write_text(path.read_text().replace('"fits": true', '"fits": false'))
    before = contents(folder)
    assert_no_level_of_money(result := sweep.load(folder))
    assert result.utility["log_utility"].isna().all()
    assert contents(folder) == before


@pytest.mark.figures
@pytest.mark.long
def test_a_family_has_no_level_and_refuses_experiments(tmp_path):
    grid = {"M": [100, 150], "G1": [100, 150]}
    keys = small(agents=[custom(STEPPED, 100)], grid=grid) | {"vary": {"run.seed": [1, 2]}}
    family = run(tmp_path, keys, meter="reweighting", precision=0.01)
    assert family.table[["temperature", "eta"]].isna().all(axis=None)
    result = family.results[0]
    assert_no_level_of_money(result)
    assert np.abs(errors_off(result, 100 / result.readings["G1"], "nu1")).max() < 4
    page = (result.folder / "report.html").read_text("utf-8")
    assert 'alt="Values"' in page and 'alt="Entropy"' not in page and 'alt="Prices"' not in page
    assert 'alt="Entropy"' not in (tmp_path / "index.html").read_text("utf-8")
    with pytest.raises(sweep.InputError, match="arbitrary constant"):
        sweep.experiment(result, "ramp")


@pytest.mark.long
def test_a_model_in_which_no_one_pays_a_last_coin(tmp_path):
    rule = "np.where(u < 0.5, a - 2 * (a > 2), a + 2 * (b > 2))"
    result = run(tmp_path, pairs(rule, means=(3, 4, 6), unit=2))
    assert np.abs(errors_off(result, np.log1p(2 / np.array([1, 2, 4])) / 2)).max() < 4
