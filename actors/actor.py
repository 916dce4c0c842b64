"""The actor: it takes tasks in batches, in a local process or on Ray."""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

from actors.economies.base import Configuration
from actors.processes.crashes import Stuck
from actors.simulation import Simulation


class Job(Protocol):
    """A job is what many tasks share. It may be large, so it is sent only when it changes."""

    @property
    def runs_code(self) -> bool:
        """Whether a user's utility runs in the worker itself, and may leave anything there."""


class Task(Protocol):
    """A task is a reading, a replica of an experiment, or a contact. It hashes and pickles."""

    def run(self, job: Any, actor: "Actor") -> Any:
        """Return the outcome, or else a `Status`. This depends on the task and job alone."""


class Finished(NamedTuple):
    outcome: Any
    seconds: float


class Raised(NamedTuple):
    cause: str
    stuck: bool = False  # whether a call of the user's did not return


Answer = Finished | Raised


class Actor:
    """An actor runs tasks, one at a time.

    Every task starts its economies afresh, so any actor can take it and get the same bits.
    """

    def __init__(self) -> None:
        self._job: Job | None = None
        self._simulation: Simulation | None = None

    def simulation(self, configuration: Configuration) -> Simulation:
        """Return a simulation. The last is reused, as opening one can cost more than a reading."""
        if self._simulation is None or self._simulation.configuration is not configuration:
            self._simulation = Simulation(configuration)
        return self._simulation

    def run_batch(self, job: Job | None, tasks: Iterable[Task], seconds: float) -> list[Answer]:
        """Run tasks in turn until the time is up. If `job` is None, the last job is used."""
        self._job = job or self._job
        answers: list[Answer] = []
        until = time.perf_counter() + seconds
        for task in tasks:
            began = time.perf_counter()
            try:
                answers.append(Finished(task.run(self._job, self), time.perf_counter() - began))
            except Stuck as error:
                answers.append(Raised(str(error), stuck=True))
            except Exception as error:
                answers.append(Raised(f"{type(error).__name__}: {error}"))
            if time.perf_counter() > until:
                break
        return answers


_actor = Actor()


def run_batch(job: Job | None, tasks: Iterable[Task], seconds: float) -> list[Answer]:
    """Run a batch of tasks on the one actor of this process."""
    return _actor.run_batch(job, tasks, seconds)
