"""One economy in memory."""

import gc
import tempfile

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.helpers import custom, kept, run, small
from tests.models import modelled, own

AT = {"M": 200, "G1": 400}
COBB_DOUGLAS = {"agents": [{"kind": "cobb-douglas", "count": 200}]}
CLOCK = """
import numpy as np
class Town:
    def __init__(self, rng):
        self.rng, self.wealth, self.steps = rng, np.ones(100), 0
    def step(self):
        self.steps += 1
        tick = min(0.001, self.wealth[1]) if self.steps < 4000 else 1.0
        self.wealth[0] += tick
        self.wealth[1] -= tick
        a, b = 2 + self.rng.permutation(98).reshape(2, -1)
        net = self.rng.random(49) * (self.wealth[a] + self.wealth[b]) - self.wealth[a]
        self.wealth[a] += net
        self.wealth[b] -= net
"""
DEBTORS = """
import numpy as np
class Town:
    def __init__(self, rng):
        self.rng, self.wealth = rng, np.ones(200)
    def step(self):
        a, b = self.rng.permutation(200).reshape(2, -1)
        pot = self.wealth[a] + self.wealth[b] + 2
        self.wealth[a] = self.rng.random(100) * pot - 1
        self.wealth[b] = pot - self.wealth[a] - 2
"""


def test_it_starts_equal_conserves_its_totals_and_repeats_under_a_seed():
    first, again, other = (sweep.Simulation(COBB_DOUGLAS, AT, seed=seed) for seed in (1, 1, 2))
    assert (first.holdings == [1, 2]).all()
    for economy in (first, again, other):
        economy.run(steps=20)
    assert first.holdings.sum(axis=0) == pytest.approx([200, 400])
    assert np.array_equal(first.holdings, again.holdings)
    assert not np.array_equal(first.holdings, other.holdings)
    assert np.array_equal(first.sample(3, every=2)[-1], first.holdings)
    with pytest.raises(ValueError, match="read-only"):
        first.holdings[0] = 5


