"""Holdings from a run to its tables and plots, in new folders and in those of format 1."""

import json
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import sweep
from analysis.surfaces import exact_laws_of
from sweep import plot_fluctuations, plot_history, plot_holdings, plot_lorenz, plot_utility
from sweep.figures.choice import for_drawing
from sweep.results import exact
from tests.helpers import ROOT, contents, custom, run, small

GROUPS = [{"kind": "cobb-douglas", "count": 150, "eta": n, "alpha": n} for n in (1, 3)]


@pytest.fixture(scope="module")
def mixture(tmp_path_factory):
    return run(tmp_path_factory.mktemp("mixture"), small(agents=GROUPS), figures=False)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_a_mixture_holds_and_fluctuates_as_its_formulas_say(mixture):
    """Within 4 standard errors, and 5 for the largest of 36 misses."""
    table = mixture.holdings
    assert len(table) == 9 * 3 * 2
    assert_frame_equal(sweep.load(mixture.folder).holdings, table)
    groups = table[table["group"] != "all"]
    misses = (groups["gini"] - groups["group"].map({"0": 0.5, "1": 0.3125})) / groups["gini_err"]
    assert misses.abs().max() < 5
    assert abs(misses.mean()) < 4 / np.sqrt(len(misses))
    money = table.query("good == 'M' and group == 'all'")
    assert money["mean"].to_numpy() == pytest.approx(money["M"] / 300)
    found = mixture.summary["fluctuations"]
    assert abs(found["ratio"] - 1) < 4 * found["ratio_err"] < 0.05


@pytest.mark.parametrize(
    ("agents", "ratio"),
    [({"kind": "anchored"}, 1.54), ({"kind": "interdependent", "comparison": "tanh"}, 1.0)],
)
def test_the_ratio_of_agents_with_no_exact_answer(tmp_path, agents, ratio):
    grid = {"M": 1000, "G1": [700, 850, 1000, 1200, 1400]}
    keys = small(agents=[agents | {"count": 1000}], grid=grid, run={"precision": 0.004})
    result = run(tmp_path, keys, replicas=12)
    found = result.summary["fluctuations"]
    assert abs(found["ratio"] - ratio) < 4 * found["ratio_err"] < 0.06
    assert "fluctuat" not in result.summary["verdict_sentence"]


def test_plots_show_the_nearest_point_and_the_exact_law(mixture):
    ax = plot_holdings(mixture, good="G1", at={"G1": 390})
    assert ax.get_title() == "$M$ = 200, $G_1$ = 400"
    for line, shape in zip(ax.lines, (1, 3), strict=False):
        x, density = line.get_data()
        assert density == pytest.approx(stats.gamma(shape, scale=2 / 3).pdf(x), rel=0.01)
    shares, owned = plot_lorenz(mixture, good="M").lines[1].get_data()
    assert owned == pytest.approx(stats.gamma(2).cdf(stats.expon.ppf(shares)), abs=0.01)
    predicted, observed = plot_fluctuations(mixture).lines[1].get_data()
    assert np.mean(observed / predicted) == pytest.approx(1, abs=0.05)
    for call, words in [
        (lambda: plot_holdings(mixture, good="G2"), "choose from M, G1"),
        (lambda: plot_lorenz(mixture, at={"M": -1}), "above 0"),
        (lambda: plot_history(mixture), "only unsound"),
    ]:
        with pytest.raises(sweep.InputError, match=words):
            call()


def test_each_groups_utility_is_drawn(mixture):
    flat, rising = (line.get_xydata().T for line in plot_utility(mixture, good="G1").lines)
    assert flat[1] == pytest.approx(1)
    assert rising[1] == pytest.approx((rising[0] / rising[0].max()) ** 2)


def test_a_sound_point_shows_its_two_starts_coming_together(mixture):
    """The Gini of 300 agents scatters by 0.015, so two differ by under 4 standard errors, 0.085."""
    ax = plot_history(sweep.load(mixture.folder), show="starts")
    equal, unequal = (line.get_ydata() for line in ax.lines[:2])
    assert ax.get_title() == "$M$ = 200, $G_1$ = 200"
    assert (equal[0] < 0.3, unequal[0] > 0.6, abs(equal[-1] - unequal[-1]) < 0.085) == (True,) * 3


def test_the_free_energy_is_taken_at_the_measured_values(mixture):
    """Minus the free energy is then 600 (log(1 / beta) + log(1 / nu1)), but for a constant."""
    free = -600 * np.log(mixture.readings[["beta", "nu1"]]).sum(axis=1)
    found = mixture.summary["goodness_of_agreement_free_energy"]
    assert found == pytest.approx(np.var(mixture.entropy["S"] - free) / np.var(free))


def test_there_is_no_agreement_by_free_energy_where_that_is_not_the_entropy(tmp_path):
    keys = small(agents=[{"kind": "satiable", "count": 200}], grid={"M": 200, "G1": [100, 150]})
    summary = run(tmp_path, keys).summary
    assert summary["goodness_of_agreement"] > 0
    assert summary["goodness_of_agreement_free_energy"] is None


@pytest.mark.long
def test_a_plot_runs_none_of_a_folders_code(tmp_path, monkeypatch):
    result = run(tmp_path, small(agents=[custom(count=100)], grid={"M": [100, 200], "G1": 100}))
    assert len(exact_laws_of(for_drawing(result, run_code=True), {})) == 2
    monkeypatch.delattr(exact, "exact_answer")
    assert not plot_holdings(sweep.load(tmp_path)).lines
    with pytest.raises(sweep.InputError, match="in the report alone"):
        plot_utility(sweep.load(tmp_path))


@pytest.mark.figures
@pytest.mark.long
def test_an_unsound_point_keeps_its_history(tmp_path):
    keys = small(grid={"M": 100, "G1": 100}, run={"precision": 1e-6, "budget": 1e6})
    history = run(tmp_path, keys | {"agents": [{"kind": "anchored", "count": 200}]}).history
    equal, unequal = (history.query(f"replica == {k}")["gini_M"].dropna() for k in (0, 1))
    assert equal.iloc[0] < equal.iloc[-1]
    assert equal.iloc[-1] == pytest.approx(unequal.iloc[-1], abs=0.15)
    assert history["beta"].mean() == pytest.approx(3.7, rel=0.1)
    assert 'alt="History"' in (tmp_path / "report.html").read_text("utf-8")
    assert plot_history(sweep.load(tmp_path), show="values").has_data()


@pytest.mark.long
def test_a_folder_of_format_1_says_what_it_lacks_and_gains_it_with_a_replica(tmp_path):
    folder = shutil.copytree(ROOT / "tests/released/format-1/mixture", tmp_path / "old")
    old, before = sweep.load(folder), contents(folder / "parts")
    assert old.holdings is None
    assert "keeps no holdings" in repr(old)
    with pytest.raises(sweep.InputError, match="keeps no holdings"):
        plot_holdings(old)
    resumed = sweep.run(folder / "spec.toml", folder, progress=False)
    assert resumed.holdings is None
    assert "This folder keeps no holdings" in repr(resumed)

    extended = sweep.run(folder / "spec.toml", folder, replicas=3, progress=False)
    assert json.loads((folder / "run.json").read_text())["format_version"] == 5
    assert len(extended.holdings.drop_duplicates(["M", "G1"])) == 4
    assert extended.summary["fluctuations"]["ratio"] > 0
    assert before.items() <= contents(folder / "parts").items()
    mixed = pd.read_parquet(folder / "parts")
    assert mixed["holdings"].isna().sum() == sum(len(pd.read_parquet(path)) for path in before)
    assert mixed["holdings"].notna().any()
