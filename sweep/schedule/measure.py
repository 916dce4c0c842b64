"""Take tasks through one pool, keeping each outcome as it arrives."""

import logging
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Self

from actors.actor import Job, Task
from sweep.errors import Interrupted, RunError
from sweep.schedule.plan import Plan, job_of
from sweep.schedule.scheduler import Assignment, Scheduler
from sweep.schedule.signals import interruptible, on_signals
from sweep.schedule.workers.base import Pool
from sweep.schedule.workers.choose import open_pool
from sweep.store.run import Store

_TICK_SECONDS = 0.2
_FLUSH_SECONDS = 1.0  # all that `kill -9` can cost
log = logging.getLogger("sweep")


def plan_of(store: Store) -> Plan:
    """The caller must hold the folder, as damaged parts are set aside."""
    return Plan(store.spec, store.read(repair=True, lists=False))


def _tasks(stores: list[Store], plans: list[Plan]) -> Iterator[Assignment]:
    for store, plan in zip(stores, plans, strict=True):
        spec = None
        for task in plan.tasks():
            if store.spec is not spec:  # it may gain a file as the run goes
                job = job_of(spec := store.spec)
            yield Assignment(job, task, store.add)


class Crew:
    """The workers of a run. They start when first needed, and if there may be `more` than one round
    of work, they stay until the `with` block ends."""

    def __init__(
        self,
        address: str | None,
        workers: int | None,
        progress: bool,
        more: bool = False,
        check: Callable[[], None] = lambda: None,  # it may stop the work, by raising RunError
    ) -> None:
        self.check = check
        self._address, self._workers, self.progress, self.more = address, workers, progress, more
        self._pool: Pool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close(hurry=bool(kind and issubclass(kind, KeyboardInterrupt)))

    def pool(self) -> Pool:
        self._pool = self._pool or open_pool(self._address, self._workers)
        return self._pool

    def close(self, hurry: bool) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.close(hurry)


def carry_out(
    tasks: Iterable[Assignment],
    total: int,
    outstanding: int,
    crew: Crew,
    flush: Callable[[bool], int],
    noun: str = "readings",
) -> None:
    """`flush` writes what has arrived and counts what is kept. It is told whether work goes on."""
    if not outstanding:
        return
    from sweep.schedule.progress import Display  # Rich is slow to load

    kept, flushed, hurry = total - outstanding, time.monotonic(), True
    try:
        scheduler = Scheduler(crew.pool(), tasks, outstanding, crew.more)
        with Display(total, outstanding, crew.progress, noun) as display:

            def tick() -> None:
                nonlocal kept, flushed
                crew.check()
                display.update(scheduler.remaining, scheduler.workers)
                if time.monotonic() - flushed > _FLUSH_SECONDS:
                    kept, flushed = flush(True), time.monotonic()

            scheduler.run(tick, _TICK_SECONDS)
            tick()
        flush(False)
        hurry = False
    except BaseException as error:
        with on_signals(signal.SIG_IGN), suppress(OSError, RunError):
            kept = flush(False)
        if isinstance(error, KeyboardInterrupt):
            advice = "; the same command resumes" if kept else ""
            raise Interrupted(f"{kept} of {total} {noun} are kept{advice}") from None
        hurry = False
        if isinstance(error, RunError) and kept:
            raise RunError(f"{error}; {kept} of {total} {noun} are kept") from None
        raise
    finally:
        if hurry or not crew.more:
            crew.close(hurry)


def outcomes_of(
    work: Sequence[tuple[Job, Task]], address: str | None, progress: bool, noun: str
) -> list[Any]:
    """Of some tasks that no folder keeps, in order. A `Status` stands for any that has none."""
    outcomes: dict[int, Any] = {}

    def keep(place: int, _task: Task, outcome: Any, _node: str) -> None:
        outcomes[place] = outcome

    tasks = [Assignment(*one, partial(keep, place)) for place, one in enumerate(work)]
    with interruptible():
        carry_out(tasks, len(tasks), len(tasks), Crew(address, None, progress), lambda _: 0, noun)
    return [outcomes[place] for place in range(len(work))]


def measure(
    stores: list[Store], crew: Crew, on_complete: Callable[[Store], None] = lambda _: None
) -> None:
    """Take the readings that some runs lack. `on_complete` is called for those that end early.

    A model may first open a file during a reading. The file then joins its spec, and any reading
    that was taken without it is lacking again, so there may be more than one pass.
    """
    while True:
        _take_lacking(stores, crew, on_complete)
        if not any(store.to_repeat for store in stores):
            return


def _take_lacking(stores: list[Store], crew: Crew, on_complete: Callable[[Store], None]) -> None:
    plans = [plan_of(store) for store in stores]
    counts = [plan.outstanding() for plan in plans]
    for store, count in zip(stores, counts, strict=True):
        if fault := store.fault():
            pooled = ". New readings will be pooled with the wrong ones" * (count > 0)
            log.warning("%s: %s%s", store.folder, fault, pooled)
        store.begin(count)
        store.to_repeat = 0
    total, outstanding = sum(plan.total for plan in plans), sum(counts)
    kept, lacking = total - outstanding, dict(zip(stores, counts, strict=True))

    def flush(running: bool) -> int:
        nonlocal kept
        for store in lacking:
            count = store.flush()
            kept, lacking[store] = kept + count, lacking[store] - count
        for store in [s for s, left in lacking.items() if running and kept < total and not left]:
            del lacking[store]
            on_complete(store)
        return kept

    carry_out(_tasks(stores, plans), total, outstanding, crew, flush)
