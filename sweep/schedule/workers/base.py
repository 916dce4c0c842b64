"""The interface between the scheduler and a pool, which reports through a queue of events."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Container, Iterator
from itertools import takewhile
from queue import SimpleQueue
from typing import NamedTuple

from actors.actor import Answer, Finished, Job, Task


class Joined(NamedTuple):
    worker: int
    node: str


class Done(NamedTuple):
    worker: int
    answer: Finished


class Failed(NamedTuple):
    """The event that a task raised an error, or that its worker is `lost`."""

    worker: int
    cause: str
    lost: bool = False
    stuck: bool = False  # whether it hung in a user's code


Event = Joined | Done | Failed | Exception  # an exception ends the run


class Backlog:
    """A worker's unanswered tasks. It is sent one batch at a time, and may answer only part."""

    def __init__(self, worker: int) -> None:
        self._worker = worker
        self._owed: deque[tuple[Job, Task]] = deque()
        self._sent: Job | None = None

    def __len__(self) -> int:
        return len(self._owed)

    def __iter__(self) -> Iterator[Task]:
        return (task for _, task in self._owed)

    def add(self, job: Job, task: Task) -> bool:
        """Queue a task, and return whether the worker is idle and so should be sent a batch."""
        self._owed.append((job, task))
        return len(self._owed) == 1

    def batch(self, alone: Container[Task] = ()) -> tuple[Job | None, list[Task]]:
        """Return a job, or None if the worker already has it, and the next tasks of that job."""
        job, first = self._owed[0]
        together = takewhile(lambda owed: owed[0] is job and owed[1] not in alone, self._owed)
        new = None if job is self._sent else job
        self._sent = job
        return new, [task for _, task in together] or [first]

    def send_the_job_again(self) -> None:
        self._sent = None

    def answered(self, answers: list[Answer]) -> Iterator[Event]:
        for answer in answers:
            self._owed.popleft()
            if isinstance(answer, Finished):
                yield Done(self._worker, answer)
            else:
                yield Failed(self._worker, answer.cause, stuck=answer.stuck)


class Pool(ABC):
    """A set of workers that run tasks, and put what happens on the queue `events`."""

    depth = 1  # how many tasks a worker can hold; it must answer them in turn

    def __init__(self) -> None:
        self.events: SimpleQueue[Event] = SimpleQueue()

    @abstractmethod
    def grow(self, useful: int) -> None:
        """Start more workers if it can, up to the number that there is work for."""

    @abstractmethod
    def submit(self, worker: int, job: Job, task: Task) -> None: ...

    @abstractmethod
    def release(self, worker: int) -> None:
        """Give back a worker that is idle or lost."""

    @abstractmethod
    def close(self, hurry: bool) -> None:
        """End all work."""
