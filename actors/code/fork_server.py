"""A fork server: a warm process, of which each child holds one object and then ends.

It has one thread and has imported only libraries, so a child starts in milliseconds and inherits
nothing of a user's. The server of `multiprocessing` would run the user's script again in each.
Where there is no fork, the server holds the one object itself. Messages are pickles, in turn.
"""

import atexit
import faulthandler
import gc
import io
import os
import pickle
import signal
import sys
import time
import warnings
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, NoReturn

from actors.processes.streams import outlive_readers

_FINISHED = 117  # a child's exit status when it ends as asked
_LOOK_SECONDS = 0.3  # between looks at whether the client is still there
_REWIND_SECONDS = 0.1  # setting a timer costs more than many a step of a model
_EXIT_SECONDS = 30

_stack_file: IO[Any] | None = None


class Watchdog:
    """A watchdog ends this process, with its stack written out, if a call takes too long.

    It is put off by being fed in time, or by the call's return. Its timer needs no GIL.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds, self._due = seconds, 0.0

    def start(self, times: float = 1) -> None:
        if _stack_file:
            seconds = times * self._seconds + _REWIND_SECONDS
            faulthandler.dump_traceback_later(seconds, exit=True, file=_stack_file)
        self._due = time.monotonic() + _REWIND_SECONDS

    def feed(self) -> None:
        if time.monotonic() > self._due:
            self.start()


def _hold(make: Any, requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Answer calls of the object's methods, each with whether it returned, until told to end."""

    def send(reply: tuple[bool, Any]) -> None:
        replies.write(pickle.dumps(reply, pickle.HIGHEST_PROTOCOL))
        replies.flush()

    try:
        held = make()
        send((True, None))
        while request := pickle.load(requests):
            try:
                reply = True, getattr(held, request[0])(*request[1])
            except ValueError as error:
                reply = False, str(error)
            faulthandler.cancel_dump_traceback_later()
            send(reply)
        Watchdog(_EXIT_SECONDS).start()
        _tidy_up()
        send((True, None))
        os._exit(_FINISHED)
    except (EOFError, BrokenPipeError):  # the client has gone
        pass
    except BaseException:
        sys.excepthook(*sys.exc_info())
    os._exit(1)


def _tidy_up() -> None:
    """Do what matters of Python's own exit, which would take longer than many a reading."""
    atexit._run_exitfuncs()
    files = [value for value in gc.get_objects() if issubclass(type(value), io.IOBase)]
    for file in sorted(files, key=_layer):
        with suppress(Exception):
            file.close()
    with suppress(Exception):
        sys.stderr.flush()


def _layer(file: io.IOBase) -> int:
    """Rank a file to be closed before the one it writes to: text, gzip and such, buffer, disk."""
    if isinstance(file, io.RawIOBase):
        return 3
    if isinstance(file, io.BufferedWriter | io.BufferedRandom):
        return 2
    return 0 if isinstance(file, io.TextIOBase) else 1


def _wait_for(child: int, client: int) -> None:
    """Wait for the child. What it has started ends with it, and it ends with the client."""

    def look(number: int, _: Any) -> None:
        if number == signal.SIGTERM or os.getppid() != client:
            os.kill(child, signal.SIGKILL)

    signal.signal(signal.SIGALRM, look)
    signal.signal(signal.SIGTERM, look)
    signal.setitimer(signal.ITIMER_REAL, _LOOK_SECONDS, _LOOK_SECONDS)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.setitimer(signal.ITIMER_REAL, 0)
    for number in (signal.SIGALRM, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    with suppress(OSError):
        os.killpg(child, signal.SIGKILL)
    if status != _FINISHED:  # the replies end with this process, which is how the client knows
        os._exit(128 - status if status < 0 else status)


def serve(stack_path: str, forking: bool) -> None:
    """Run the server: for each request, import libraries and fork a child to hold an object."""
    global _stack_file
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)  # what the user's code prints is no reply
    outlive_readers()
    sys.stdout = sys.stderr
    _stack_file = open(stack_path, "a")  # noqa: PTH123, SIM115
    faulthandler.enable(_stack_file)
    with suppress(OSError):  # the client has it open
        os.unlink(stack_path)  # noqa: PTH108
    client = os.getppid()
    while True:
        try:
            make, libraries, prepare = pickle.load(requests)
        except EOFError:
            return
        with warnings.catch_warnings(action="ignore"):  # the first child has shown them
            filters = list(warnings.filters)
            for name in libraries:
                with suppress(Exception):
                    import_module(name)
            added = [one for one in warnings.filters if one not in filters]
            prepare()
            gc.freeze()  # a child then neither copies its pages nor closes its files
            child = os.fork() if forking else 0
        warnings.filters[:0] = added  # type: ignore[index]
        if not child:
            if forking:
                os.setpgid(0, 0)
            _hold(make, requests, replies)
        _wait_for(child, client)
