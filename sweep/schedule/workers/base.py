"""What the scheduler needs of a pool of actors. A pool reports back through a queue of events."""

from abc import ABC, abstractmethod
from queue import SimpleQueue
from typing import NamedTuple

from actors.job import Job, Reading, Visit


class Joined(NamedTuple):
    worker: int
    node: str


class Done(NamedTuple):
    worker: int
    reading: Reading


class Failed(NamedTuple):
    """The visit raised an error, or the worker is `lost`."""

    worker: int
    cause: str
    lost: bool = False


Event = Joined | Done | Failed | Exception  # an exception ends the run


class Pool(ABC):
    depth = 1  # how many visits a worker can hold; it must answer them in turn

    def __init__(self) -> None:
        self.events: SimpleQueue[Event] = SimpleQueue()

    @abstractmethod
    def grow(self, useful: int) -> None:
        """Start more workers if it can, up to the number that there is work for."""

    @abstractmethod
    def submit(self, worker: int, job: Job, visit: Visit) -> None: ...

    @abstractmethod
    def release(self, worker: int) -> None:
        """Give back a worker that is idle or lost."""

    @abstractmethod
    def close(self, hurry: bool) -> None:
        """End all work."""
