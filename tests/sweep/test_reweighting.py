"""Whole runs with the reweighting meter. Values are held to 4 standard errors."""

import numpy as np
import pandas as pd
import pytest

import sweep
from analysis.predictions.caveats import PredictionWarning
from analysis.verdicts.evidence import Run
from sweep.results.analysing import analyse_run
from sweep.results.replicas import taken_by
from sweep.schedule.plan import Plan
from sweep.spec.schema import axes_of, configuration_of
from sweep.store.run import open_store
from tests.helpers import ROOT, custom, run, small
from tests.models import modelled
from tests.snapshots import errors_off, pairs

COIN = "np.where(u < 0.5, a - (a > {floor}), a + (b > {floor}))"


def holds(result):
    return {verdict.test: verdict.holds for verdict in result.verdicts}


@pytest.mark.figures
@pytest.mark.long
def test_coins_with_debt_from_the_start_to_a_prediction(tmp_path):
    keys = pairs(COIN.format(floor=-1), means=(-0.25, 0, 0.5, 1), floor=-1)
    result, above = run(tmp_path, keys), np.array([0.75, 1, 1.5, 2])
    assert result.spec.economy.found.whole == (True,)
    assert result.summary["verdict"] == "supported" and holds(result)["start independence"]
    # Pairs that always trade if they can weigh a holding on the floor as any other.
    assert np.abs(errors_off(result, np.log1p(1 / above))).max() < 4
    held = result.holdings.query("group == 'all'")
    assert held["mean"].to_numpy() == pytest.approx(above - 1, abs=1e-5)
    assert held["q01"].to_numpy() == pytest.approx(-1)
    assert result.utility["holding"].min() == -1

    loaded = sweep.load(tmp_path)
    state = loaded.predict(M=100)
    pd.testing.assert_series_equal(state, result.predict(M=100))
    assert state["M"] == 100 and abs(state["beta"] - np.log1p(0.8)) < 4 * state["beta_err"]
    met = sweep.contact((loaded, {"M": -100}), (loaded, {"M": 300}))
    assert met.start["M"].tolist() == [-100, 300]
    assert met.outcome["M"].to_numpy() == pytest.approx(100, abs=0.1)
    with pytest.raises(sweep.InputError, match="from -100 to 400"):
        loaded.predict(M=-101)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The revealed utility" in page and "rests on the convention" in page
    assert (tmp_path / "figures/utility.png").exists() and (tmp_path / "utility.parquet").exists()


def test_a_point_is_added_without_measuring_the_rest_again(tmp_path):
    keys = small(agents=[{"kind": "cobb-douglas", "count": 400, "eta": 2}], grid={"M": [200, 400]})
    run(tmp_path / "a", keys, meter="reweighting")
    before = open_store(tmp_path / "a").read()
    keys["grid"]["M"].append(300)
    extended, fresh = (run(tmp_path / name, keys, meter="reweighting") for name in "ab")
    after = open_store(tmp_path / "a").read()
    assert (len(before), len(after)) == (4 + 2, 6 + 3) and set(before["seconds"]) < set(
        after["seconds"]
    )
    pd.testing.assert_frame_equal(extended.readings, fresh.readings)
    assert np.abs(errors_off(extended, 800 / extended.readings["M"])).max() < 4
    found = holds(extended)
    assert found["one law"] and found["exact answer"] and found["concavity"] is None

    again = sweep.analyse(tmp_path / "a/readings.csv")  # which has lost the holdings
    assert again.summary["verdict"] == "undecided" and holds(again)["concavity"] is None


def test_it_aims_at_the_precision(tmp_path):
    keys = small(agents=[{"kind": "cobb-douglas", "count": 100, "eta": 1}], grid={"M": [100, 200]})
    read = run(tmp_path, keys, meter="reweighting", precision=0.001).readings
    assert (read["beta_err"] / read["beta"]).between(0.0004, 0.0014).all()


