"""The local pool runs an actor for each core that we may use, each in its own process."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath
from queue import SimpleQueue

from actors.actor import Answer, Job, Task, run_batch
from actors.processes import pool
from actors.processes.crashes import Crashed, NotStarted
from actors.processes.worker import Worker
from sweep.errors import RunError
from sweep.schedule.workers.base import Backlog, Event, Failed, Joined, Pool

_MOST_FALSE_STARTS = 8  # the run ends if more workers than this die as they start
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # cgroup v2, v1

# A call costs the driver more than all else that it does for a reading, so quick readings share
# one. It is shorter than the work that a worker holds, so the next call is ready when it ends.
_BATCH_SECONDS = 0.1


def _quotas(root: Path) -> Iterator[float]:
    """Yield a container's CPU limits, in cores, from our control groups and all above them."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        path = PurePosixPath(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controllers / p for p in (path, *path.parents)):
            for names in _QUOTA_FILES:
                with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                    quota, period = " ".join((folder / n).read_text() for n in names).split()
                    if int(quota) > 0:
                        yield int(quota) / int(period)


def cores(root: Path = Path("/")) -> int:
    """Count the cores that this process may use, allowing for any container's limit."""
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([seen or 1, *map(math.ceil, _quotas(root))])


_OnFalseStart = Callable[[BaseException, int], Event]


class _LocalActor:
    """The driver's side of one worker."""

    def __init__(self, number: int, events: SimpleQueue[Event], false_start: _OnFalseStart) -> None:
        self._false_start = false_start
        self._number, self._events = number, events
        self._worker = pool.take(Worker)
        self._owed = Backlog(number)
        self._ran_users_code = self._closed = False
        self._lock = threading.RLock()  # answers come on another thread
        self._worker.submit(pool.load, pool.WARM).add_done_callback(self._join)

    def _join(self, started: Future[None]) -> None:
        """Announce the worker once it is ready, so no task waits for it while another is free."""
        error = started.exception()
        if error:
            self._events.put(self._false_start(error, self._number))
        else:
            self._events.put(Joined(self._number, "local"))

    def submit(self, job: Job, task: Task) -> None:
        with self._lock:
            self._ran_users_code |= job.runs_code
            if self._owed.add(job, task):
                self._send()

    def _send(self) -> None:
        batch = self._worker.submit(run_batch, *self._owed.batch(), _BATCH_SECONDS)
        batch.add_done_callback(self._receive)

    def _receive(self, batch: Future[list[Answer]]) -> None:
        with self._lock:
            if self._closed:
                return
            error = batch.exception()
            if error:
                self._events.put(_event_of(error, self._number))
                return
            for event in self._owed.answered(batch.result()):
                self._events.put(event)
            if self._owed:
                self._send()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._owed or self._ran_users_code:  # one that owes an answer is busy, or dead
            self._worker.kill()
        else:
            pool.give_back(self._worker)


def _event_of(error: BaseException, worker: int) -> Event:
    if isinstance(error, NotStarted):
        return RunError(f"{error}; try fewer workers")
    cause = str(error) if isinstance(error, Crashed) else f"{type(error).__name__}: {error}"
    return Failed(worker, cause, lost=True)


class LocalPool(Pool):
    depth = 32
    default_workers = staticmethod(cores)

    def __init__(self, workers: int | None) -> None:
        super().__init__()
        self._most = workers or self.default_workers()
        self._numbers = count()
        self._false_starts = count()
        self._actors: dict[int, _LocalActor] = {}

    def _false_start(self, error: BaseException, worker: int) -> Event:
        if next(self._false_starts) >= _MOST_FALSE_STARTS:
            error = NotStarted(f"workers keep failing as they start ({error})")
        return _event_of(error, worker)

    def grow(self, useful: int) -> None:
        while len(self._actors) < min(useful, self._most):
            number = next(self._numbers)
            try:
                self._actors[number] = _LocalActor(number, self.events, self._false_start)
            except NotStarted as error:
                self.events.put(_event_of(error, number))
                return

    def submit(self, worker: int, job: Job, task: Task) -> None:
        self._actors[worker].submit(job, task)

    def release(self, worker: int) -> None:
        self._actors.pop(worker).close()

    def close(self, hurry: bool) -> None:
        for worker in list(self._actors):
            self.release(worker)
