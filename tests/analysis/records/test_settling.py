"""Whether recorded runs have forgotten their start. Values are held to 4 standard errors."""

import numpy as np
import pytest

import sweep
from analysis.holdings.population import Population
from analysis.records import settling
from analysis.records.settling import settled
from tests.snapshots import errors_off, gammas, long_table, walk

EVERYONE = Population.of([100], 0)


def splits(rate=1.0, eta=2):
    """Its inequality has an integrated autocorrelation time of 5 / rate - 1 steps."""
    return lambda r, a, b: (r.random(50) < rate) * (a - r.beta(eta, eta, 50) * (a + b))


def runs_of(draw, times, count, seed=0):
    random = np.random.default_rng(seed)
    return [draw(random, times, np.ones(1)) for _ in range(count)]


def status_of(runs, named=True):
    return str(settled(runs, EVERYONE, named).status)


def test_the_start_is_dropped_from_many_runs_that_are_just_long_enough():
    table = long_table(walk(splits(0.3)), times=160, means=[1, 2], runs=32)
    result = sweep.analyse(table, holdings=["Wealth"])
    assert (result.readings["burn_in"] > 40).all()
    assert np.abs(errors_off(result, np.array([2, 1]))).max() < 4


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("count", [16, 64])
def test_many_runs_do_not_make_up_for_short_ones(count, named):
    assert status_of(runs_of(walk(splits(0.2)), 40, count), named).startswith(("short", "drifting"))


@pytest.mark.parametrize("one_start", [True, False])
def test_runs_that_never_leave_an_unequal_start_are_short(one_start):
    random, coins = np.random.default_rng(0), walk(lambda r, a, b: 1e-3)
    starts = gammas(np.full(100, 3.0))(random, 32, np.ones(1))
    runs = [x - 1 + starts[0 if one_start else k] for k, x in enumerate(runs_of(coins, 12, 32))]
    assert status_of(runs, False).startswith("short: the runs are too brief to have forgotten")


def test_a_start_that_inequality_does_not_show_is_given_time_too(monkeypatch):
    runs = [run[100:] for run in runs_of(walk(splits(0.3)), 400, 8)]
    whole = settled(runs, EVERYONE, True).burn_in
    monkeypatch.setattr(settling, "_FORGETTING", 0)
    assert whole - settled(runs, EVERYONE, True).burn_in > 24  # 3 exponential times


@pytest.mark.parametrize(("times", "count", "points"), [(800, 1, 60), (80, 24, 20)])
def test_steady_points_are_kept(times, count, points):
    runs = runs_of(walk(splits()), times, count * points)
    assert {status_of(runs[k::points]) for k in range(points)} == {"ok"}


def test_brief_runs_of_snapshots_that_are_far_apart_will_do():
    assert status_of(runs_of(gammas(np.ones(100)), 10, 32)) == "ok"


def test_runs_too_short_for_the_burn_in_are_left_out():
    draw = walk(splits())
    point = settled(runs_of(draw, 600, 1) + runs_of(draw, 12, 20, 1), EVERYONE, True)
    assert (point.status.sound, len(point.runs)) == (True, 1)


def test_steady_runs_of_two_economies_are_inconsistent():
    runs = [run for eta in (2, 3) for run in runs_of(walk(splits(eta=eta)), 600, 1)]
    assert status_of(runs).startswith("inconsistent: each run is steady")


def test_unnamed_agents_with_hoards_that_never_mix_are_short():
    hoards = gammas(np.ones(100))(np.random.default_rng(1), 1, np.ones(1))
    runs = [run / 200 + hoards for run in runs_of(walk(splits()), 800, 2)]
    assert status_of(runs, False).startswith("short: inequality varies far less")


def test_a_fortune_that_is_still_being_spent_is_seen_beside_quick_agents():
    runs = runs_of(gammas(np.ones(100)), 200, 1)
    runs[0][:, 0] = np.linspace(20, 17, 200)[:, None]
    assert status_of([runs[0] / runs[0].mean(axis=1, keepdims=True)], False) != "ok"


@pytest.mark.parametrize(
    ("rule", "options", "status"),
    [
        (lambda r, a, b: r.choice([-0.1, 0.1], 50) * np.minimum(a, b), {"runs": 16}, "drifting"),
        (lambda r, a, b: r.choice([-1, 1], 50) * np.minimum(a, b), {"times": 1500}, "condensed"),
        (lambda r, a, b: 0 * a, {}, "frozen"),
        (lambda r, a, b: a - b, {"means": [1.5, 2.5]}, "frozen"),
        (splits(), {"times": 100}, "short: the runs are too brief to give errors"),
        (splits(), {"times": 2, "runs": 20}, "short: no run"),
    ],
)
def test_runs_that_are_not_at_rest_are_unsound(rule, options, status):
    table = long_table(walk(rule), **{"times": 300, "means": [1, 2]} | options)
    result = sweep.analyse(table, holdings=["Wealth"])
    assert result.readings["status"].str.startswith(status).all()
    assert result.summary["verdict"] == "undecided" and result.holdings is not None
