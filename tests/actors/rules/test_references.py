"""Temperatures that references read, against values that are known."""

import numpy as np
import pytest

from analysis.status import StatusCode
from tests.followers import family, followers, reading, temperature

GOOD_TO = 0.001  # the figures for Angle's process with a bias, which has no exact answer


@pytest.mark.parametrize(
    ("keys", "expected", "known_to"),
    [
        (family("savers", "keep", 0.5, [0, 0.9]), (0.5, 0.5), 0),
        (family("angle", "omega", 0.25, [0.5, 0.1], bias=0.5), (0.5, 0.5), 0),
        (family("yard_sale", "tax", 0.05, [0.1, 0.02], stake=0.3), (0.5, 0.5), 0),
        (family("angle", "omega", 0.3, [0.7, 0.05], bias=0.55), (0.402, 0.429), GOOD_TO),
        (family("angle", "omega", 0.3, [0.7, 0.05], bias=0.6), (0.376, 0.430), GOOD_TO),
    ],
)
@pytest.mark.parametrize("reference", [0, 1])
def test_each_reference_reads_the_known_temperature(keys, expected, known_to, reference):
    found, error = temperature(keys, 1000, reference=reference)
    assert abs(found - expected[reference]) <= 4 * error + known_to
    assert error <= 0.002 * found


@pytest.mark.parametrize("mean", [0.5, 2.0])
def test_a_fixed_stake_has_a_scale(mean):
    """A rescaled reference would give the same T / m at every mean. Here it is 0.73 and 0.57."""
    found, error = temperature(family("coins", "chance", 0.8, [1.0]), 1000 * mean, precision=0.004)
    solvent = 0.8 * mean / (1 + mean)
    assert abs(found - solvent / (1 - solvent)) < 4 * error + found / 1000


def test_both_orders_of_a_meeting_count():
    """The first agent always pays, so in one order alone money would flow one way for ever."""
    source = """
def pays(a, b, rng, share_a):
    gift = share_a * a * rng.random()
    return a - gift, b + gift
"""
    keys = {"agents": [followers("pays", source=source, share=0.3)], "grid": {"M": 1000}}
    found, error = temperature(keys | {"meter": {"references": [{"share": 0.6}]}}, 1000)
    assert abs(found - 0.5) < 4 * error


def test_a_fair_bet_gives_no_temperature():
    source = """
def bet(a, b, rng, stake_a, stake_b):
    won = min(stake_a, stake_b) * min(a, b) * (1 if rng.random() < 0.5 else -1)
    return a + won, b - won
"""
    keys = {"agents": [followers("bet", 200, source, stake=0.3)], "grid": {"M": 200}}
    keys |= {"meter": {"references": [{"stake": 0.2}]}, "run": {"budget": 1e8}}
    taken = reading(keys, 200)
    assert taken.status.code in (StatusCode.CONDENSED, StatusCode.FROZEN)
    assert "fair bet" in taken.status.advice and np.isnan(taken.values).all()


def test_errors_cover_the_noise_of_both_economies():
    keys = family("metropolis", "eta", 2.5, [1.0], burden=0.0)
    found = np.array([temperature(keys, 1000, precision=0.01, replica=k) for k in range(40)])
    chi2 = (((found[:, 0] - 0.4) / found[:, 1]) ** 2).sum()
    assert abs(chi2 - 40) < 3.5 * (2 * 40) ** 0.5


def test_the_few_who_save_nearly_all_are_waited_for():
    """Two of these agents hold a fifth of the money, and take a hundred times as long to get it."""
    keep = np.r_[np.full(198, 0.5), 0.98, 0.99]
    group = followers("savers", 200) | {"table": {"keep": keep.tolist()}}
    keys = {"agents": [group], "grid": {"M": 200}, "meter": {"references": [{"keep": 0}]}}
    found = np.array([temperature(keys, 200, precision=0.01, replica=k) for k in range(30)])
    chi2 = (((found[:, 0] - 1 / np.mean(1 / (1 - keep))) / found[:, 1]) ** 2).sum()
    assert abs(chi2 - 30) < 3.5 * (2 * 30) ** 0.5
