"""Whether the times of a record follow a rule. Values are held to 4 standard errors."""

import numpy as np
import pytest

import sweep
from analysis.records.spacing import irregular
from tests.snapshots import errors_off, long_table, walk

STEPS = np.arange(3000.0)


def draws(seed=0):
    return np.random.default_rng(seed).random(len(STEPS))


SCHEDULES = {
    "every seventh": STEPS[::7],
    "thirds, rounded": (STEPS / 3).round(2),
    "a changed interval": np.r_[STEPS[:500], STEPS[500:2000:10], STEPS[2000::5]],
    "a pause": np.delete(STEPS, range(1000, 1400)),
    "a few lost steps": STEPS[draws() > 0.004],
    "weekdays": STEPS[STEPS % 7 < 5],
    "bursts": STEPS[STEPS % 100 < 20],
    "evenly spread": np.linspace(0, 2999, 1234).round(),
    "logarithmic": np.geomspace(1, 1e5, 300),
    "logarithmic, in whole steps": np.unique(np.geomspace(1, 1e4, 2000).round()),
    "coarsely logarithmic": np.unique(np.geomspace(1, 1e6, 200).astype(int)).astype(float),
    "a clock that jitters": STEPS + draws() / 4,
    "pieces whose clocks restart": STEPS % 70,
}
UNRULY = {
    "half at random": STEPS[draws() > 0.5],
    "a few in a hundred": STEPS[draws() > 0.03],
    "long spells": STEPS[np.repeat(draws()[:60], 50) > 0.5],
    "the times of events": -np.log(draws()).cumsum(),
    "an interval that wanders": (9 + 3 * draws()).round().cumsum(),
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_schedule_is_not_irregular(name):
    assert not irregular([SCHEDULES[name]])


@pytest.mark.parametrize("name", UNRULY)
def test_times_that_follow_no_rule_are(name):
    assert irregular([UNRULY[name]])


def test_a_pause_in_a_short_run_is_no_fault_but_one_in_each_of_many_is():
    runs = [np.delete(STEPS[:60], range(first, first + 9)) for first in range(10, 42)]
    assert not irregular(runs[:4])
    assert irregular(runs)


def test_breaks_that_all_runs_share_count_once():
    assert not irregular([SCHEDULES["a pause"]] * 32)
    assert irregular([UNRULY["half at random"]] * 32)


def test_a_long_record_may_lose_more_steps():
    steps = np.arange(30_000.0)
    assert not irregular([np.delete(steps, np.flatnonzero(draws() < 0.01) * 10)])


@pytest.fixture(scope="module")
def record():
    return long_table(walk(lambda r, a, b: a - r.beta(2, 2, 50) * (a + b)), 100, 1500, [1, 1.5])


def test_steps_that_were_kept_for_their_inequality_give_no_value(record):
    spread = record.groupby(["RunId", "Step"])["Wealth"].transform("std")
    kept = record[spread > spread.groupby(record["RunId"]).transform("median")]
    result = sweep.analyse(kept, holdings=["Wealth"])
    assert result.readings["status"].str.startswith("biased: steps are missing").all()
    assert result.readings["beta"].isna().all() and result.holdings is None
    assert result.summary["verdict"] == "undecided"


def test_a_changed_interval_gives_the_right_values(record):
    kept = record[(record["Step"] < 500) | (record["Step"] % 5 == 0)]
    result = sweep.analyse(kept, holdings=["Wealth"])
    assert np.abs(errors_off(result, 2 / np.array([1, 1.5]))).max() < 4
