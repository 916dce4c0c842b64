"""Waves give what encounters one by one would, and their draws settle on the quickest way."""

from itertools import combinations

import numba
import numpy as np
import pytest

from actors.kernels.loops.pairs import draw_pairs
from actors.kernels.loops.waves import gather
from actors.kernels.wave import wave_at
from actors.utilities.kind import Custom
from tests.helpers import custom, economy, group
from validation.utilities import ANCHORED, HERDING, LOSS_AVERSE, SAVERS, TANH


@numba.njit
def _waves(market):
    network, wave = market.network, wave_at(market.pair_rules[0, 0].scratch.wave)
    start, end = np.uint64(0), np.uint64(draw_pairs(network))
    pairs, waves = np.column_stack((network.first[:end], network.second[:end])), []
    while start < end:
        start = gather(market, wave, start, end)
        waves.append(wave.agent[:, : wave.count].T.copy())
    return pairs, waves


FAR = np.array([(k, k + 100, 1) for k in range(100)], float)
ORDERS = {
    "no one watches": ([Custom(**custom(count=200))], {}, lambda agent: []),
    "some watch along the ring": (
        [Custom(**custom(TANH, 100), neighbours=4), group("cobb-douglas", 100)],
        {},
        lambda agent: [(agent + step) % 200 for step in (-2, -1, 1, 2) if agent < 100],
    ),
    "all watch by a list": (
        [Custom(**custom(TANH, 200))],
        {"comparisons": FAR},
        lambda agent: [(agent + 100) % 200],
    ),
}


@pytest.mark.parametrize("name", ORDERS)
@pytest.mark.long
def test_encounters_that_bear_on_each_other_keep_their_order(name):
    groups, keys, watched = ORDERS[name]
    made = economy(groups, (200, 200), **keys)
    pairs, waves = _waves(made._market)
    places = {}
    for number, wave in enumerate(waves):
        assert len({tuple(made.population.group_of[pair]) for pair in wave}) == 1
        for pair in wave.tolist():
            places.setdefault(tuple(pair), []).append(number)
    order = [(pair, places[tuple(pair)].pop(0)) for pair in pairs.tolist()]
    assert not any(places.values())
    for (first, early), (second, late) in combinations(order, 2):
        seen = [{*pair, *watched(pair[0]), *watched(pair[1])} for pair in (first, second)]
        if seen[0] & set(second) or seen[1] & set(first):
            assert early < late
    assert len(pairs) > 3 * len(waves)


def utility(body, arguments="x, before", **keys):
    source = f"from math import *\ndef log_utility({arguments}):\n    return {body}\n"
    return Custom(**custom(source, 500), **keys)


@pytest.mark.parametrize(
    ("agents", "bounded", "exponents"),
    [
        (Custom(**custom(SAVERS, keep=0.7)), True, [1, 1]),
        (Custom(**custom(HERDING)), True, [3, 5]),
        (Custom(**custom(LOSS_AVERSE, aversion=2.0)), True, [3, 3]),
        (utility("-0.5 * log(x[0])", alpha=0.3), True, [0.5, 0.3]),
        (utility("4 * log(x[0] + x[1])", "x"), True, [1, 1]),
        (utility("4 * log(x[0] + x[1])", "x"), False, [2, 2]),
        (utility("20 * log(x[0]) - 20 * x[0]", "x"), False, [1, 1]),
    ],
)
@pytest.mark.long
def test_proposals_follow_the_utilitys_power_law(agents, bounded, exponents):
    assert agents.proposed_exponents(np.array([1.0, 2.0]), bounded) == pytest.approx(exponents)


def tuned(agents):
    made = economy([agents], (500, 500))
    made.trade(30_000)
    return made._rules.tuned[0].state[0]


def test_a_flat_utility_needs_no_more_pilots_and_seldom_the_chain():
    state = tuned(Custom(**custom(SAVERS, 500, keep=0.5)))
    assert (state["bound"]["pilots"], state["bound"]["height"]) == (0, 0)
    assert state["unchanged"] < 0.02 * state["draws"]


def test_pilots_keep_the_bound_low():
    """With the status quo alone, its height would be over 4."""
    state = tuned(Custom(**custom(ANCHORED, 500)))
    assert state["bound"]["pilots"] > 0
    assert state["bound"]["height"] < 2


def test_rejection_is_rested_where_it_wastes_time():
    credit = tuned(utility("-1e6 * ((x[0] - before[0]) ** 2 + (x[1] - before[1]) ** 2)"))["bound"]
    assert -200 < credit["credit"] < 0


def test_metropolis_takes_more_steps_and_more_passes_where_it_is_refused():
    exact, narrow = (
        tuned(utility(body, "x"))["metropolis"]
        for body in ("2 * log(x[0])", "-1e3 * (x[0] - 1) ** 2")
    )
    assert exact["steps"] == 1 < narrow["steps"]
    assert 4 * exact["by_chain"] < narrow["by_chain"]
