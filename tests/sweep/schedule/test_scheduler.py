from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actors.job import Reading, Visit
from sweep.schedule.scheduler import MOST_LOSSES, Scheduler, Task
from sweep.schedule.workers.base import Done, Failed, Joined, Pool


class Unreliable(Pool):
    """Answers at once, losing a worker or raising an error with the given chance."""

    def __init__(self, workers, chance, seed=0):
        super().__init__()
        self.chance, self.random = chance, np.random.default_rng(seed)
        self.most, self.live, self.started, self.tries = workers, set(), 0, Counter()

    def grow(self, useful):
        while len(self.live) < min(useful, self.most):
            self.started += 1
            self.live.add(self.started)
            self.events.put(Joined(self.started, "node"))

    def submit(self, worker, job, visit):
        assert worker in self.live
        self.tries[visit] += 1
        if self.random.random() < self.chance:
            self.events.put(
                Failed(worker, "boom", lost=self.chance == 1 or self.random.random() < 0.5)
            )
        else:
            self.events.put(Done(worker, Reading("ok", *[np.zeros(1)] * 3)))

    def release(self, worker):
        self.live.remove(worker)

    def close(self, hurry):
        pass


def schedule(pool, lengths):
    kept = []

    def keep(visit, reading, node):
        kept.append((visit, reading.status))

    stretches = (
        [Task(None, Visit((s, k), 0, 0, 2, 1), keep) for k in range(n)]
        for s, n in enumerate(lengths)
    )
    Scheduler(pool, stretches, sum(lengths)).run(lambda: None)
    return kept


@given(
    st.lists(st.integers(1, 16), min_size=1, max_size=8),
    st.integers(1, 40),
    st.floats(0, 0.6),
    st.integers(0, 99),
)
def test_every_visit_is_kept_exactly_once(lengths, workers, chance, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.schedule.scheduler._TICK", 1e-4)
        kept = schedule(Unreliable(workers, chance, seed), lengths)
    assert len({visit for visit, _ in kept}) == len(kept) == sum(lengths)


def test_a_visit_that_kills_every_worker_is_given_up(monkeypatch):
    monkeypatch.setattr("sweep.schedule.scheduler._TICK", 1e-4)
    pool = Unreliable(3, chance=1)
    assert [status[:12] for _, status in schedule(pool, [2])] == ["failed: boom"] * 2
    assert set(pool.tries.values()) == {MOST_LOSSES}


def test_one_stretch_is_shared_out_among_idle_workers():
    pool, first = Unreliable(16, chance=0), []
    submit = pool.submit
    pool.submit = lambda worker, *task: first.append(worker) or submit(worker, *task)
    schedule(pool, [16])
    assert len(set(first)) == 16
