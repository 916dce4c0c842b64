"""Local mode: an actor on a thread for each core. The kernels release the GIL."""

import os
import threading
from itertools import count
from queue import SimpleQueue

from threadpoolctl import threadpool_limits

from actors.actor import Actor
from actors.economies.base import Stopped
from actors.job import Job, Visit
from sweep.schedule.workers.base import Done, Failed, Joined, Pool


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool(Pool):
    def __init__(self, workers: int | None) -> None:
        super().__init__()
        self._most, self._numbers = workers or cores(), count()
        self._inboxes: dict[int, SimpleQueue[tuple[Job, Visit] | None]] = {}
        self._stop = threading.Event()
        self._blas = threadpool_limits(1)  # as on Ray: the order of a sum must not vary

    def grow(self, useful: int) -> None:
        while len(self._inboxes) < min(useful, self._most):
            worker = next(self._numbers)
            inbox = self._inboxes[worker] = SimpleQueue()
            threading.Thread(target=self._serve, args=(worker, inbox), daemon=True).start()

    def _serve(self, worker: int, inbox: "SimpleQueue[tuple[Job, Visit] | None]") -> None:
        actor = Actor(self._stop)
        self.events.put(Joined(worker, "local"))
        while task := inbox.get():
            try:
                self.events.put(Done(worker, actor.measure(*task)))
            except Stopped:
                return
            except Exception as error:
                self.events.put(Failed(worker, f"{type(error).__name__}: {error}"))

    def submit(self, worker: int, job: Job, visit: Visit) -> None:
        self._inboxes[worker].put((job, visit))

    def release(self, worker: int) -> None:
        self._inboxes.pop(worker).put(None)

    def close(self, hurry: bool) -> None:
        self._stop.set()
        for worker in list(self._inboxes):
            self.release(worker)
        self._blas.restore_original_limits()
