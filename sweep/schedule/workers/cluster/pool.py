"""A pool of long-lived Ray actors."""

import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import ray
from ray.exceptions import RayActorError, RayTaskError

from actors.actor import Job, Raised, Task
from actors.kernels.jit import source_digest
from sweep.errors import RunError
from sweep.schedule.workers.base import Backlog, Failed, Joined, Pool
from sweep.schedule.workers.cluster.connection import Connection
from sweep.schedule.workers.cluster.joining import one_line
from sweep.schedule.workers.cluster.worker import worker_class
from sweep.version import VERSION

_FEWEST_ASKED_FOR = 4  # the fewest actors that are requested beyond the cluster's CPUs
_MOST_FALSE_STARTS = 10  # the run ends if this many actors, beyond those requested, fail in a row
_STALL_SECONDS = 60  # the user is warned if CPUs have had no actor for this long
_LARGE_BYTES = 20_000  # a larger job goes to each node once, not to each actor
_JOBS_KEPT = 8  # the size of the cache of pickled jobs
_BATCH_SECONDS = 0.5  # the time for which an actor works on a batch before it answers

log = logging.getLogger("sweep")


@dataclass
class _Actor:
    handle: Any
    owed: Backlog
    joined: bool = False


class RayPool(Pool):
    """A pool that asks Ray for more actors than the cluster has room for.

    Those that wait tell the autoscaler to add nodes, and start as soon as any node joins. An actor
    has one call at a time; the tasks that it is handed meanwhile go together in the next. Private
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
        self._suspects: set[Task] = set()
        self._numbers = count()
        self._false_starts = 0
        self._changed = time.monotonic()
        self._cpus = 0

    def grow(self, useful: int) -> None:
        self._ray.later(self._grow, useful, self._ray.cpus())

    def submit(self, worker: int, job: Job, task: Task) -> None:
        self._ray.later(self._owe, worker, job, task)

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
            actor = self._actors[worker] = _Actor(self._class.remote(), Backlog(worker))
            self._when(actor.handle.hello.remote(), self._greet, worker)
        joined = sum(actor.joined for actor in self._actors.values())
        if cpus != self._cpus or joined >= min(cpus, len(self._actors)):
            self._changed = time.monotonic()
            self._cpus = cpus
        elif time.monotonic() - self._changed > _STALL_SECONDS:
            log.warning(
                f"only {joined} of the cluster's {cpus} CPUs have an actor; other jobs may hold "
                "the rest, or the head is out of file descriptors (raise `ulimit -n` before "
                "`ray start`)"
            )
            self._changed = float("inf")  # once is enough

    def _greet(self, worker: int, answer: Future[tuple[str, str]]) -> None:
        """Let a new actor join the pool, if it has started and has the driver's version."""
        error = answer.exception()
        if error:
            self._false_starts += 1
            if self._false_starts > _MOST_FALSE_STARTS + len(self._actors):
                self.events.put(RunError(f"actors keep dying as they start: {one_line(error)}"))
            self.events.put(Failed(worker, one_line(error), lost=True))
            return
        node, theirs = answer.result()
        self._false_starts = 0
        ours = f"{VERSION} ({source_digest()})"
        if theirs == ours:
            self._actors[worker].joined = True
            self._changed = time.monotonic()
            self.events.put(Joined(worker, node))
            return
        self.events.put(
            RunError(
                f"the driver has entropy-sweep version {ours} but node {node} has {theirs}; "
                "install the same on every node, as `ray up` does"
            )
        )

    def _owe(self, worker: int, job: Job, task: Task) -> None:
        if self._actors[worker].owed.add(job, task):
            self._send(worker)

    def _packed(self, job: Job) -> Any:
        """Return a job's pickle, or a reference to it in Ray's object store if it is large."""
        if id(job) not in self._jobs:
            if len(self._jobs) >= _JOBS_KEPT:
                del self._jobs[next(iter(self._jobs))]
            data = pickle.dumps(job)
            self._jobs[id(job)] = job, ray.put(data) if len(data) > _LARGE_BYTES else data
        return self._jobs[id(job)][1]

    def _send(self, worker: int) -> None:
        """Send an actor its next batch.

        A task that was with a lost actor goes alone, so that only the one that crashed is blamed.
        """
        actor = self._actors[worker]
        job, tasks = actor.owed.batch(alone=self._suspects)
        packed = None if job is None else self._packed(job)
        answer = actor.handle.run_batch.remote(packed, pickle.dumps(tasks), _BATCH_SECONDS)
        self._when(answer, self._deliver, worker)

    def _deliver(self, worker: int, answer: Future[bytes]) -> None:
        actor = self._actors[worker]
        error = answer.exception()
        if not error:
            answers = pickle.loads(answer.result())
        elif isinstance(error, RayTaskError) and not isinstance(error, RayActorError):
            answers = [Raised(one_line(error))]
            actor.owed.send_the_job_again()
        else:
            self._suspects.update(actor.owed)
            self.events.put(Failed(worker, one_line(error), lost=True))
            return
        for event in actor.owed.answered(answers):
            self.events.put(event)
        if actor.owed:
            self._send(worker)
