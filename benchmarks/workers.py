"""Two workers against one, in local mode and on Ray, once the workers have started."""

import time
from pathlib import Path

import sweep
from actors.job import Job, Visit
from benchmarks.timing import table
from sweep.schedule.plan import Plan, job_of
from sweep.schedule.scheduler import Scheduler, Task
from sweep.schedule.workers.base import Joined
from sweep.schedule.workers.choose import open_pool
from sweep.store.run import Store


def _seconds(job: Job, stretches: list[list[Visit]], address: str | None, workers: int) -> float:
    pool = open_pool(address, workers)
    try:
        pool.grow(workers)
        joined = [event for _ in range(workers) if isinstance(event := pool.events.get(), Joined)]
        for event in joined:  # one reading each, to load the kernels
            pool.submit(event.worker, job, stretches[0][0])
            pool.events.get()
        for event in joined:
            pool.events.put(event)
        tasks = ([Task(job, visit, lambda *_: None) for visit in visits] for visits in stretches)
        began = time.perf_counter()
        Scheduler(pool, tasks, sum(map(len, stretches))).run(lambda: None)
        return time.perf_counter() - began
    finally:
        pool.close(hurry=False)


def main() -> None:
    rows = []
    for name, count in (("cobb-douglas", 12), ("substitutes-complements", 6)):
        spec = sweep.Spec.read(name)
        stretches = list(Plan(spec, Store(Path("nowhere"), spec).read()).stretches())[:count]
        row = [name]
        for address in (None, "local"):
            times = [_seconds(job_of(spec), stretches, address, n) for n in (1, 2) * 3]
            row.append(f"{min(times[::2]) / min(times[1::2]):.2f}x")
        rows.append(row)
    table(["Two workers over one", "local mode", "Ray"], rows)