def test_a_small_economy_at_a_loose_precision_is_still_watched_long_enough_to_test(tmp_path):
    keys = small(agents=[{"kind": "cobb-douglas", "count": 50, "eta": 1}], grid={"M": [50, 100]})
    result = run(tmp_path, keys, meter="reweighting", precision=0.1)
    assert result.summary["reweighting"]["size"] < 0.07


def test_errors_that_miss_the_precision_are_said_to(tmp_path):
    keys = small(agents=[{"kind": "cobb-douglas", "count": 200}], grid={"M": [200, 400]})
    store = open_store(run(tmp_path, keys, meter="reweighting").folder)
    assert "The widest error" not in repr(analyse_run(store))
    table, made = analyse_run(store).readings, configuration_of(store.spec)
    film = taken_by(Plan(store.spec, rows := store.read()), store.spec.meter.checks(made)[0].series)
    tight = store.spec.meter.estimate(table, Run(rows[rows["replica"] < 2**30]), [film], made, 1e-4)
    assert "The widest error" in tight.notes[0]


@pytest.mark.long
def test_a_cap_is_neither_started_above_nor_taken_for_a_bend(tmp_path):
    rule = "np.where(np.maximum(u, 1 - u) * (a + b) > 3, a, u * (a + b))"
    result = run(tmp_path, pairs(rule, means=(1, 1.5, 1.8)))
    beta, error = result.readings["beta"].to_numpy(), result.readings["beta_err"].to_numpy()
    assert (np.abs(beta - [0.7164, 0, -0.4100]) < 4 * error).all()
    assert result.summary["reweighting"]["powers"]["M"]["fits"] and holds(result)["one law"]


@pytest.mark.long
def test_a_cap_that_is_kept_by_drawing_again_does_not_hang_the_start(tmp_path):
    made = "self.split = lambda s: next(x for x in iter(lambda: rng.random() * s, None) if "
    made += "max(x, s - x) <= 4)"
    result = run(tmp_path, pairs("np.array([*map(self.split, a + b)])", made, means=(1, 1.5)))
    assert not result.spec.economy.found.fortunes and result.unsound.empty


def test_savers_are_undecided_and_predict_only_contact_between_copies(tmp_path):
    result = run(tmp_path, pairs("(a + u * (a + b)) / 2"))
    assert (result.summary["verdict"], holds(result)["one law"]) == ("undecided", False)
    assert 0.03 < result.summary["reweighting"]["size"] < 0.07
    assert "Do not quote them" in repr(result)
    assert "do not quote" in sweep.plot_values(result).get_title()
    with pytest.raises(sweep.InputError, match="arbitrary constant"):
        result.predict(M=600)
    with pytest.warns(PredictionWarning, match="one law"):
        sweep.contact((result, {"M": 500}), (result, {"M": 700}))


@pytest.mark.long
def test_drawn_traits_are_the_same_at_every_point_and_the_trade_is_not(tmp_path):
    made = "self.eta = rng.uniform(1, 4, n)"
    result = run(tmp_path, pairs("rng.beta(self.eta[i], self.eta[j]) * (a + b)", made, agents=100))
    exponent = np.random.default_rng(np.random.SeedSequence(0)).uniform(1, 4, 100).mean()
    assert result.summary["reweighting"]["strata"] == "agents" and holds(result)["one law"]
    assert np.abs(errors_off(result, exponent / np.array([1, 2]))).max() < 4
    rough = open_store(tmp_path).read().query("replica < 2**30").eval("beta * M")
    assert rough.round(6).is_unique  # with one stream they would be the same at both points


def test_a_generator_out_of_reach_gets_a_seed_for_each_reading(tmp_path):
    made = "own = np.random.default_rng(rng.integers(2**32)); self.draw = lambda: own"
    keys = pairs(made=made)
    keys["economy"]["source"] = keys["economy"]["source"].replace("0], self.rng", "0], self.draw()")
    result = run(tmp_path, keys)
    assert not result.spec.economy.found.reseeded
    rough = open_store(tmp_path).read().query("replica < 2**30").eval("beta * M")
    assert rough.round(6).is_unique


