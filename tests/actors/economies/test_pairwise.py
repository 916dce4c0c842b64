import itertools
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actors.economies.graph import trading_edges
from actors.economies.pairwise import Pairwise
from actors.kernels.loops.trade import trade_any
from actors.meters.balance import BalanceMeter
from actors.meters.base import MeterSettings
from actors.meters.simulated import SimulatedMeter
from tests.helpers import economy, group

EXPONENTS = st.floats(0.05, 20)
GROUPS = st.builds(
    group,
    st.sampled_from(
        ["cobb-douglas", "substitutes", "complements", "satiable", "anchored", "interdependent"]
    ),
    st.integers(5, 30),
    eta=EXPONENTS,
    alpha=EXPONENTS,
)


@given(st.lists(GROUPS, min_size=1, max_size=3), st.floats(0.31, 50), st.floats(0.31, 50))
def test_totals_are_conserved_and_holdings_stay_feasible(groups, first, second):
    agents = sum(g.count for g in groups)
    made = economy(groups, agents * np.array([1, first, 2]))
    made.trade(1000)
    totals = agents * np.array([3, second, 0.5])
    made.holdings[:] = made.population.shared_out(totals, made.holdings)
    snapshots = made.snapshots(3, 512)
    np.testing.assert_allclose(snapshots.sum(axis=1) / totals, 1, 1e-11)
    assert (snapshots >= made.population.floor_of).all()
    assert (snapshots[0] != snapshots[2]).any()


def test_six_goods_each_keep_their_own_exponent():
    alphas = np.array([0.5, 1, 2, 3, 4.5, 9])
    made = economy([group("cobb-douglas", alpha=tuple(alphas))], [1000] * 7)
    variances = made.snapshots(60, 10_000)[10:].var(axis=1)
    expected = 999 / (1000 * np.r_[3, alphas] + 1)  # of a Dirichlet law
    assert (abs(variances.mean(0) - expected) < 4 * variances.std(0) / np.sqrt(50)).all()


@pytest.mark.parametrize("agents", [12, 400])
@pytest.mark.parametrize(
    ("kind", "bands", "keys"),
    [
        ("cobb-douglas", [None, None], {}),
        ("cobb-douglas", [(0.8, 1.2), (0.5, 1.5)], {}),
        ("interdependent", [None, (0.5, 1.5)], {}),
        ("anchored", [None, None], {}),
        ("anchored", [(0.8, 1.2), (0.5, 1.5)], {}),
        ("anchored", [(0.8, 1.2), (0.5, 1.5)], {"price_rule": "limits"}),
        ("anchored", [(0.9, 1.1), (0.9, 1.1)], {"price_softness": 0.1}),
    ],
    ids=str,
)
def test_quick_kernels_make_the_same_process_as_the_general_one(kind, bands, keys, agents):
    """From one start, the spread of outcomes agrees within 4.5 standard errors."""
    groups = [group(kind, agents // 2, alpha=2, price_band=band) for band in bands]
    start = np.random.default_rng(0).gamma(2.0, size=(agents, 2))
    statistics = []
    for seed, general in enumerate((False, True)):
        made = economy(groups, [1, 1], seed, **keys)
        assert made._kernel is not trade_any
        made._kernel = trade_any if general else made._kernel
        ends = []
        for _ in range(1500):
            made.holdings[:] = start
            ends.append(made.snapshots(1, 512)[0])
        moved = np.array(ends) - start
        measures = [moved**2, moved != 0, moved * start, moved[:, : agents // 2], np.sqrt(ends)]
        statistics.append(np.hstack([measure.mean(axis=1) for measure in measures]))
    quick, slow = statistics
    error = np.sqrt((quick.var(axis=0) + slow.var(axis=0)) / len(quick))
    assert (abs(quick.mean(axis=0) - slow.mean(axis=0)) <= 4.5 * error).all()


def test_the_length_of_chunks_does_not_change_the_result(monkeypatch):
    def snapshots():
        return economy([group("satiable")], [1000, 900]).snapshots(3, 20_000)

    usual = snapshots()
    monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)  # a slow machine
    assert (snapshots() == usual).all()


def test_meters_leave_the_economy_untouched(monkeypatch):
    groups, totals = [group("satiable")], [1000, 1500, 1000]
    measured, alone = economy(groups, totals), economy(groups, totals)
    calls, snapshots = [], Pairwise.snapshots
    monkeypatch.setattr(
        measured, "snapshots", lambda *a: calls.append(a) or snapshots(measured, *a)
    )
    meter, balance = (
        SimulatedMeter(MeterSettings(), measured),
        BalanceMeter(MeterSettings(), measured),
    )
    meter.equilibrate(np.random.SeedSequence(1), 1e8)
    balance.start(np.random.SeedSequence(2), meter.tilt, meter.mean_holdings, 0.01)
    balance.sample(0.5)
    for arguments in calls:
        alone.snapshots(*arguments)
    assert calls
    assert (measured.holdings == alone.holdings).all()


def pairs_met(made, blocks=400):
    network, counts = made._market.network, np.zeros((len(made.holdings),) * 2)
    for _ in range(blocks):
        made.trade(1)
        np.add.at(counts, (network.first[:300], network.second[:300]), 1)
    return np.triu(counts + counts.T)


def test_edges_are_used_in_proportion_to_their_weights():
    edges = np.array([[0, 1, 1], [1, 2, 5], [2, 3, 0.2], [0, 3, 0], [0, 2, 2.5]])
    counts = pairs_met(economy([group("cobb-douglas", 4)], [4, 4], graph=edges))
    expected = np.zeros((4, 4))
    expected[tuple(edges[:, :2].astype(int).T)] = counts.sum() * edges[:, 2] / edges[:, 2].sum()
    assert (abs(counts - expected) <= 4 * np.sqrt(expected)).all()


def test_interdependent_agents_trade_with_all_but_their_neighbours():
    counts = pairs_met(economy([group("interdependent", 20, neighbours=4)], [20, 20]))
    i, j = np.triu_indices(20)
    apart = np.minimum(j - i, 20 - j + i) > 2
    assert not counts[i, j][~apart].any()
    assert (abs(counts[i, j][apart] - counts.sum() / 150) < 4.5 * np.sqrt(counts.sum() / 150)).all()


@pytest.mark.parametrize(
    ("kind", "graph"),
    [
        ("cobb-douglas", np.array([[0, 1, 1.0], [2, 3, 1]])),
        ("cobb-douglas", np.array([[0, 1, 1.0], [1, 2, 0], [2, 3, 1]])),
        ("interdependent", "ring"),
        ("interdependent", "complete"),
    ],
)
def test_a_disconnected_graph_is_refused(kind, graph):
    with pytest.raises(ValueError, match="disconnected"):
        trading_edges([group(kind, 4)], graph)
