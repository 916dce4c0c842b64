"""Lends out workers and fork servers. They are slow to start, so idle ones are kept for a while."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, Protocol, TypeVar

from actors.processes.crashes import NotStarted
from actors.processes.surroundings import surroundings
from actors.processes.worker import Worker

IDLE_SECONDS = 60.0  # long enough for a notebook's next run; then its memory is given back
WARM = "actors.warm"  # importing this readies a worker for readings


class Lendable(Protocol):
    """A process that the pool can keep."""

    surroundings: object  # in which it was started

    @property
    def alive(self) -> bool: ...

    def kill(self) -> None: ...


Answer = TypeVar("Answer")
Process = TypeVar("Process", bound=Lendable)

_idle: dict[Any, threading.Timer] = {}  # whoever pops a process from here has it
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # they are the parent's


def take(kind: type[Process]) -> Process:
    """An idle one that is as good as a new one, or else a new one. Give it back, or kill it."""
    for process in reversed(list(_idle)):
        if isinstance(process, kind) and (timer := _idle.pop(process, None)):
            timer.cancel()
            if process.alive and process.surroundings == surroundings():
                return process
            process.kill()
    return kind()


def give_back(process: Lendable) -> None:
    """No answer of its may be wanted. It must have run no user's code, which leaves traces."""
    timer = threading.Timer(IDLE_SECONDS, _retire, [process])
    timer.daemon = True
    _idle[process] = timer
    timer.start()


def start_early() -> None:
    """Have one worker get ready while the driver makes its own imports."""
    with suppress(NotStarted):  # a run that needs it will say so
        (worker := Worker()).submit(load, WARM)
        give_back(worker)


def load(module: str) -> None:
    """In a worker."""
    import_module(module)


def _retire(process: Lendable) -> None:
    if _idle.pop(process, None):
        process.kill()


@contextmanager
def lent(kind: type[Process]) -> Iterator[Process]:
    """An error, or Ctrl-C, ends the process."""
    process = take(kind)
    try:
        yield process
    except BaseException:
        process.kill()
        raise
    give_back(process)


def call(function: Callable[..., Answer], *arguments: Any) -> Answer:
    """Call a function in a worker. Raises what it raises, or `Crashed`."""
    with lent(Worker) as worker:
        return result_of(worker.submit(function, *arguments))


def result_of(future: Future[Answer]) -> Answer:
    """Its result, in short waits, as Windows hears Ctrl-C only between them."""
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()
