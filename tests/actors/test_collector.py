"""What a reading keeps of its agents, and what it tells the census of them."""

import tracemalloc

import numpy as np
import pytest

from actors.census import CensusCollector
from tests.helpers import economy, group, read


def dependence(*groups, **keys):
    agents = sum(one.count for one in groups)
    return economy(groups, [agents, agents], **keys).configuration.dependence


def test_agents_are_interchangeable_only_by_symmetry_or_by_their_utility():
    plain, anchored = group("cobb-douglas", 9), group("anchored", 9)
    path = np.column_stack([range(8), range(1, 9), np.ones(8)])
    assert dependence(plain, graph=path).interchangeable
    assert dependence(anchored, graph="ring").interchangeable
    assert not dependence(anchored, graph=path).interchangeable
    assert not dependence(anchored, plain, graph="ring").interchangeable


@pytest.mark.parametrize("step", [1, 7], ids=["ring", "comparisons"])
def test_a_neighbourhood_is_of_those_who_watch_each_other(step):
    agents = np.arange(300)
    pairs = None if step == 1 else np.column_stack([agents, (agents + step) % 300, np.ones(300)])
    found = dependence(group("interdependent", 300, comparison="tanh"), comparisons=pairs)
    near = found.neighbourhoods[-1][[150]].nonzero()[1]
    assert sorted(near) == [150 + step * k for k in range(-3, 4)]
    assert dependence(group("cobb-douglas", 300)).neighbourhoods == []


def test_snapshots_are_kept_evenly_over_a_reading_in_bounded_memory():
    collector = CensusCollector(made := economy([group("cobb-douglas", 1000)], [1000, 1000]))
    collector.begin()
    tracemalloc.start()
    for count in [3, 200, 1, 50] * 10:
        times = made.encounters + 100 * np.arange(1, count + 1)
        made.encounters = int(times[-1])
        collector(np.ones((count, 1000, 2)) * times[:, None, None])
    kept_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept_bytes < 40 * made.holdings.nbytes  # of 2540 snapshots
    assert collector.chosen()[:, 0, 0].mean() == pytest.approx(made.encounters / 2, rel=0.25)


def test_a_summary_does_not_grow_with_the_agents():
    few, many = (read([group("cobb-douglas", n)], [n, n], 0.02).summary for n in (40, 20_000))
    assert few.holdings.shape == many.holdings.shape
    assert few.history.shape[1] == many.history.shape[1]
    assert max(len(few.history), len(many.history)) < 30
    assert read([group("cobb-douglas", 40)], [40, 40], 0.02, replica=2).summary.history is None
