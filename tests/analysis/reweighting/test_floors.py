"""Floors that only the holdings show. Values are held to 4 standard errors."""

import numpy as np
import pytest

import sweep
from analysis.reweighting.convention import convention_of
from tests.snapshots import analysed, coins, errors_off, gammas, long_table

ABOVE = np.array([1, 1.5, 2])


def raised(draw, floor):
    return lambda random, times, means: floor + draw(random, times, means - floor)


@pytest.mark.parametrize(("exponent", "floor"), [(0.5, 1), (1, 0.05), (1, 30), (2, 1)])
def test_a_floor_that_agents_come_back_to_is_found(exponent, floor):
    result = analysed(raised(gammas(np.full(100, exponent)), floor), 100, means=ABOVE + floor)
    assert convention_of(result.summary).floors["M"] == pytest.approx(floor, abs=0.01)
    assert np.abs(errors_off(result, exponent / ABOVE)).max() < 4
    money = result.summary["pure_money"]
    assert abs(money["eta"] - exponent) < 4 * money["eta_err"]
    assert result.utility["holding"].min() > floor


def test_a_record_in_which_no_one_pays_a_last_coin():
    def draw(random, times, means):
        return 2 * raised(coins(100), 1)(random, times, means / 2)

    result = sweep.analyse(long_table(draw, means=[3, 4, 6]), holdings=["Wealth"])
    assert np.abs(errors_off(result, np.log1p(2 / np.array([1, 2, 4])) / 2)).max() < 4
    assert convention_of(result.summary).floors == {"M": 2} and "Floor of M" in repr(result)


@pytest.mark.parametrize("exponent", [2, 20, 200])
def test_agents_who_seldom_come_near_nothing_have_no_floor(exponent):
    means = ABOVE ** (1.4 / exponent**0.5)
    result = analysed(gammas(np.full(100, exponent)), 100, means=means)
    assert not convention_of(result.summary).floors
    assert np.abs(errors_off(result, exponent / means)).max() < 4


@pytest.mark.parametrize("mean", [11, 14, 40])
def test_nor_have_such_agents_with_coins(mean):
    def draw(random, times, means):
        chances = random.dirichlet(np.full(100, 30), times)
        return random.multinomial(round(100 * means[0]), chances)[..., None].astype(float)

    means = np.array([mean, mean + 1])
    result = analysed(draw, 100, means=means, whole=True)
    assert not convention_of(result.summary).floors
    assert np.abs(errors_off(result, np.log1p(30 / means))).max() < 4


def test_a_floor_that_is_seldom_neared_leaves_no_level():
    result = analysed(raised(gammas(np.full(100, 4)), 1), 100, means=ABOVE + 1)
    assert result.readings["beta"].isna().all()
    assert np.abs(errors_off(result, 4 / ABOVE - 4, "beta_difference")[1:]).max() < 4
