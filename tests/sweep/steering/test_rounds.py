"""Refining and tolerance, and what every steered run promises."""

import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from analysis.analyse import Measured, analyse
from analysis.tidy import tidy
from analysis.verdicts.evidence import Look, OtherMeter, Run
from sweep.methods.meters import SECOND_METER, TILTS
from sweep.methods.reweighting import TRAJECTORY
from sweep.schedule import measure
from sweep.schedule.plan import plan_for
from sweep.spec.schema import with_steering
from sweep.spec.steering_state import SteeringState
from sweep.store.run import Store, open_store
from tests.helpers import command, kept, run, small, table_of, write_spec
from validation.steering import refined_case

GRID = {"M": [100, 400], "G1": [100, 200, 400], "refine": True}
STEERED = small(grid=GRID, run={"tolerance": 0.025})
SAME = ["M", "G1", "replica", "round", "precision", "beta", "nu1", "encounters"]
KILLED_IN_ROUND_2 = """
import os, signal
from sweep.cli import main
from sweep.store.run import Store, open_store

def add(store, *given, add=Store.add):
    add(store, *given)
    store.flush()
    if store.read()["round"].astype(bool).sum() == 5:
        os.kill(os.getpid(), signal.SIGKILL)

Store.add = add
main()
"""


@pytest.fixture(scope="module")
def steered(tmp_path_factory):
    return run(tmp_path_factory.mktemp("steered"), STEERED, figures=False)


def assert_same(folder, result):
    assert_frame_equal(kept(folder)[SAME], kept(result.folder)[SAME], check_exact=True)
    again = sweep.load(folder)
    assert_frame_equal(again.entropy, result.entropy, check_exact=True)
    assert again.summary["steering"] == result.summary["steering"]


@pytest.mark.xdist_group("steered")
def test_it_adds_a_total_and_then_readings_until_the_verdict_is_decided(steered):
    lines, summary = steered.summary["steering"], steered.summary
    assert lines[0] == "Round 2 adds M = 200, where two totals cannot show a bend."
    assert "measures more for concavity, which leaves" in lines[1]
    rows = kept(steered.folder)
    assert set(rows["replica"][rows["round"] > 0]) == {0, 1}
    assert lines[-1].endswith("the verdict is decided to within 2.5%.")
    assert (summary["verdict"], summary["points"]) == ("supported", 9)
    assert summary["within"] <= 0.025
    assert lines[-1] in repr(steered) and lines[0] in (steered.folder / "report.html").read_text()
    assert_frame_equal(sweep.analyse(steered.folder).entropy, steered.entropy)


@pytest.mark.xdist_group("steered")
def test_it_repeats_from_its_folder_with_one_pool_and_resumes_with_none(
    steered, tmp_path, monkeypatch, capsys
):
    pools, open_pool = [], measure.open_pool
    monkeypatch.setattr(measure, "open_pool", lambda *x: pools.append(x) or open_pool(*x))
    for _ in range(2):
        sweep.run(steered.folder / "spec.toml", tmp_path, workers=1)
        assert_same(tmp_path, steered)
        assert len(pools) == 1
        printed = capsys.readouterr().err.splitlines()
        assert [x for x in printed if "ound" in x] == steered.summary["steering"]


@pytest.mark.xdist_group("steered")
def test_later_readings_do_not_change_an_earlier_decision(steered, tmp_path):
    """As after a kill, when some of the last round's are there and some are not."""
    run(tmp_path, STEERED)
    store = open_store(tmp_path)
    rows = store.read()
    late = [p for p in store.parts() if pd.read_parquet(p)["round"].max() == rows["round"].max()]
    late[0].unlink()
    run(tmp_path, STEERED)
    assert_same(tmp_path, steered)


@pytest.mark.long
@pytest.mark.parametrize("address", [[], ["--address", "local"]], ids=["local", "ray"])
def test_a_run_killed_in_its_second_round_resumes_to_the_same_bits(tmp_path, address):
    keys = small(run={"tolerance": 0.008, "precision": 0.01})
    keys["agents"] = [{"kind": "cobb-douglas", "count": 1000}]
    arguments = [
        "run",
        write_spec(tmp_path / "a.toml", keys),
        "--out",
        tmp_path / "a",
        "--no-figures",
    ]
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_ROUND_2, *arguments, "--workers", "1"])
    assert killed.returncode == -signal.SIGKILL
    assert "Stopped. The same command" in command("status", tmp_path / "a").stdout
    done = command(*arguments, *address)
    assert done.returncode == 0, done.stderr
    assert "; 5 are kept from before" in done.stderr
    assert_same(tmp_path / "a", run(tmp_path / "b", keys))


