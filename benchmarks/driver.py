"""How the driver scales: with the points of a real run, and with the actors that it can feed."""

import tempfile
import threading
import time
from collections import deque
from pathlib import Path
from queue import SimpleQueue
from typing import Any
from unittest.mock import patch

import numpy as np

import sweep
from actors.job import Job, Reading, Visit
from benchmarks.memory import in_new_processes, peak_megabytes
from benchmarks.timing import table
from sweep.schedule.measure import measure
from sweep.schedule.workers.base import Event, Joined, Pool
from sweep.store.run import Store

WORK_SECONDS = 1.0
ROUNDS = 12


def _spec(points: int, replicas: int) -> sweep.Spec:
    grid = {"M": np.linspace(100, 200, 20), "G1": np.linspace(100, 200, points // 20)}
    agents = [{"kind": "cobb-douglas", "count": 100}]
    return sweep.Spec(agents=agents, grid=grid, run={"precision": 0.05, "replicas": replicas})


def _real_run(points: int) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        measure([Store(Path(folder, "warm"), _spec(40, 1))], None, None, False)
        store, began = Store(Path(folder, "run"), _spec(points, 1)), time.perf_counter()
        measure([store], None, None, False)
        seconds, measuring = time.perf_counter() - began, peak_megabytes()
        sweep.run(store.spec, store.folder)
        return seconds, measuring, peak_megabytes()


class _Echo:
    def measure(self, job: Job, visit: Visit) -> Reading:
        return Reading("ok", np.ones(2), np.eye(2), np.zeros(2))


class StandIns(Pool):
    """Many stand-in actors over one real Ray actor, which answers at once.

    Every call goes through `RayPool`, so the driver pays its true cost. The answer is then held for
    the second that the work would have taken.
    """

    def __init__(self, real: Any, actors: int) -> None:
        super().__init__()
        self.real, self.actors, self.finished = real, actors, []
        self.real.events = SimpleQueue[Event]()
        self._closed, self._started = False, False
        threading.Thread(target=self._hold, daemon=True).start()

    def _hold(self) -> None:
        held: deque[tuple[float, Event]] = deque()
        while not self._closed:
            now = time.perf_counter()
            while not self.real.events.empty():
                held.append((now + WORK_SECONDS, self.real.events.get()))
            while held and held[0][0] <= now:
                self.finished.append(now)
                self.events.put(held.popleft()[1])
            time.sleep(0.002)

    def grow(self, useful: int) -> None:
        for worker in range(0 if self._started else self.actors):
            self.real._actors[worker] = self.real._actors[0]
            self.events.put(Joined(worker, "stand-in"))
        self._started = True

    def submit(self, worker: int, job: Job, visit: Visit) -> None:
        self.real.submit(worker, job, visit)

    def release(self, worker: int) -> None:
        pass

    def close(self, hurry: bool) -> None:
        self._closed = True


def _busy(real: Any, actors: int) -> float:
    """The share of the time that actors work, over the middle half of a run."""
    pool = StandIns(real, actors)
    with (
        tempfile.TemporaryDirectory() as folder,
        patch("sweep.schedule.measure.open_pool", lambda *_: pool),
    ):
        measure([Store(Path(folder), _spec(actors, ROUNDS))], None, None, False)
    quarter = len(pool.finished) // 4
    return (
        2 * quarter * WORK_SECONDS / actors / (pool.finished[3 * quarter] - pool.finished[quarter])
    )


def main() -> None:
    from sweep.schedule.workers.cluster import RayPool

    sizes = (400, 4000)
    runs = in_new_processes(_real_run, sizes * 2)
    best = np.minimum(runs[:2], runs[2:])
    rows = [
        [str(points), f"{seconds / best[0, 0]:.1f}x", f"{measuring:.0f} MB", f"{whole:.0f} MB"]
        for points, (seconds, measuring, whole) in zip(sizes, best, strict=True)
    ]
    table(["Points", "time to measure", "peak while measuring", "peak with the report"], rows)

    real = RayPool("local", 1)
    try:
        real.grow(1)
        real.events.get()
        echo = real._actors[0].__ray_call__.remote(lambda worker: setattr(worker, "actor", _Echo()))
        echo.future().result()
        rows = [[str(n), f"{_busy(real, n):.0%}"] for n in (500, 1000, 1500, 2000, 3000)]
    finally:
        real.close(hurry=False)
    table(["Stand-in actors", "busy"], rows)
