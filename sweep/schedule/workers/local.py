"""Local mode: an actor for each core.

Actors begin on threads, which cost nothing to start, as the kernels release the GIL. They move to
processes once waiting for the GIL would cost more than starting those. A user's model is plain
Python, and always gets processes.
"""

import statistics
import threading
import time
from collections import deque
from itertools import count
from queue import SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from actors.actor import Actor
from actors.economies.base import Stopped
from actors.economies.model import ModelDesign
from actors.job import Job, Reading, Visit
from actors.processes import apart
from actors.processes.child import Child, Died, Raised
from sweep.errors import RunError
from sweep.schedule.workers.base import Done, Failed, Joined, Pool
from sweep.schedule.workers.cores import cores

_START_SECONDS = 1.5  # for a process to import the simulator and load its kernels
_EVIDENCE = 15  # readings by whose median the waiting is judged

_in_child: dict[str, Any] = {}


def _measure_in_child(job: Job | None, visit: Visit) -> Reading:
    """A job is sent only when it changes."""
    if not _in_child:
        _in_child["actor"] = Actor()
    _in_child["job"] = job or _in_child["job"]
    return _in_child["actor"].measure(_in_child["job"], visit)


class _Worker:
    """A thread that measures its visits, or from some moment on passes them to its process."""

    def __init__(self, number: int, pool: "LocalPool") -> None:
        self.inbox: SimpleQueue[tuple[Job, Visit] | None] = SimpleQueue()
        self._number, self._pool, self._stop = number, pool, threading.Event()
        self._actor = Actor(self._stop)
        self._child: Child | None = None
        self._sent: Job | None = None
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        while (task := self.inbox.get()) and not self._stop.is_set():
            if self._child or self._pool.processes or isinstance(task[0].economy, ModelDesign):
                self._pass_on(*task)
            else:
                self._measure(*task)
        self.close()

    def _measure(self, job: Job, visit: Visit) -> None:
        began = time.perf_counter() - time.thread_time()
        try:
            reading = self._actor.measure(job, visit)
        except Stopped:
            return
        except Exception as error:
            self._hear(Raised(f"{type(error).__name__}: {error}"))
        else:
            self._pool.waits.append(time.perf_counter() - time.thread_time() - began)
            self._hear(reading)

    def _pass_on(self, job: Job, visit: Visit) -> None:
        try:
            self._child = self._child or apart.child_for(self._hear)
        except OSError as error:
            self._hear(Died(str(error), "", started=False))
            return
        new, self._sent = None if job is self._sent else job, job
        self._child.call(_measure_in_child, new, visit, more=not self.inbox.empty())

    def _hear(self, answer: Reading | Raised | Died) -> None:
        put = self._pool.events.put
        if isinstance(answer, Raised):
            put(Failed(self._number, answer.cause))
        elif not isinstance(answer, Died):
            put(Done(self._number, answer))
        elif answer.started:
            put(Failed(self._number, apart.cause_of(answer), lost=True))
        else:
            put(RunError(f"a worker did not start ({answer.how}); try fewer workers"))

    def close(self) -> None:
        self._stop.set()
        self.inbox.put(None)
        if self._child:
            self._child.kill()


class LocalPool(Pool):
    depth = 32

    def __init__(self, workers: int | None) -> None:
        super().__init__()
        self.processes = False
        self.waits: deque[float] = deque(maxlen=_EVIDENCE)  # seconds for which readings stood still
        self._cores = cores()
        self._most, self._numbers = workers or self._cores, count()
        self._workers: dict[int, _Worker] = {}
        self._blas = threadpool_limits(1)  # as on Ray: the order of a sum must not vary

    def grow(self, useful: int) -> None:
        if len(self.waits) == _EVIDENCE and 1 < self._most <= self._cores:
            lost = statistics.median(self.waits.copy()) * useful / self._most
            self.processes |= lost > _START_SECONDS
        while len(self._workers) < min(useful, self._most):
            number = next(self._numbers)
            self._workers[number] = _Worker(number, self)
            self.events.put(Joined(number, "local"))

    def submit(self, worker: int, job: Job, visit: Visit) -> None:
        self._workers[worker].inbox.put((job, visit))

    def release(self, worker: int) -> None:
        if leaving := self._workers.pop(worker, None):  # it may die just as it is released
            leaving.close()

    def close(self, hurry: bool) -> None:
        for worker in list(self._workers):
            self.release(worker)
        self._blas.restore_original_limits()
