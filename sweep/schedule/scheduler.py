"""Hands stretches of points to a pool's workers, one visit at a time, and redoes what fails."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty

from actors import status
from actors.job import Job, Reading, Visit
from sweep.schedule.workers.base import Done, Event, Joined, Pool

MOST_ERRORS = 3
MOST_LOSSES = 8  # machines come and go, but a visit that kills its worker must not run for ever
_TICK = 0.2
_LONELY_SECONDS = 30

log = logging.getLogger("sweep")


@dataclass
class Task:
    job: Job
    visit: Visit
    keep: Callable[[Visit, Reading, str], None]
    errors: int = 0
    losses: int = 0


class Scheduler:
    """Draws on `stretches` only as workers need them, so its memory does not grow with the run.

    A worker keeps to one stretch, which lets its actor carry its state along. When no stretch is
    left, an idle worker takes over half of the longest.
    """

    def __init__(self, pool: Pool, stretches: Iterator[list[Task]], count: int) -> None:
        self.pool, self.remaining = pool, count
        self._stretches = stretches
        self._returned: deque[deque[Task]] = deque()
        self._queues: dict[int, deque[Task]] = {}  # the first of each is the one in hand
        self._nodes: dict[int, str] = {}

    @property
    def workers(self) -> int:
        return len(self._queues)

    def run(self, tick: Callable[[], None]) -> None:
        """Work until all is done, calling `tick` a few times a second."""
        ticked, staffed = 0.0, time.monotonic()
        while self.remaining:
            if (now := time.monotonic()) - ticked > _TICK:
                self.pool.grow(self.remaining)
                tick()
                ticked = now
                if self.workers:
                    staffed = now
                elif now - staffed > _LONELY_SECONDS:
                    log.warning("waiting for a node with a free CPU; see `ray status`")
                    staffed = now + 9 * _LONELY_SECONDS
            try:
                event = self.pool.events.get(timeout=_TICK)
            except Empty:
                continue
            self._handle(event)

    def _handle(self, event: Event) -> None:
        if isinstance(event, Exception):
            raise event
        worker = event.worker
        if isinstance(event, Joined):
            self._nodes[worker], self._queues[worker] = event.node, deque()
        elif isinstance(event, Done):
            self._finish(worker, event.reading)
        else:
            if queue := self._queues.get(worker):
                task = queue[0]
                task.losses += event.lost
                task.errors += not event.lost
                if task.errors >= MOST_ERRORS or task.losses >= MOST_LOSSES:
                    width = len(task.visit.point)
                    self._finish(worker, Reading.unsound(status.failed(event.cause), width))
                if queue:  # for whichever worker is next free
                    self._returned.append(queue)
                    self._queues[worker] = deque()
            if event.lost:
                if worker in self._nodes:
                    log.warning("lost a worker on %s; its work will be redone", self._nodes[worker])
                self._dismiss(worker)
                return
        self._occupy(worker, fresh_first=not isinstance(event, Joined | Done))

    def _finish(self, worker: int, reading: Reading) -> None:
        task = self._queues[worker].popleft()
        task.keep(task.visit, reading, self._nodes[worker])
        self.remaining -= 1

    def _dismiss(self, worker: int) -> None:
        self._queues.pop(worker, None)
        self._nodes.pop(worker, None)
        self.pool.release(worker)

    def _occupy(self, worker: int, fresh_first: bool) -> None:
        queue = self._queues[worker]
        if not queue and fresh_first:
            queue.extend(next(self._stretches, []))
        if not queue:
            queue.extend(self._returned.popleft() if self._returned else next(self._stretches, []))
        if not queue and self.remaining >= self.workers:
            longest = max(self._queues.values(), key=len)
            for _ in range(len(longest) // 2):
                queue.appendleft(longest.pop())
        if queue:
            self.pool.submit(worker, queue[0].job, queue[0].visit)
        else:
            self._dismiss(worker)
