import json

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from tests.helpers import command, custom, run, small, write_spec
from tests.snapshots import pairs
from validation.steering import herding

C = "agents.0.parameters.c"
# As herding, but c is a tent in x: it passes 0.5 at x = 0.3 and again at x = 1.3.
TENT = """
import math

def log_utility(holdings, average, x):
    c = 1 - abs(x - 0.8)
    return 2 * math.log(holdings[0]) + (1 + 2 * c * average[1] ** 2) * math.log(holdings[1])
"""


def search(**changes):
    keys, _ = herding(0, agents=300)
    keys["grid"]["M"], keys["run"]["precision"] = 1, 0.01
    return keys | {"boundary": keys["boundary"] | {"within": 0.2} | changes}


@pytest.mark.long
def test_herding_loses_concavity_where_its_last_edge_says(tmp_path):
    keys = search(between=[0.1, 1.2]) | {"vary": {"grid.G1.2": [2.0, 3.0]}}
    family = run(tmp_path / "a", keys)
    found = family.boundary
    assert found["grid.G1.2"].tolist() == [2, 3]
    assert ((found["low"] <= [1 / 2, 1 / 3]) & (found["high"] >= [1 / 2, 1 / 3])).all()
    assert (found["high"] - found["low"] < 0.2001).all() and (found["departs"] == "above").all()
    assert_frame_equal(sweep.load(tmp_path / "a").boundary, found)
    assert pd.read_csv(tmp_path / "a/boundary.csv")["low"].tolist() == found["low"].tolist()
    assert repr(family).startswith("With G1.2 = 2: The boundary in c lies between")
    page = (tmp_path / "a/index.html").read_text()
    assert all(f'alt="{name}"' in page for name in ("Phases", "Departures", "States"))
    assert "regula falsi" in page


@pytest.mark.long
def test_a_range_with_no_crossing_says_so(tmp_path):
    row = run(tmp_path, search(between=[0.8, 1.2]), figures=False).boundary.iloc[0]
    assert (row["outcome"], pd.isna(row["low"]), row["runs"]) == ("none", True, 9)
    assert "no crossing in the range: concavity is lost at all 9 values" in row["sentence"]


@pytest.mark.long
def test_two_crossings_give_no_interval(tmp_path):
    keys = search(key="agents.0.parameters.x", between=[0, 1.6])
    row = run(tmp_path, keys | {"agents": [custom(TENT, 300, x=0)]}, figures=False).boundary.iloc[0]
    assert (row["outcome"], pd.isna(row["high"])) == ("several", True)
    assert "between 0 and 0.4 and between 1.2 and 1.6" in row["sentence"]


@pytest.mark.long
def test_a_search_that_runs_out_of_rounds_gives_its_wider_interval(tmp_path):
    keys = search(within=0.001)
    keys["run"]["rounds"] = 2
    row = run(tmp_path, keys, figures=False).boundary.iloc[0]
    assert row["low"] < 0.5 < row["high"]
    assert row["sentence"].endswith("The search stopped as run.rounds allows no more.")


@pytest.mark.long
def test_where_points_stop_being_sound_is_found_among_whole_numbers(tmp_path):
    """Among more than 135 agents, trade stops after 60 steps."""
    boundary = {"key": "economy.agents", "between": [40, 240], "test": "sound", "within": 50}
    rule = "a if next(self.clock) > 60 and len(x) > 135 else u * (a + b)"
    keys = pairs(rule, "self.clock = iter(range(10**9))", means=[1], agents=100)
    keys |= {"run": {"precision": 0.05, "budget": 3e6}, "boundary": boundary}
    spec = write_spec(tmp_path / "a.toml", keys)
    done = command("run", spec, "--out", tmp_path / "a", "--no-figures")
    assert done.returncode == 0, done.stderr
    family = sweep.load(tmp_path / "a")
    row, table = family.boundary.iloc[0], family.table.set_index(boundary["key"])
    assert table.loc[[row["low"], row["high"]], "unsound_points"].tolist() == [0, 1]
    assert table.index.dtype == int and row["low"] < 135 < row["high"] <= row["low"] + 50

    again = sweep.run(tmp_path / "a/spec.toml", tmp_path / "b", progress=False, figures=False)
    assert_frame_equal(again.table, family.table, check_exact=True)


@pytest.mark.long
def test_points_that_run_out_of_budget_make_no_boundary(tmp_path):
    """More agents take longer to settle than this budget allows."""
    boundary = {"key": "agents.0.count", "between": [100, 50_000], "test": "sound", "within": 4000}
    keys = small(grid={"M": 100, "G1": 100}, run={"precision": 0.05, "budget": 3e5})
    family = run(tmp_path, keys | {"boundary": boundary}, figures=False)
    row = family.boundary.iloc[0]
    assert set(family.table["unsound_points"]) == {0, 1}
    assert (row["outcome"], pd.isna(row["low"])) == ("undecided", True)
    assert "ran out of run.budget" in row["sentence"]

    # Format 4 took them for one.
    saved = json.loads((tmp_path / "family.json").read_text())
    saved["boundary"]["rows"][0] |= {"outcome": "crossing", "low": 100, "high": 4000}
    (tmp_path / "family.json").write_text(json.dumps(saved | {"format_version": 4}))
    for path in tmp_path.glob("*/summary.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 4}))
    assert_frame_equal(sweep.load(tmp_path).boundary, family.boundary)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"key": "agents.0.parameters.d"}, "boundary.key: the spec has no 'd'"),
        ({"key": "meter.method"}, "boundary.key: the spec has 'simulated' there"),
        ({"test": "concave"}, "did you mean 'concavity'"),
        ({"test": "time reversal", "size": 0.1}, "makes no test of 'time reversal'"),
        ({"test": "meter independence"}, "boundary.size: no measurement can show"),
        ({"between": [2, 1]}, "boundary.between: got 2 and 1"),
        ({"within": 0}, "boundary.within: got 0"),
        ({"key": "agents.0.eta", "between": [-1, 1]}, "boundary, at agents.0.eta=-1"),
        ({"widht": 1}, "boundary.widht: unknown key"),
    ],
)
def test_a_bad_search_is_refused_before_any_work(tmp_path, changes, words):
    with pytest.raises(sweep.InputError, match=words):
        run(tmp_path / "a", search(**changes))
    assert not (tmp_path / "a").exists()


def test_a_key_cannot_be_both_varied_and_searched(tmp_path):
    with pytest.raises(sweep.InputError, match="has it too"):
        run(tmp_path, search() | {"vary": {C: [1, 2]}})
