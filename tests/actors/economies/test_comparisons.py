from itertools import combinations

import numba
import numpy as np
import pytest

from actors.economies.graph import network_of
from actors.economies.pairwise import Encounters
from actors.kernels.loops.pairs import draw_pairs
from actors.kernels.outcome.encounter import meet_all
from actors.kernels.wave import wave_at
from actors.pair_rules import Rules
from actors.utilities.kind import Custom
from tests.helpers import custom, group

COMPARISONS = np.array([[0, 2, 1], [0, 4, 3], [1, 2, 1], [3, 5, 1]], float)  # 3 and 5 watch no one
COPYING = """
import math
def log_utility(x, neighbours):
    return 0.0 if abs(x[1] - neighbours[1]) < 1e-3 else -math.inf
"""


@numba.njit
def _meet(pair_rules, holdings):
    wave = wave_at(pair_rules[0, 1].scratch.wave)
    wave.count, wave.agent[:, 0] = 1, (0, 3)
    meet_all(pair_rules[0, 1], holdings, holdings)
    return wave.held[0, 1, 0]


@numba.njit
def _pairs(network):
    return draw_pairs(network)


def design(graph):
    groups = group("interdependent", 3, comparison="tanh"), group("cobb-douglas", 4)
    return Encounters(groups, 1, graph, comparisons=COMPARISONS)


def test_all_pairs_meet_but_those_in_which_one_watches_the_other():
    made, rules = design("complete"), Rules()
    network = network_of(made.groups, made.edges, rules, made.preferences.watched)
    rules.reseed(np.random.SeedSequence(0))
    count = _pairs(network)
    met = {
        tuple(sorted(pair))
        for pair in zip(network.first[:count], network.second[:count], strict=True)
    }
    assert set(combinations(range(7), 2)) - met == {(0, 2), (0, 4), (1, 2)}


def test_a_graph_loses_the_edges_that_are_watched():
    edges = {tuple(sorted(edge)) for edge in design("ring").edges[:, :2].tolist()}
    assert edges == {(0, 1), (2, 3), (3, 4), (4, 5), (5, 6), (0, 6)}


@pytest.mark.parametrize(
    ("comparisons", "keys", "mean"),
    [
        (None, {}, (2 + 7) / 2),
        (None, {"neighbours": 4}, (2 + 3 + 6 + 7) / 4),
        (np.array([[0, 2, 1], [0, 5, 3]], float), {}, (3 + 3 * 6) / 4),
    ],
)
@pytest.mark.long
def test_neighbours_is_the_weighted_mean_of_those_watched(comparisons, keys, mean):
    """Agent 0 insists on holding that mean, and meets agent 3."""
    groups = Custom(**custom(COPYING, 1), **keys), group("cobb-douglas", 6)
    rules, holdings = Rules(), np.column_stack([np.ones(7), np.arange(1.0, 8)])
    group_rules = Encounters(groups, 1, comparisons=comparisons).preferences.rules(True)
    pair_rules = rules.pair_rules(group_rules, group_rules)
    rules.reseed(np.random.SeedSequence(0))
    holdings[0, 1] = mean - 0.002
    assert _meet(pair_rules, holdings) == pytest.approx(mean, abs=1e-3)
