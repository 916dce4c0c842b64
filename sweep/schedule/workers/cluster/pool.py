"""A pool of long-lived Ray actors."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from itertools import count, takewhile
from typing import Any

import ray
from ray.exceptions import RayActorError, RayTaskError

from actors.job import Job, Visit
from actors.kernels.jit import source_digest
from sweep.errors import RunError
from sweep.schedule.workers.base import Done, Failed, Joined, Pool
from sweep.schedule.workers.cluster.connection import Connection
from sweep.schedule.workers.cluster.joining import one_line
from sweep.schedule.workers.cluster.worker import worker_class
from sweep.version import VERSION

_FEWEST_ASKED_FOR = 4
_MOST_FALSE_STARTS = 10
_STALL_SECONDS = 60
_LARGE_BYTES = 20_000  # a larger job goes to each node once, not to each actor
_JOBS_KEPT = 8

log = logging.getLogger("sweep")


@dataclass
class _Actor:
    handle: Any
    joined: bool = False
    job: Job | None = None  # the one that it has been sent
    owed: deque[tuple[Job, Visit]] = field(default_factory=deque)


class RayPool(Pool):
    """Asks for more actors than the cluster has room for.

    Those that wait tell the autoscaler to add nodes, and start as soon as any node joins. An actor
    has one call at a time; the visits that it is handed meanwhile go together in the next. Private
    methods run on the connection's thread.
    """

    depth = 64

    def __init__(self, address: str, workers: int | None) -> None:
        super().__init__()
        self._ray = Connection(address, workers)
        private = self._ray.ours and address == "local"
        self._most = workers or (self._ray.cpus() if private else None)
        self._class: Any = ray.remote(num_cpus=1)(worker_class())
        self._actors: dict[int, _Actor] = {}
        self._jobs: dict[int, tuple[Job, Any]] = {}  # pickled, by id
        self._suspects: set[Visit] = set()
        self._numbers, self._false_starts = count(), 0
        self._changed, self._cpus = time.monotonic(), 0

    def grow(self, useful: int) -> None:
        self._ray.later(self._grow, useful, self._ray.cpus())

    def submit(self, worker: int, job: Job, visit: Visit) -> None:
        self._ray.later(self._owe, worker, job, visit)

    def release(self, worker: int) -> None:
        self._ray.later(lambda: ray.kill(self._actors.pop(worker).handle))

    def close(self, hurry: bool) -> None:
        if not self._ray.ours:  # else they end when the driver disconnects
            self._ray.later(lambda: [ray.kill(actor.handle) for actor in self._actors.values()])
        self._ray.close(hurry)

    def _when(self, answer: Any, handler: Callable[..., None], worker: int) -> None:
        answer.future().add_done_callback(partial(self._ray.later, handler, worker))

    def _grow(self, useful: int, cpus: int) -> None:
        while len(self._actors) < min(useful, self._most or cpus + max(cpus, _FEWEST_ASKED_FOR)):
            worker = next(self._numbers)
            actor = self._actors[worker] = _Actor(self._class.remote())
            self._when(actor.handle.hello.remote(), self._greet, worker)
        joined = sum(actor.joined for actor in self._actors.values())
        if cpus != self._cpus or joined >= min(cpus, len(self._actors)):
            self._changed, self._cpus = time.monotonic(), cpus
        elif time.monotonic() - self._changed > _STALL_SECONDS:
            log.warning(
                f"only {joined} of the cluster's {cpus} CPUs have an actor; other jobs may hold "
                "the rest, or the head is out of file descriptors (raise `ulimit -n` before "
                "`ray start`)"
            )
            self._changed = float("inf")  # once is enough

    def _greet(self, worker: int, answer: Future[tuple[str, str]]) -> None:
        if error := answer.exception():
            self._false_starts += 1
            if self._false_starts > _MOST_FALSE_STARTS + len(self._actors):
                self.events.put(RunError(f"actors keep dying as they start: {one_line(error)}"))
            self.events.put(Failed(worker, one_line(error), lost=True))
            return
        (node, theirs), self._false_starts = answer.result(), 0
        if theirs == (ours := f"{VERSION} ({source_digest()})"):
            self._actors[worker].joined, self._changed = True, time.monotonic()
            self.events.put(Joined(worker, node))
            return
        self.events.put(
            RunError(
                f"the driver has entropy-sweep version {ours} but node {node} has {theirs}; "
                "install the same on every node, as `ray up` does"
            )
        )

    def _owe(self, worker: int, job: Job, visit: Visit) -> None:
        owed = self._actors[worker].owed
        owed.append((job, visit))
        if len(owed) == 1:
            self._send(worker)

    def _packed(self, job: Job) -> Any:
        if id(job) not in self._jobs:
            if len(self._jobs) >= _JOBS_KEPT:
                del self._jobs[next(iter(self._jobs))]
            data = pickle.dumps(job)
            self._jobs[id(job)] = job, ray.put(data) if len(data) > _LARGE_BYTES else data
        return self._jobs[id(job)][1]

    def _send(self, worker: int) -> None:
        """A visit that was with a lost actor goes alone, so that only the guilty one is blamed."""
        actor = self._actors[worker]
        job, first = actor.owed[0]
        together = takewhile(lambda o: o[0] is job and o[1] not in self._suspects, actor.owed)
        visits = pickle.dumps([visit for _, visit in together] or [first])
        packed, actor.job = None if job is actor.job else self._packed(job), job
        self._when(actor.handle.measure.remote(packed, visits), self._deliver, worker)

    def _deliver(self, worker: int, answer: Future[bytes]) -> None:
        actor = self._actors[worker]
        if not (error := answer.exception()):
            answers = pickle.loads(answer.result())
        elif isinstance(error, RayTaskError) and not isinstance(error, RayActorError):
            answers, actor.job = [one_line(error)], None
        else:
            self._suspects.update(visit for _, visit in actor.owed)
            self.events.put(Failed(worker, one_line(error), lost=True))
            return
        for one in answers:
            actor.owed.popleft()
            self.events.put(Failed(worker, one) if isinstance(one, str) else Done(worker, one))
        if actor.owed:
            self._send(worker)
