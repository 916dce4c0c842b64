"""Hand tasks to a pool's workers, and try again those that fail."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from queue import Empty
from typing import Any

from actors.actor import Job, Task
from analysis.status import failed
from sweep.errors import RunError
from sweep.schedule.workers.base import Done, Event, Failed, Joined, Pool

MOST_ERRORS = 3  # a task that has raised this many errors is given up
MOST_LOSSES = 8  # machines come and go, but a task that kills its worker must not run for ever
_LONELY_SECONDS = 30  # the user is warned after this long without any worker
_AHEAD_SECONDS = 0.15  # a worker holds this much work, so that it goes on while the driver writes

log = logging.getLogger("sweep")


@dataclass
class Assignment:
    """A task, with the function that keeps its outcome and a count of its failures."""

    job: Job
    task: Task
    keep: Callable[[Any, Any, str], None]  # takes the task, its outcome or a status, and the node
    errors: int = 0
    losses: int = 0
    # A crash also loses the answers of quick tasks before it, so each suspect is then run alone.
    alone: bool = False


class Scheduler:
    """A scheduler keeps the workers of a pool busy until `count` tasks are done.

    It draws on `tasks` only as workers need them, so its memory does not grow with the run. A
    worker with nothing left to do is given back, unless there may be `more` work after this. In
    that case it waits, and joins the next scheduler of the pool.
    """

    def __init__(
        self, pool: Pool, tasks: Iterable[Assignment], count: int, more: bool = False
    ) -> None:
        self._more = more
        self._idle: list[Joined] = []
        self.pool, self.remaining = pool, count
        self._fresh = iter(tasks)
        self._returned: deque[Assignment] = deque()
        self._waiting = count  # tasks that no worker holds
        self._held: dict[int, deque[Assignment]] = {}  # by worker; it is running the first
        self._nodes: dict[int, str] = {}
        self._paces: dict[int, float] = {}  # the seconds that a job's last task took, by its id

    @property
    def workers(self) -> int:
        return len(self._held)

    def run(self, tick: Callable[[], None], every: float) -> None:
        """Work until all tasks are done, calling `tick` at intervals of `every` seconds."""
        ticked = 0.0
        staffed = time.monotonic()  # when there last was a worker
        while self.remaining:
            now = time.monotonic()
            if now - ticked > every:
                self.pool.grow(self.workers + self._waiting)
                tick()
                ticked = now
                if self.workers:
                    staffed = now
                elif now - staffed > _LONELY_SECONDS:
                    log.warning("waiting for a node with a free CPU; see `ray status`")
                    staffed = now + 9 * _LONELY_SECONDS
            try:
                event = self.pool.events.get(timeout=every)
            except Empty:
                continue
            self._handle(event)
        self._wake()

    def _wake(self) -> None:
        while self._idle:
            self.pool.events.put(self._idle.pop())

    def _handle(self, event: Event) -> None:
        if isinstance(event, Exception):
            raise event
        worker = event.worker
        if isinstance(event, Joined):
            self._nodes[worker], self._held[worker] = event.node, deque()
        elif isinstance(event, Done):
            self._paces[id(self._held[worker][0].job)] = event.answer.seconds
            self._finish(worker, event.answer.outcome)
        else:
            if self._held.get(worker):
                self._blame(event)
            if event.lost:
                if worker in self._nodes:
                    log.warning("lost a worker on %s; its work will be redone", self._nodes[worker])
                self._dismiss(worker)
                return
        self._occupy(worker, fresh_first=isinstance(event, Failed))

    def _blame(self, event: Failed) -> None:
        """Count a failure against the task that was running, and retry it or give it up."""
        work = self._held[event.worker][0]
        # A process that was only paused for a long time looks stuck too, but not twice.
        if event.stuck and work.errors:
            raise RunError(f"economy.model: {event.cause}")
        if event.lost:
            work.losses += 1
        else:
            work.errors += 1
        if work.errors >= MOST_ERRORS or work.losses >= MOST_LOSSES:
            self._finish(event.worker, failed(event.cause))
        else:
            self._take_back(self._held[event.worker].popleft())

    def _take_back(self, work: Assignment) -> None:
        work.alone = True
        self._returned.append(work)
        self._waiting += 1
        self._wake()

    def _finish(self, worker: int, outcome: Any) -> None:
        work = self._held[worker].popleft()
        work.keep(work.task, outcome, self._nodes[worker])
        self.remaining -= 1

    def _dismiss(self, worker: int) -> None:
        for work in self._held.pop(worker, ()):
            self._take_back(work)
        self._nodes.pop(worker, None)
        self.pool.release(worker)

    def _has_room(self, held: deque[Assignment]) -> bool:
        """Tell whether a worker that holds these tasks may be handed another.

        Quick tasks are handed out ahead, but fewer towards the end, so that all workers end
        together.
        """
        if self._returned or held[0].alone:
            return False
        ahead = len(held) * self._paces.get(id(held[-1].job), _AHEAD_SECONDS)
        most = min(self.pool.depth, 1 + self._waiting / (2 * self.workers))
        return ahead < _AHEAD_SECONDS and len(held) + 1 <= most

    def _occupy(self, worker: int, fresh_first: bool) -> None:
        """Give a worker all the tasks that it has room for, or let it go if there are none.

        After an error, `fresh_first` leaves the failed task to another worker if there is a new
        one.
        """
        held = self._held[worker]
        while self._waiting and (not held or self._has_room(held)):
            work = next(self._fresh, None) if fresh_first or not self._returned else None
            if work is None:
                work = self._returned.popleft()
            held.append(work)
            self._waiting -= 1
            self.pool.submit(worker, work.job, work.task)
        if not held and self._more:
            del self._held[worker]
            self._idle.append(Joined(worker, self._nodes.pop(worker)))
        elif not held:
            self._dismiss(worker)
