"""How the driver scales: with the points of a real run, and with the actors that it can feed."""

import pickle
import sched
import tempfile
import threading
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import sweep
from actors.actor import Actor, Finished, Job, Task
from actors.reading import ReadingTask, Series
from actors.simulation import ReadingResult
from benchmarks.memory import in_new_processes, peak_megabytes
from benchmarks.timing import table
from sweep.schedule.measure import Workers, measure
from sweep.schedule.plan import job_of
from sweep.store.run import Store

RUN_SECONDS, ROUNDS = 5, 12  # the least of each
STAND_INS = [(0.01, 10), (0.01, 20), (0.01, 50), (1.0, 500), (1.0, 1000), (1.0, 2000)]


def _spec(points: int, replicas: int) -> sweep.Spec:
    grid = {"M": np.linspace(100, 200, 20), "G1": np.linspace(100, 200, points // 20)}
    agents = [{"kind": "cobb-douglas", "count": 100}]
    return sweep.Spec(agents=agents, grid=grid, run={"precision": 0.05, "replicas": replicas})


def _real_run(points: int) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        measure([Store(Path(folder, "warm"), _spec(40, 1))], Workers(None, None, False))
        store, began = Store(Path(folder, "run"), _spec(points, 1)), time.perf_counter()
        measure([store], Workers(None, None, False))
        seconds, measuring = time.perf_counter() - began, peak_megabytes()
        sweep.run(store.spec, store.folder)
        return seconds, measuring, peak_megabytes()


class _Echo:
    def __init__(self, reading: ReadingResult) -> None:
        self.reading = reading

    def run_batch(self, job: Job | None, tasks: list[Task], seconds: float) -> list[Finished]:
        return [Finished(self.reading, self.reading.seconds)] * len(tasks)


def _stand_ins(seconds: float, reading: ReadingResult) -> Any:
    """A pool of many stand-in actors over one real Ray actor, which answers at once.

    Every call goes through `RayPool` and Ray, so the driver pays its true cost. The answer is then
    held for the time that the work would have taken.
    """
    from sweep.schedule.workers.cluster import RayPool

    class StandIns(RayPool):
        def __init__(self, actors: int) -> None:
            super().__init__("local", 1)
            self._most = actors
            self.finished: list[float] = []
            self.held = sched.scheduler()
            real, echo = self._class.remote(), _Echo(reading._replace(seconds=seconds))
            hello = real.hello.remote()
            real.__ray_call__.remote(
                lambda worker: setattr(worker, "actor", echo)
            ).future().result()
            stand_in = SimpleNamespace(
                hello=SimpleNamespace(remote=lambda: hello), run_batch=real.run_batch
            )
            self._real, self._class = real, SimpleNamespace(remote=lambda: stand_in)
            threading.Thread(target=self._hold, daemon=True).start()

        def _hold(self) -> None:
            while self._real:
                self.held.run(blocking=False)
                time.sleep(0.002)

        def _deliver(self, worker: int, answer: Any) -> None:
            count = len(pickle.loads(answer.result()))
            self.held.enter(count * seconds, 0, self._ray.later, (self._due, worker, answer, count))

        def _due(self, worker: int, answer: Any, count: int) -> None:
            self.finished += [time.perf_counter()] * count
            super()._deliver(worker, answer)

        def release(self, worker: int) -> None:
            pass

        def close(self, hurry: bool) -> None:
            super().close(hurry)
            self._real = None

    return StandIns


def _busy(actors: int, seconds: float) -> float:
    """The share of the time that actors work, over the middle half of a run."""
    spec = _spec(500, round(actors * max(RUN_SECONDS / seconds, ROUNDS) / 500))
    reading = ReadingTask((100.0, 100.0), Series.alternating(0, spec.meter.exponent), 0, 0.05).run(
        job_of(spec), Actor()
    )
    pool = _stand_ins(seconds, reading)(actors)
    with (
        tempfile.TemporaryDirectory() as folder,
        patch("sweep.schedule.measure.open_pool", lambda *_: pool),
    ):
        measure([Store(Path(folder), spec)], Workers(None, None, False))
    quarter = len(pool.finished) // 4
    return 2 * quarter * seconds / actors / (pool.finished[3 * quarter] - pool.finished[quarter])


def main() -> None:
    sizes = (400, 4000)
    runs = in_new_processes(_real_run, sizes * 2)
    best = np.minimum(runs[:2], runs[2:])
    rows = [
        [str(points), f"{seconds / best[0, 0]:.1f}x", f"{measuring:.0f} MB", f"{whole:.0f} MB"]
        for points, (seconds, measuring, whole) in zip(sizes, best, strict=True)
    ]
    table(["Points", "time to measure", "peak while measuring", "peak with the report"], rows)

    rows = [[f"{seconds:g} s", str(n), f"{_busy(n, seconds):.0%}"] for seconds, n in STAND_INS]
    table(["A reading takes", "stand-in actors", "busy"], rows)
