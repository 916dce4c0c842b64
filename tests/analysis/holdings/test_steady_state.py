"""A live run and a record of the same holdings are judged alike."""

import numpy as np
import pytest

import sweep
from actors.equilibration.condensation import check_not_condensed
from analysis.holdings import steady_state
from analysis.status import Unsound
from tests.helpers import economy, group
from tests.snapshots import gammas, long_table

AGENTS = 200


def with_a_fortune(share, owners=lambda times: np.zeros(times, int)):
    def draw(random, times, means):
        held = gammas(np.ones(AGENTS))(random, times, means) * (1 - share)
        held[np.arange(times), owners(times)] += share * AGENTS * means
        return held

    return draw


def recorded(draw, **options):
    table = long_table(draw, AGENTS, means=[1], **options)
    return sweep.analyse(table, holdings=["Wealth"]).readings["status"].item()


def live(held):
    made = economy([group("cobb-douglas", AGENTS)], [AGENTS])
    made.holdings[:] = held[-1]
    try:
        check_not_condensed(made, held[0])
    except Unsound as why:
        return why.status.code
    return "ok"


@pytest.mark.parametrize(("share", "condensed"), [(0.25, False), (0.35, True), (0.6, True)])
def test_condensed_means_the_same_share_in_both(share, condensed):
    draw = with_a_fortune(share)
    assert (live(draw(np.random.default_rng(0), 2, np.ones(1))) == "condensed") == condensed
    assert recorded(draw).startswith("condensed") == condensed


def test_a_fortune_that_changes_hands_is_condensed_in_neither():
    draw = with_a_fortune(0.6, lambda times: np.arange(times) % AGENTS)
    assert live(draw(np.random.default_rng(0), 2, np.ones(1))) == "ok"
    assert not recorded(draw).startswith("condensed")


def test_a_change_of_rule_late_in_one_recorded_run_is_drift():
    """Among 16 runs, Geweke's diagnostic takes it for scatter."""
    drawn = []

    def draw(random, times, means):
        drawn.append(held := gammas(np.ones(AGENTS))(random, times, means))
        if len(drawn) == 1:
            held[-times // 4 :] = gammas(np.full(AGENTS, 2.0))(random, times // 4, means)
        return held

    assert recorded(draw, runs=16, times=200).startswith("drifting")
    assert recorded(draw, runs=16, times=200) == "ok"


def test_a_good_is_frozen_if_no_holding_of_it_moves():
    held = np.ones((5, 3, 2))
    held[2, :2, 0] = 0.5, 1.5
    assert steady_state.moved(held).any(axis=0).tolist() == [True, False]
