"""One worker process, as a loky executor of its own, since a crash breaks a whole executor.

loky starts a new interpreter on every system, and does not run the user's script again in it.
"""

import functools
import multiprocessing
import multiprocessing.resource_tracker
import os
import signal
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from multiprocessing.util import Finalize
from typing import Any, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.backend import resource_tracker

from actors.processes.crashes import NotStarted, crash_of
from actors.processes.startup import prepare
from actors.processes.surroundings import ONE_THREAD, surroundings

_ENVIRONMENT = {
    **ONE_THREAD,
    "PYTHONSAFEPATH": "1",  # or a `random.py` in the working folder would hide Python's
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e30",  # or loky would swap a large worker for an empty one
}
_BEFORE_QUEUES_CLOSE = 20  # a priority at exit; that of multiprocessing's queues is 10

Answer = TypeVar("Answer")


class Worker:
    """A worker process takes calls in turn. Making one raises NotStarted if the system refuses."""

    def __init__(self) -> None:
        launch = _launcher(os.getpid()).submit(self._start)
        try:
            launch.result()
        except (OSError, NotImplementedError) as error:
            raise NotStarted(f"a worker did not start ({error})") from None
        finally:
            wait([launch])  # even on Ctrl-C: a process that is half started would print a traceback

    def _start(self) -> None:
        self.surroundings = surroundings()
        lifeline, self._held_open = multiprocessing.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1, initializer=prepare, initargs=(lifeline,), env=_ENVIRONMENT
        )
        # A driver in a `multiprocessing.Pool` is a daemon, which may not start a process lest it
        # leave an orphan. Ours end with their driver.
        driver = multiprocessing.current_process()
        was_daemon, driver.daemon = driver.daemon, False
        try:
            self._first_call = self._executor.submit(os.getpid)  # this starts the process
        finally:
            driver.daemon = was_daemon
        # Two private attributes. loky has no public way to the exit status. And while the driver
        # holds the writing end of the replies, it waits for ever for one that a death cut short.
        (self._process,) = self._executor._processes.values()
        self._executor._result_queue._writer.close()
        # A driver that multiprocessing started would otherwise wait at its end for idle workers.
        self._at_exit = Finalize(None, self.kill, exitpriority=_BEFORE_QUEUES_CLOSE)

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def submit(self, function: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        """Call a function in the process. If that dies, the future's exception is `Crashed`."""
        answer: Future[Answer] = Future()

        def pass_on(call: Future[Answer]) -> None:
            error = call.exception()
            if isinstance(error, BrokenProcessPool):
                answer.set_exception(self._crash())
            elif error:
                answer.set_exception(error)
            else:
                answer.set_result(call.result())

        try:
            self._executor.submit(function, *arguments).add_done_callback(pass_on)
        except BrokenProcessPool:
            answer.set_exception(self._crash())
        return answer

    def _crash(self) -> Exception:
        self._process.join(1)  # its replies end a moment before it does
        return crash_of(self._process.exitcode or 0, not self._first_call.exception())

    def kill(self) -> None:
        """End the process, and any that it has started, without waiting."""
        self._at_exit.cancel()
        self._executor.shutdown(wait=False, kill_workers=True)


@functools.cache
def _launcher(pid: int) -> ThreadPoolExecutor:
    """Linux ends a worker with the thread that started it, so one lasting thread starts them all.

    There is one for each `pid`, as a fork has none of its parent's threads.
    """
    return ThreadPoolExecutor(1, "launcher", initializer=_prepare_launcher)


def _prepare_launcher() -> None:
    # loky's resource trackers tidy up after a driver that ends abruptly. Left to start by
    # themselves, they would follow the one line of a Ctrl-C with warnings of leaks.
    variables = {"PYTHONWARNINGS": "ignore", "PYTHONSAFEPATH": "1"}
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    with suppress(OSError):  # starting the worker then fails too, and says why
        resource_tracker.ensure_running()
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
    for name in variables:
        del os.environ[name]
    os.environ.update(before)
    if hasattr(signal, "pthread_sigmask"):  # workers inherit this, so are deaf from their start
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
