from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actors.actor import Finished
from analysis.status import Status
from sweep.schedule.scheduler import MOST_LOSSES, Assignment, Scheduler
from sweep.schedule.workers.base import Done, Failed, Joined, Pool


class Unreliable(Pool):
    """Answers at once, losing a worker or raising an error with the given chance."""

    def __init__(self, workers, chance, seed=0, depth=1, seconds=0.001):
        super().__init__()
        self.chance, self.random = chance, np.random.default_rng(seed)
        self.most, self.live, self.started, self.tries = workers, set(), 0, Counter()
        self.depth, self.seconds, self.dead, self.backlogs = depth, seconds, set(), []

    def grow(self, useful):
        while len(self.live) < min(useful, self.most):
            self.started += 1
            self.live.add(self.started)
            self.events.put(Joined(self.started, "node"))

    def submit(self, worker, job, task):
        assert worker in self.live
        if worker in self.dead:
            return
        self.tries[task] += 1
        if self.random.random() < self.chance:
            lost = self.chance == 1 or self.random.random() < 0.5
            self.dead |= {worker} if lost else set()
            self.events.put(Failed(worker, "boom", lost))
        else:
            self.events.put(Done(worker, Finished(task**2, self.seconds)))
        self.backlogs.append(self.events.qsize())

    def release(self, worker):
        self.live.remove(worker)

    def close(self, hurry):
        pass


def schedule(pool, count, every=0.2):
    kept = []

    def keep(task, outcome, node):
        assert isinstance(outcome, Status) or outcome == task**2
        kept.append((task, str(outcome)))

    Scheduler(pool, (Assignment(None, k, keep) for k in range(count)), count).run(
        lambda: None, every
    )
    return kept


@given(
    st.integers(1, 200),
    st.integers(1, 40),
    st.floats(0, 0.6),
    st.integers(0, 99),
    st.sampled_from([1, 32]),
)
def test_every_task_is_kept_exactly_once(count, workers, chance, seed, depth):
    kept = schedule(Unreliable(workers, chance, seed, depth), count, 1e-4)
    assert len({task for task, _ in kept}) == len(kept) == count


def test_a_task_that_kills_every_worker_is_given_up():
    pool = Unreliable(3, chance=1)
    assert [status[:12] for _, status in schedule(pool, 2, 1e-4)] == ["failed: boom"] * 2
    assert set(pool.tries.values()) == {MOST_LOSSES}


def test_a_few_tasks_are_shared_out_among_all_workers():
    pool, first = Unreliable(16, chance=0, depth=32), []
    submit = pool.submit
    pool.submit = lambda worker, *task: first.append(worker) or submit(worker, *task)
    schedule(pool, 16)
    assert len(set(first)) == 16


@pytest.mark.parametrize(("seconds", "most"), [(0.001, 32), (0.04, 4), (2.0, 1)])
def test_only_quick_readings_are_handed_out_ahead(seconds, most):
    pool = Unreliable(1, chance=0, depth=32, seconds=seconds)
    schedule(pool, 200)
    assert (pool.backlogs[0], max(pool.backlogs), pool.backlogs[-1]) == (1, most, 1)
