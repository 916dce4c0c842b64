"""Economies that trade by a user's rule, against distributions that are known."""

import numpy as np
import pytest

import sweep
from tests.followers import followers

MORE = """
import numpy as np

def hands_over(a, b, rng, s, t):
    gain = rng.beta(s, t) * b - rng.beta(s, t) * a
    return a + gain, b - gain

def split(a, b, rng):
    new = (a + b) * rng.random()
    return new, a + b - new

def split_each(a, b, rng):
    new = (a + b) * rng.random(len(a))
    return new, a + b - new

def in_debt(a, b, rng):
    new = -1 + (a + b + 2) * rng.random()
    return new, a + b - new

def toward_the_mean(a, b, rng, average):
    gain = min(max(average - a, -a), b)
    return a + gain, b - gain
"""


def snapshots(agents, count=400, every=40, at=None, **keys):
    economy = sweep.Simulation({"agents": agents} | keys, at=at or {"M": 1000})
    economy.equilibrate()
    return economy.sample(count, every)


def assert_mean(series, expected, finite=0.0):
    """Within 4 errors, and the share `finite` by which a fixed total may move it."""
    error = series.std() / len(series) ** 0.5
    assert abs(series.mean() - expected) < 4 * error + finite * expected


@pytest.mark.parametrize(
    ("group", "variance"),
    [
        (followers("savers", keep=0.0), 1.0),
        (followers("savers", keep=0.5), 0.5 / 2),
        (followers("savers", keep=0.8), 0.2 / 2.6),
        (followers("angle", omega=0.25, bias=0.5), 0.25 / 0.75),
        (followers("angle", omega=0.5, bias=0.5), 1.0),
        (followers("hands_over", source=MORE, s=1.0, t=2.0), 1 / 3),
    ],
)
def test_the_variance_is_the_known_one(group, variance):
    held = snapshots([group])[..., 0]
    assert_mean(held.var(axis=1), variance, finite=2 / 1000)
    assert np.allclose(held.sum(axis=1), 1000, rtol=1e-10)


def test_each_saver_of_a_table_holds_in_proportion_to_one_over_its_stake():
    keep = np.linspace(0, 0.95, 100)
    group = followers("savers", 100) | {"table": {"keep": keep.tolist()}}
    held = snapshots([group], every=200, at={"M": 100})[..., 0]
    expected = 1 / (1 - keep) / np.mean(1 / (1 - keep))
    errors = held.std(axis=0) / len(held) ** 0.5
    assert np.abs((held.mean(axis=0) - expected) / errors).max() < 4.5


def test_groups_differ_by_their_traits():
    held = snapshots([followers("savers", 500, keep=k) for k in (0.2, 0.6)])[..., 0]
    assert_mean(held[:, :500].mean(axis=1), 2 / 3)


def test_on_a_ring_only_neighbours_meet():
    keys = {"agents": [followers("split", 100, MORE)], "economy": {"graph": "ring"}}
    economy = sweep.Simulation(keys, at={"M": 100})
    economy.transfer([0], [[1e6]])
    economy.run(steps=4)
    assert economy.holdings[25:75].max() < 100 < economy.holdings[1:].max()


def test_goods_come_as_arrays():
    held = snapshots([followers("split_each", source=MORE)], 100, at={"M": 1000, "G1": 3000})
    assert_mean(held[..., 1].var(axis=1), 9.0, finite=2 / 1000)
    assert_mean(((held[..., 0] - 1) * (held[..., 1] - 3)).mean(axis=1), 0.0)


def test_whole_units_are_found_and_kept():
    held = snapshots([followers("coins", chance=1.0)], every=100)[..., 0]
    assert (held % 1 == 0).all()
    assert_mean((held == 0).mean(axis=1), 0.5, finite=2 / 1000)


def test_a_floor_allows_debt():
    held = snapshots([followers("in_debt", source=MORE)], 100, economy={"floor": -1})[..., 0]
    assert -1 <= held.min() < -0.99
    assert_mean(held.var(axis=1), 4.0, finite=2 / 1000)


def test_the_average_is_the_mean_holding_after_a_transfer():
    economy = sweep.Simulation({"agents": [followers("toward_the_mean", 10, MORE)]}, at={"M": 10})
    economy.transfer([0], [[20.0]])
    economy.run(steps=1)
    assert np.isclose(economy.holdings, 3.0).any()


def test_how_the_steps_are_asked_for_changes_no_bit():
    one, other = (
        sweep.Simulation({"agents": [followers("savers", keep=0.5)]}, at={"M": 1000}, seed=3)
        for _ in range(2)
    )
    one.run(steps=300)
    assert (other.sample(100, 3)[-1] == one.holdings).all()
