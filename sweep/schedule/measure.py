"""Run tasks on one pool of workers, and keep each outcome as it arrives."""

import logging
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Self

from actors.actor import Job, Task
from sweep.errors import Interrupted, RunError
from sweep.schedule.plan import Plan, job_of, plan_for
from sweep.schedule.scheduler import Assignment, Scheduler
from sweep.schedule.signals import interruptible, on_signals
from sweep.schedule.workers.base import Pool
from sweep.schedule.workers.choose import open_pool
from sweep.store.run import Store

_TICK_SECONDS = 0.2
_FLUSH_SECONDS = 1.0  # readings are written this often, so `kill -9` loses no more
log = logging.getLogger("sweep")


def plan_of(store: Store) -> Plan:
    """Plan what a store lacks. The caller must hold the folder, as damaged parts are set aside."""
    return plan_for(store.spec, store.read(repair=True, lists=False))


def _tasks(stores: list[Store], plans: list[Plan]) -> Iterator[Assignment]:
    for store, plan in zip(stores, plans, strict=True):
        spec = None
        for task in plan.tasks():
            if store.spec is not spec:  # it may gain a file as the run goes
                spec = store.spec
                job = job_of(spec)
            yield Assignment(job, task, store.add)


class Workers:
    """The workers of a run, which start when they are first needed.

    If there may be `more` than one round of work, they stay until the `with` block ends.
    """

    def __init__(
        self,
        address: str | None,
        most: int | None,
        progress: bool,
        more: bool = False,
        check: Callable[[], None] = lambda: None,  # it may stop the work, by raising RunError
    ) -> None:
        self.check = check
        self._address, self._most = address, most
        self.progress = progress
        self.more = more
        self._pool: Pool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close(hurry=kind is not None and issubclass(kind, KeyboardInterrupt))

    def pool(self) -> Pool:
        self._pool = self._pool or open_pool(self._address, self._most)
        return self._pool

    def close(self, hurry: bool) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.close(hurry)


def carry_out(
    tasks: Iterable[Assignment],
    total: int,
    outstanding: int,
    workers: Workers,
    flush: Callable[[], int],
    noun: str = "readings",
) -> None:
    """Have the workers run these tasks. `flush` writes new outcomes and counts all those kept."""
    if not outstanding:
        return
    from sweep.schedule.progress import Display  # Rich is slow to load

    kept = total - outstanding
    flushed = time.monotonic()
    hurry = True
    try:
        scheduler = Scheduler(workers.pool(), tasks, outstanding, workers.more)
        with Display(total, outstanding, workers.progress, noun) as display:

            def tick() -> None:
                nonlocal kept, flushed
                workers.check()
                display.update(scheduler.remaining, scheduler.workers)
                if time.monotonic() - flushed > _FLUSH_SECONDS:
                    kept = flush()
                    flushed = time.monotonic()

            scheduler.run(tick, _TICK_SECONDS)
            tick()
        flush()
        hurry = False
    except BaseException as error:
        with on_signals(signal.SIG_IGN), suppress(OSError, RunError):
            kept = flush()
        if isinstance(error, KeyboardInterrupt):
            advice = "; the same command resumes" if kept else ""
            raise Interrupted(f"{kept} of {total} {noun} are kept{advice}") from None
        hurry = False
        if isinstance(error, RunError) and kept:
            raise RunError(f"{error}; {kept} of {total} {noun} are kept") from None
        raise
    finally:
        if hurry or not workers.more:
            workers.close(hurry)


def outcomes_of(
    work: Sequence[tuple[Job, Task]], address: str | None, progress: bool, noun: str
) -> list[Any]:
    """Run tasks that no folder keeps, and list their outcomes. A failed one gives a `Status`."""
    outcomes: dict[int, Any] = {}

    def keep(place: int, _task: Task, outcome: Any, _node: str) -> None:
        outcomes[place] = outcome

    tasks = [Assignment(*one, partial(keep, place)) for place, one in enumerate(work)]
    with interruptible():
        carry_out(tasks, len(tasks), len(tasks), Workers(address, None, progress), lambda: 0, noun)
    return [outcomes[place] for place in range(len(work))]


def measure(stores: list[Store], workers: Workers, lasting: bool = True) -> None:
    """Take the readings that some runs lack, and write each to its store as it arrives.

    A store may discard a reading, which is then lacking again, so there may be more than one pass.
    Unless the stores are `lasting`, no message says that their readings are kept.
    """
    while True:
        _take_lacking(stores, workers, lasting)
        if not any(store.discarded for store in stores):
            return


def _take_lacking(stores: list[Store], workers: Workers, lasting: bool) -> None:
    plans = [plan_of(store) for store in stores]
    counts = [plan.outstanding() for plan in plans]
    for store, count in zip(stores, counts, strict=True):
        fault = store.fault()
        if fault:
            pooled = ". New readings will be pooled with the wrong ones" if count else ""
            log.warning("%s: %s%s", store.folder, fault, pooled)
        store.begin(count)
        store.discarded = 0
    total, outstanding = sum(plan.total for plan in plans), sum(counts)
    kept = total - outstanding

    def flush() -> int:
        nonlocal kept
        kept += sum(store.flush() for store in stores)
        return kept if lasting else 0

    carry_out(_tasks(stores, plans), total, outstanding, workers, flush)