def test_a_fortune_that_grows_from_the_unequal_start_is_not_supported(tmp_path):
    trap = "np.where(a > 60, a + b / 2, np.where(b > 60, a / 2, u * (a + b)))"
    result = run(tmp_path, pairs(trap) | {"run": {"precision": 0.02, "budget": 3e6}})
    assert result.summary["verdict"] == "undecided" and len(result.unsound) == 2


@pytest.mark.parametrize("meter", ["simulated", "balance"])
@pytest.mark.long
def test_money_alone_with_a_meter(tmp_path, meter):
    agents = [{"kind": "cobb-douglas", "count": 100}, custom(count=100)]
    result = run(tmp_path, small(agents=agents, grid={"M": [100, 200, 400]}), meter=meter)
    assert np.abs(errors_off(result, 600 / result.readings["M"])).max() < 4
    assert result.summary["verdict"] == "supported"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (pairs() | {"meter": {"method": "balance"}}, r'no \[\[agents\]\].*"reweighting"'),
        (modelled(whole=True), 'whole units; use meter.method = "reweighting"'),
        (modelled(floor=-1), 'floor is not 0; use meter.method = "reweighting"'),
        (pairs() | {"meter": {"second_exponent": 3}}, "no meter agents"),
        (pairs(agents=3, means=(1, 1.5), whole=True), "grid.M: got 4.5"),
        (pairs(means=(-1, 1), floor=-1), "use totals above -400"),
        (pairs(means=(0, 1)), "grid.M: got 0; give a number above 0"),
        (pairs(floor=[0, 0]), "economy.floor: it has 2 but the grid has 1"),
        (small(economy={"floor": -1}), "floor: this is for a model"),
        (small(agents=[{"kind": "satiable", "count": 9}], grid={"M": 9}), "take 1 to 2 goods"),
        ({"grid": {"M": 9}, "economy": {"model": "no_such.module:A"}}, "pip install no_such"),
    ],
)
def test_what_cannot_be_read_is_refused(keys, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.Spec(**keys)


@pytest.mark.long
def test_savers_with_money_alone_read_by_a_meter_as_their_theory_says(tmp_path):
    source = "import math\ndef log_utility(holdings, before):\n"
    source += "    return 0.0 if holdings[0] >= 0.5 * before[0] else -math.inf\n"
    result = run(tmp_path, small(agents=[custom(source, 300)], grid={"M": [300, 600]}))
    assert np.abs(errors_off(result, 600 / result.readings["M"])).max() < 4


def test_a_range_of_whole_totals_is_rounded():
    grid = {"M": {"start": 10, "stop": 30, "points": 3, "spacing": "geometric"}}
    assert axes_of(sweep.Spec(**pairs(whole=True) | {"grid": grid}))[0].tolist() == [10, 17, 30]


def test_a_models_verdict_says_which_steps_it_covers(tmp_path):
    result = run(tmp_path, pairs(warmup=1000))
    steps, (first, last) = result.summary["steps"], result.summary["steps_covered"]
    assert first == pytest.approx(1000 + steps["equilibration"], abs=1)
    assert last - first == pytest.approx(steps["reading"], abs=1)
    assert f"covers steps {first:,} to {last:,} of the model" in result.summary["verdict_sentence"]
    assert sweep.load(tmp_path).summary["verdict_sentence"] == result.summary["verdict_sentence"]
    assert "covers steps" in repr(sweep.load(ROOT / "tests/released/format-4/model"))


@pytest.mark.parametrize(("budget", "code"), [(1e5, "budget"), (1e6, "ok")])
def test_no_reading_spends_more_than_the_budget(tmp_path, budget, code):
    keys = small(agents=[{"kind": "cobb-douglas", "count": 200}], grid={"M": [200, 300]})
    run(tmp_path, keys | {"run": {"precision": 0.05, "budget": budget}}, meter="reweighting")
    taken = open_store(tmp_path).read()
    assert set(taken.query("replica < 2**30")["code"]) == {code}
    assert taken["encounters"].max() <= budget