@pytest.mark.parametrize(
    ("method", "test", "numbers"),
    [
        ("simulated", "meter independence", {0, 1, SECOND_METER, min(TILTS)}),
        ("reweighting", "time reversal", {TRAJECTORY}),
    ],
)
def test_more_for_a_check_is_spent_at_its_own_points(tmp_path, method, test, numbers):
    axis = {"start": 100, "stop": 400, "points": 7}
    spec = sweep.Spec(**small(grid={"M": axis, "G1": axis}, meter={"method": method}))
    plan = plan_for(
        with_steering(spec, SteeringState(efforts={test: 4})), Store(tmp_path, spec).read()
    )
    more = [task for task in plan.tasks() if task.precision < 0.01]
    assert {task.series.number for task in more} == numbers
    assert 3 <= len({task.point for task in more}) <= 8


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"run": {"tolerance": 0.01, "precision": 0.02, "rounds": 1}}, "run.rounds allows no more"),
        ({"run": {"tolerance": 0.001, "precision": 0.02, "budget": 1e6}}, "run.budget allows no"),
        ({"run": {"tolerance": 0.01}, "grid": {"M": 200, "G1": [100, 200]}}, "would not decide"),
    ],
)
@pytest.mark.long
def test_a_run_that_cannot_be_decided_says_why_and_keeps_its_points(tmp_path, changes, words):
    result = run(tmp_path, small(**changes))
    assert words in result.summary["steering"][-1]
    assert (result.summary["verdict"], len(result.unsound)) == ("undecided", 0)
    spent = kept(tmp_path).groupby(["M", "G1", "replica"])["encounters"].sum()
    assert spent.max() < 1.25 * result.spec.run.budget


def test_a_test_that_few_agents_limit_is_given_up(tmp_path):
    keys = small(run={"tolerance": 0.03}, agents=[{"kind": "cobb-douglas", "count": 30}])
    assert "no longer sharpen meter" in run(tmp_path, keys).summary["steering"][-1]


def test_a_plain_failure_stops_at_the_first_look(tmp_path):
    keys = small(
        agents=[{"kind": "anchored", "count": 500}], run={"tolerance": 0.005, "precision": 0.005}
    )
    summary = run(tmp_path, keys).summary
    assert summary["verdict"] == "refuted"
    assert summary["steering"] == [
        "Stopped after round 1, as the failure of meter independence is beyond doubt."
    ]


def test_a_borderline_failure_refutes_at_one_look_but_not_at_the_fifth():
    readings = table_of([[1000], *[np.geomspace(500, 2000, 5)] * 2], noise=0.002)

    def judged(shift, look):
        table, other = (tidy(readings.assign(beta=readings["beta"] * x)) for x in (1, 1 + shift))
        own = Run(table.assign(start="equal"), None, [OtherMeter(other, "another")], look=look)
        return analyse(Measured(table, own), "shifted", 10**6).summary

    seen = ((shift, judged(shift, None)) for shift in np.arange(0.005, 0.007, 0.00005))
    shift, once = next(pair for pair in seen if pair[1]["meter_independence"]["p_value"] < 5e-4)
    assert once["meter_independence"]["p_value"] > 4e-5
    later = judged(shift, Look(5, 0.05))
    assert (once["verdict"], later["verdict"]) == ("refuted", "undecided")
    assert later["wanting"] == {"meter independence": None}


def test_totals_are_added_until_holdings_overlap(tmp_path):
    agents = [{"kind": "cobb-douglas", "count": 200, "eta": 30}]
    keys = small(agents=agents, grid={"M": [100, 10000]}, meter={"method": "reweighting"})
    assert len(run(tmp_path, keys).unsound) == 2
    result = run(tmp_path, keys | {"grid": keys["grid"] | {"refine": True}})
    assert "adds M = 1000, where holdings do not overlap" in result.summary["steering"][0]
    assert result.unsound.empty
    gaps = result.readings["beta"] - 30 * 200 / result.readings["M"]
    assert (gaps.abs() < 4 * result.readings["beta_err"] + result.readings["beta"] / 100).all()


def test_a_grid_is_refined_about_a_kink():
    points, even, gaps = refined_case(1)
    assert points < even / 2
    assert np.mean(np.abs(gaps) < 2) > 0.9


def test_a_smooth_entropy_gains_no_totals_and_nothing_is_steered_unasked(tmp_path):
    plain = run(tmp_path)
    assert plain.summary["steering"] == []
    result = run(tmp_path, small(grid=small()["grid"] | {"refine": True}))
    assert result.summary["steering"] == [
        "Stopped after round 1, as the grid needs no more totals."
    ]
    assert_frame_equal(result.entropy, plain.entropy)
