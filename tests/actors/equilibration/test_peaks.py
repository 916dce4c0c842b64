"""A narrow peak in a utility is waited for, or else the point is unsound."""

import numpy as np
import pytest
from scipy.optimize import brentq

from actors.equilibration.peaks import peak_time
from actors.utilities.kind import Custom
from tests.helpers import custom, economy, errors, read

PEAK = """
import math
def log_utility(x, width, weight, at, good):
    return math.log(1 + weight / width) if at < x[int(good)] < at + width else 0.0
"""


def peaked(width, weight=0.5, at=0.5, good=0, count=400):
    return Custom(**custom(PEAK, count, width=width, weight=weight, at=at, good=good))


def value_at(mean, weight, at):
    def gap(value):
        peak = weight * np.exp(-value * at)
        return (1 / value**2 + at * peak) / (1 / value + peak) - mean

    return brentq(gap, 0.01, 100)


@pytest.mark.parametrize(
    "keys",
    [
        {"width": 5e-4},
        {"width": 2e-3, "weight": 2.0, "at": 2.5, "good": 1},
        pytest.param({"width": 1e-4, "weight": 0.3, "at": 0.1}, marks=pytest.mark.long),
    ],
    ids=str,
)
def test_the_reading_is_right(keys):
    """Within 4 standard errors, and far from the 1 of agents who never find the peak."""
    reading, good = read([peaked(**keys)], [400, 400], 0.01), keys.get("good", 0)
    known = value_at(1.0, keys.get("weight", 0.5), keys.get("at", 0.5))
    assert reading.status.sound
    assert abs(reading.values[good] - known) < 4 * errors(reading)[good] < abs(known - 1)


def test_one_that_would_take_too_long_names_a_budget():
    status = read([peaked(2e-5)], [400, 400], 0.01, budget=2e7).status
    assert (status.code, "narrow peak" in status.cause) == ("slow", True)
    assert "raise run.budget to " in status.advice


@pytest.mark.parametrize(
    "body",
    [
        "14.0 if x[1] > 1.5 else 0.0",
        "0.0 if x[1] < 2 else -math.inf",
        "30 * math.log(x[0]) - 20 * x[0] - 0.5 * ((x[1] - 1) / 0.05) ** 2",
    ],
    ids=["step", "cap", "steep"],
)
def test_other_shapes_cost_no_wait(body):
    agents = Custom(**custom(f"import math\ndef log_utility(x):\n    return {body}\n", 100))
    assert peak_time(economy([agents], [100, 100])) == 0


def test_nor_does_a_peak_that_holds_next_to_no_one():
    assert peak_time(economy([peaked(2e-5, weight=5e-4)], [400, 400])) == 0


def in_the_tail(arguments, mean):
    """A peak at 6 mean holdings. 2% of agents would be on it, but hardly any come near it."""
    source = f"""
import math
def log_utility({arguments}):
    return 16.0 * math.exp(-(((x[0] / {mean} - 6.0) / 0.005) ** 2))
"""
    return Custom(**custom(source, 500), eta=3)


def test_a_conditional_utilitys_peak_that_fresh_draws_would_miss_is_named():
    status = read([in_the_tail("x, average", "average[0]")], [500], 0.01).status
    assert (status.code, "would miss a narrow peak" in status.cause) == ("biased", True)


def test_a_peak_that_agents_seldom_come_near_takes_that_much_longer():
    status = read([in_the_tail("x", 1.0)], [500], 0.01, budget=1e8).status
    assert (status.code, "narrow peak" in status.cause) == ("slow", True)


@pytest.mark.long
def test_a_conditional_utilitys_peak_that_draws_can_find_is_waited_for():
    source = PEAK.replace("x, width", "x, average, width").replace(
        "x[int(good)]", "x[0] / average[0]"
    )
    agents = Custom(**custom(source, 400, width=5e-3, weight=0.1, at=0.1, good=0))
    reading, known = read([agents], [400], 0.004), value_at(1.0, 0.1, 0.1)
    assert reading.status.sound
    assert abs(reading.values[0] - known) < 4 * errors(reading)[0] < abs(known - 1)


def test_a_narrow_habit_is_no_peak():
    source = "def log_utility(x, before):\n    return -(((x[0] - before[0]) / 1e-4) ** 2)\n"
    assert peak_time(economy([Custom(**custom(source, 100))], [100])) == 0
