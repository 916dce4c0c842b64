"""Lend out workers and fork servers. They are slow to start, so idle ones are kept for a while."""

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
    """The pool can keep any process that has these members."""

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
    """Take an idle process that is as good as new, or else start one. Give it back, or kill it."""
    for process in reversed(list(_idle)):
        if not isinstance(process, kind):
            continue
        timer = _idle.pop(process, None)
        if timer:
            timer.cancel()
            if process.alive and process.surroundings == surroundings():
                return process
            process.kill()
    return kind()


def give_back(process: Lendable) -> None:
    """Keep a process for later use.

    No answer from it may still be wanted. It must have run no user's code, which leaves traces.
    """
    timer = threading.Timer(IDLE_SECONDS, _retire, [process])
    timer.daemon = True
    _idle[process] = timer
    timer.start()


def start_early() -> None:
    """Have one worker get ready while the driver makes its own imports."""
    with suppress(NotStarted):  # a run that needs it will say so
        worker = Worker()
        worker.submit(load, WARM)
        give_back(worker)


def load(module: str) -> None:
    """Import a module. This is called in a worker, and returns nothing that must be pickled."""
    import_module(module)


def _retire(process: Lendable) -> None:
    if _idle.pop(process, None):
        process.kill()


@contextmanager
def lent(kind: type[Process]) -> Iterator[Process]:
    """Lend a process for a `with` block. An error, or Ctrl-C, ends the process."""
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
    """Wait for a future's result in short spells, as Windows hears Ctrl-C only between them."""
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()
