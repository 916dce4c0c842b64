"""Take the outstanding readings of some runs through one pool, keeping each as it arrives."""

import signal
import time
from collections.abc import Iterator
from contextlib import suppress

from sweep.errors import Interrupted
from sweep.schedule.plan import Plan, job_of
from sweep.schedule.progress import Display
from sweep.schedule.scheduler import Scheduler, Task
from sweep.schedule.signals import on_signals
from sweep.schedule.workers.choose import open_pool
from sweep.store.run import Store

_FLUSH_SECONDS = 1.0  # all that `kill -9` can cost


def _stretches(stores: list[Store], plans: list[Plan]) -> Iterator[list[Task]]:
    for store, plan in zip(stores, plans, strict=True):
        job = job_of(store.spec)
        for visits in plan.stretches():
            yield [Task(job, visit, store.add) for visit in visits]


def measure(stores: list[Store], address: str | None, workers: int | None, progress: bool) -> None:
    plans = [Plan(store.spec, store.read(repair=True, lists=False)) for store in stores]
    counts = [plan.outstanding() for plan in plans]
    for store, count in zip(stores, counts, strict=True):
        store.begin(count)
    total, outstanding = sum(plan.total for plan in plans), sum(counts)
    if not outstanding:
        return
    kept, flushed = total - outstanding, time.monotonic()

    def flush() -> None:
        nonlocal kept, flushed
        for store in stores:
            kept += store.flush()
        flushed = time.monotonic()

    pool, hurry = None, True
    try:
        pool = open_pool(address, workers)
        scheduler = Scheduler(pool, _stretches(stores, plans), outstanding)
        with Display(total, outstanding, progress) as display:

            def tick() -> None:
                display.update(scheduler.remaining, scheduler.workers)
                if time.monotonic() - flushed > _FLUSH_SECONDS:
                    flush()

            scheduler.run(tick)
            tick()
        flush()
        hurry = False
    except BaseException as error:
        with on_signals(signal.SIG_IGN), suppress(OSError):
            flush()
        if isinstance(error, KeyboardInterrupt):
            raise Interrupted(
                f"{kept} of {total} readings are kept; the same command resumes"
            ) from None
        hurry = False
        raise
    finally:
        if pool:
            pool.close(hurry)
