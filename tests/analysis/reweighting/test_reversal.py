"""The test of time reversal, on arrays. Tolerances are 4 standard errors."""

import numpy as np
import pytest
from scipy import stats

from analysis.records.samples import asymmetry_in
from analysis.records.settling import Settled
from analysis.reweighting.sampling.reversal import Asymmetry, AsymmetryCollector
from analysis.reweighting.sampling.time_reversal import reversibility_p, time_reversal_asymmetry
from analysis.status import SOUND
from tests.snapshots import saving, walk
from validation.zeroth_law import FILMED, TURNS


def asymmetry(trajectory, counts=None, blocks=32):
    collector = AsymmetryCollector(counts or [trajectory.shape[1]], blocks, trajectory)
    for block, rows in enumerate(np.array_split(np.arange(len(trajectory) - 1), blocks)):
        collector.add(block, trajectory[rows[0] : rows[-1] + 2])
    return collector.asymmetry()


def trajectory_of(rule, steps=1000, agents=200, seed=0, every=1):
    path = walk(rule, agents)(np.random.default_rng(seed), 300 + steps * every, [1.0])
    return path[300::every]


def test_running_a_series_backwards_turns_the_sign_of_each_statistic():
    ranks = np.random.default_rng(0).random((50, 3))
    forwards, backwards = (time_reversal_asymmetry(x).sum(axis=1) for x in (ranks, ranks[::-1]))
    assert backwards == pytest.approx(-forwards)
    assert time_reversal_asymmetry(np.array([0.25, 1.0])).ravel() == pytest.approx(
        [0.75**3, 0.75**3 / 4, 1, 0.25]
    )


@pytest.mark.parametrize(
    "name",
    [
        x
        for x in FILMED
        if "parameters" in FILMED[x].economy and "rule" in FILMED[x].economy["parameters"]
    ],
)
def test_rules_whose_asymmetry_is_known(name):
    """For 200 agents and 2000 steps. The known figures are good to 0.006 with their rounding."""
    exec(TURNS, names := {})
    model = names["Turns"](
        np.ones((200, 1)), np.random.default_rng(0), **FILMED[name].economy["parameters"]
    )
    trajectory = np.array([model.step() or model.holdings for _ in range(2500)])[500:]
    blocks, known = asymmetry(trajectory).blocks[:, 0, 0], FILMED[name].asymmetry
    error = np.hypot(stats.sem(blocks[:, 0]), 0.006 * bool(known))
    assert abs(blocks[:, 0].mean() - known) < 4 * error
    assert (reversibility_p(blocks) < 0.001) == bool(known)


def p_values(rule):
    trajectories = (trajectory_of(rule, 320, 40, seed) for seed in range(60))
    return [
        reversibility_p(asymmetry(trajectory, blocks=16).blocks[:, 0, 0])
        for trajectory in trajectories
    ]


def test_the_p_values_are_uniform_in_equilibrium():
    assert stats.kstest(p_values(saving(0)), "uniform").pvalue > 0.001


def test_holdings_of_two_values_tie_the_statistics_together():
    trajectory = np.random.default_rng(0).integers(2, size=(200, 50, 1)).astype(float)
    assert reversibility_p(asymmetry(trajectory).blocks[:, 0, 0]) > 0.001
    assert reversibility_p(asymmetry(0 * trajectory).blocks[:, 0, 0]) is None


def test_groups_that_lean_opposite_ways_are_kept_apart():
    one = trajectory_of(saving(0.3), 300)
    trajectory = np.hstack([one, one[::-1]])
    assert reversibility_p(asymmetry(trajectory).blocks[:, 0, 0]) > 0.001
    first, second = asymmetry(trajectory, [200, 200]).blocks[:, :, 0].swapaxes(0, 1)
    assert max(reversibility_p(first), reversibility_p(second)) < 1e-9


@pytest.mark.parametrize(("keep", "every"), [(0.1, 1), (0.1, 4), (0.5, 4), (0.7, 10), (0.9, 4)])
def test_savers_show_at_least_about_the_asymmetry_that_the_bound_allows_for(keep, every):
    """Their values are out by twice what they keep."""
    found = asymmetry(trajectory_of(saving(keep), 1600, 1000, every=every), blocks=200)
    blocks = found.blocks[:, 0, 0]
    seen = len(blocks) * blocks.mean(0) @ np.linalg.pinv(np.cov(blocks.T)) @ blocks.mean(0)
    allowed_for = np.sqrt(found.information[0]) * 2 * keep
    assert allowed_for - 4 < np.sqrt(seen) < 5 * allowed_for


def test_lasting_differences_between_agents_are_not_taken_for_memory():
    random = np.random.default_rng(0)
    trajectory = random.gamma(28, size=(500, 200, 1)) * np.geomspace(1, 30, 200)[:, None]
    assert asymmetry(trajectory).information[0] < 1


def test_a_summary_does_not_grow_with_the_agents_or_the_steps():
    small, large = (asymmetry(trajectory_of(saving(0), *size)) for size in ((64, 10), (640, 1000)))
    assert len(small.to_bytes()) == len(large.to_bytes()) < 2500
    assert (Asymmetry.from_bytes(large.to_bytes()).blocks == large.blocks).all()


def test_the_blocks_of_a_record_are_apart_and_so_nearly_independent():
    """One walk of single steps only comes and goes: what it gains by the end of one block it loses
    in the next. With no gap between them, neighbouring blocks would correlate by -0.5."""
    random, run = np.random.default_rng(0), np.zeros((640, 50, 1))
    for k in range(1, len(run)):
        run[k] = np.clip(run[k - 1] + random.integers(-1, 2, run[k].shape), 0, 2)
    point = Settled([run], 0, SOUND, 4.0)
    signs = asymmetry_in(point, [1] * 50).blocks[:, :, 0, 2]
    assert abs(np.corrcoef(signs[1:].ravel(), signs[:-1].ravel())[0, 1]) < 0.1 + 4 / signs.size**0.5