@pytest.mark.parametrize(
    "group",
    [
        {"kind": "cobb-douglas", "count": 7},
        {"kind": "cobb-douglas", "count": 1024},
        {"kind": "anchored", "count": 50},
        {"kind": "satiable", "count": 1500},
        custom(count=100),
    ],
    ids=["odd", "a block", "anchored", "over a block", "custom"],
)
def test_a_step_is_half_an_encounter_for_each_agent(group):
    """An agent sits an encounter out with chance 1 - 2 / N. Within 4 standard errors."""
    if group["kind"] == "custom":  # a Metropolis step may stay put, and a fresh draw does not
        group = custom("def log_utility(holdings, before):\n    return 0.0\n", count=100)
    count = group["count"]
    economy = sweep.Simulation({"agents": [group]}, {"M": count, "G1": count})
    path = economy.sample(1 + 200_000 // count)[:, :, 0]
    idle = (np.diff(path, axis=0) == 0).mean(axis=1)
    expected = np.mean([(1 - 2 / count) ** (count // 2), (1 - 2 / count) ** -(-count // 2)])
    assert abs(idle.mean() - expected) < 4 * np.sqrt(0.25 / 200_000)


def test_it_runs_by_its_own_graph_and_bands_even_after_free_trade_has_mixed_it():
    group = {"kind": "cobb-douglas", "count": 200, "price_band": [0.9, 1.1]}
    economy = sweep.Simulation({"agents": [group]}, {"M": 200, "G1": 200})
    economy.equilibrate()
    moves = np.diff(economy.sample(400), axis=0).reshape(-1, 2)
    moves = moves[moves[:, 1] != 0]
    prices = -moves[:, 0] / moves[:, 1]
    assert len(prices) > 500
    assert np.mean((prices >= 0.9) & (prices <= 1.1)) > 0.95  # the rest traded twice in a step


def test_its_steady_state_has_the_known_law():
    """Shares of Cobb-Douglas agents are Dirichlet. Within 4 standard errors."""
    economy = sweep.Simulation(COBB_DOUGLAS, AT)
    economy.equilibrate()
    spreads = economy.sample(400, every=10)[:, :, 0].var(axis=1)
    assert abs(spreads.mean() - 199 / 601) < 4 * spreads.std() / 20


@pytest.mark.parametrize(
    "keys",
    [
        COBB_DOUGLAS,
        {"agents": [custom(count=200)]},
        pytest.param(modelled(), marks=pytest.mark.long),
    ],
    ids=["built-in", "custom", "model"],
)
def test_a_reading_is_the_one_that_a_run_takes(tmp_path, keys):
    keys = keys | {"grid": AT, "run": {"precision": 0.02, "replicas": 1, "seed": 3}}
    row = sweep.Simulation(keys).read()
    result = run(tmp_path, keys)
    assert list(row.index) == list(result.readings)
    taken = kept(tmp_path, checks=False).iloc[0]
    names = ["beta", "nu1", "beta_err", "encounters"]
    assert list(row[names]) == pytest.approx(list(taken[names]), rel=1e-9)


def test_a_transfer_changes_the_totals_and_the_next_reading():
    economy = sweep.Simulation(COBB_DOUGLAS, AT)
    economy.transfer(range(100), [2, 0])
    economy.transfer([5, 6], [[0, 1], [0, -1]])
    assert economy.totals == {"M": 400, "G1": 400}
    assert economy.holdings[5:7].tolist() == [[3, 3], [3, 1]]
    first, second = economy.read(0.005), economy.read(0.005)
    assert first["beta"] != second["beta"]
    for row in (first, second):
        assert (row["M"], row["status"]) == (400, "ok")
        assert abs(row["beta"] - 1.5) < 4 * row["beta_err"] < 0.04


@pytest.mark.parametrize(
    ("agents", "amounts", "words"),
    [
        ([200], [1, 1], "agents: .* from 0 to 199"),
        ([-1], [1, 1], "agents: "),
        ([0.5], [1, 1], "agents: "),
        ([0], 1, r"amounts: give a row \[M, G1\]"),
        ([0, 1, 2], [[1, 1]] * 2, "amounts: give a row"),
        ([0], [-2, 0], "amounts: .* floor"),
        ([0], [np.nan, 0], "amounts: .* finite"),
        ([0], ["a", 0], "amounts: "),
    ],
)
def test_a_bad_transfer_changes_nothing(agents, amounts, words):
    economy = sweep.Simulation(COBB_DOUGLAS, AT)
    with pytest.raises(sweep.InputError, match=words):
        economy.transfer(agents, amounts)
    assert (economy.holdings == [1, 2]).all()


@pytest.mark.parametrize(
    ("spec", "at", "words"),
    [
        (COBB_DOUGLAS, None, "at: M needs one total"),
        (COBB_DOUGLAS, [1, 2], "at: got"),
        (COBB_DOUGLAS, {"M": [1, 2]}, "at: M needs one total"),
        (COBB_DOUGLAS, {"M": -1}, "at: M: got -1"),
        (COBB_DOUGLAS, {"money": 1}, "at: MONEY: unknown total"),
        ("satiable", {"G1": 900}, "at: G2 needs one total"),
        ("satiable", {"G3": 900}, "at: the spec has no G3"),
        (small(grid={"M": 1, "G1": 2, "per_agent": True}), {"M": 5}, "at: G1 needs"),
        (small(vary={"run.seed": [1, 2]}), AT, "one economy"),
    ],
)
def test_bad_totals_are_refused(spec, at, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.Simulation(spec, at)


def test_a_file_needs_no_grid_and_a_preset_gives_the_totals_that_it_fixes(tmp_path):
    (tmp_path / "plain.toml").write_text('[[agents]]\nkind = "cobb-douglas"\ncount = 10\n')
    assert sweep.Simulation(tmp_path / "plain.toml", {"m": np.int64(5)}).totals == {"M": 5}
    assert sweep.Simulation("satiable", {"G1": 900, "G2": 800}).totals["M"] == 1000


@pytest.mark.parametrize("call", ["run(-1)", "run(1.5)", "sample(0)", "sample(10**9)", "read(2)"])
def test_a_bad_argument_is_refused(call):
    with pytest.raises(sweep.InputError):
        eval(f"economy.{call}", {"economy": sweep.Simulation(COBB_DOUGLAS, AT)})


def test_an_economy_that_does_not_settle_says_why_and_gives_no_values():
    keys = {"agents": [{"kind": "cobb-douglas", "count": 500}], "run": {"budget": 1e5}}
    economy = sweep.Simulation(keys | {"economy": {"graph": "ring", "free_mixing": False}}, AT)
    with pytest.raises(sweep.RunError, match=r"slow: .*raise run\.budget"):
        economy.equilibrate()
    assert economy.read()["status"].startswith("slow")
    rushed = sweep.Simulation(keys, AT).read(1e-5)
    assert rushed["status"].startswith(("budget", "slow", "drifting")) and np.isnan(rushed["beta"])


@pytest.mark.long
def test_a_model_takes_its_own_steps_and_its_process_ends():
    with sweep.Simulation(own(CLOCK, M=[100], warmup=10), {"M": 100}) as economy:
        assert economy.holdings[0, 0] == pytest.approx(1.010)
        economy.run(steps=5)
        economy.transfer(0, 2)
        assert economy.sample(2, every=3)[:, 0, 0] == pytest.approx([3.018, 3.021])
    with pytest.raises(sweep.RunError, match="closed"):
        economy.run()
    forgotten = sweep.Simulation(own(CLOCK, M=[100]), {"M": 100})
    with pytest.raises(sweep.RunError, match=r"town\.py|floor|below"):
        forgotten.run(steps=5000)  # agent 1 comes to pay what it does not have
    running = forgotten._economy
    del forgotten
    gc.collect()
    assert running._proxy is None


@pytest.mark.long
def test_a_model_with_no_utility_is_read_among_its_neighbours():
    """With debts down to -1, beta is N / (M + N)."""
    economy = sweep.Simulation(own(DEBTORS, floor=-1), {"M": 200})
    economy.run(steps=20)
    assert -1 <= economy.holdings.min() < 0
    row = economy.read(precision=0.01)
    assert (row["M"], row["status"], row["caution"]) == (200, "ok", "")
    assert abs(row["beta"] - 0.5) < 4 * row["beta_err"] < 0.04


@pytest.mark.parametrize("more", [{}, {"vary": {"agents.0.eta": [2, 3]}}], ids=["run", "family"])
def test_a_run_with_no_folder_leaves_nothing_and_reads_the_same(tmp_path, monkeypatch, more):
    saved = run(tmp_path / "out", small(**more))
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path / "scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    result = sweep.run(small(**more), progress=False)
    assert not list((tmp_path / "scratch").iterdir())
    assert result.folder is None
    assert repr(result) == repr(saved)
    if more:
        assert [one.folder for one in result.results] == [None, None]
        result, saved = result.results[0], saved.results[0]
    pd.testing.assert_frame_equal(result.entropy, saved.entropy)


def test_a_run_with_no_folder_does_not_say_that_it_kept_anything(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sweep.driver.analyse_run", interrupt)
    with pytest.raises(sweep.Interrupted, match="nothing is kept"):
        sweep.run(small(), progress=False)
