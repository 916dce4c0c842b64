"""Another Python process, which takes calls in turn and ends when this one does.

It is a new interpreter that imports only what its calls need. `multiprocessing` would run the
user's script again, or fork, which not every system can.
"""

import ctypes
import faulthandler
import gc
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = json.loads(sys.argv[1]); from actors.processes.child import serve; serve()"
)
_READY, _MESSAGE = b"entropy-sweep worker\n", b"\0"
_THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
_PR_SET_PDEATHSIG = 1
_BATCH_SECONDS = 0.05

last_words: IO[bytes] | None = None  # in a child, where to write its stack if it must die


class Raised(NamedTuple):
    cause: str


class Died(NamedTuple):
    how: str
    stack: str  # as `faulthandler` writes it, or nothing
    started: bool


class _Post:
    """Messages that follow closely go together, as waking the other process costs the most."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._waiting, self._sent = stream, b"", 0.0

    def send(self, message: Any, more: bool) -> None:
        data = pickle.dumps(message)
        self._waiting += _MESSAGE + len(data).to_bytes(8) + data
        if not more or time.monotonic() - self._sent > _BATCH_SECONDS:
            waiting, self._waiting, self._sent = self._waiting, b"", time.monotonic()
            self._stream.write(waiting)
            self._stream.flush()


def _receive(stream: IO[bytes]) -> bytes | str:
    """A message, or else whatever text the stream ends with."""
    if (mark := stream.read(1)) != _MESSAGE:
        return (mark + stream.read()).decode(errors="replace")
    data = stream.read(size := int.from_bytes(stream.read(8)))
    return data if size and len(data) == size else ""


class Child:
    """`listener` is given, on another thread, each call's result or `Raised`, and lastly `Died`."""

    def __init__(self, listener: Callable[[Any], None]) -> None:
        self.listener = listener
        started: Future[subprocess.Popen[bytes]] = Future()
        threading.Thread(target=self._attend, args=(started,), daemon=True).start()
        self._process = started.result()
        assert self._process.stdin
        self._post = _Post(self._process.stdin)

    def _attend(self, started: "Future[subprocess.Popen[bytes]]") -> None:
        """Linux ties a child to the thread that began it, so this one stays until the end."""
        path = json.dumps([str(place) for place in sys.path])
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREADS, "1"),  # a sum's order must not vary
            )
        except OSError as error:
            started.set_exception(error)
            return
        started.set_result(process)
        assert process.stdout
        with suppress(OSError), process:
            ready = any(line.endswith(_READY) for line in process.stdout)
            while isinstance(message := _receive(process.stdout), bytes):
                self.listener(pickle.loads(message))
        status = process.wait()
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        self.listener(Died(str(how).lower(), str(message), ready or status < 0))

    def call(self, function: Callable[..., Any], *arguments: Any, more: bool = False) -> None:
        """`more` promises that another call follows at once."""
        with suppress(OSError, ValueError):  # the listener hears of its death
            self._post.send((function, arguments), more)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self.listener = lambda _: None
        self._process.kill()


def serve() -> None:
    """The child's side. What its calls print goes to standard error."""
    global last_words
    gc.set_threshold(100_000)  # imports, Numba and Matplotlib make many objects that last
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing := os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    sys.stdout = sys.stderr
    if sys.platform == "linux":  # this works even when a call never lets another thread run
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    faulthandler.enable(last_words := replies)
    replies.write(_READY)
    replies.flush()
    inbox, post = SimpleQueue[bytes](), _Post(replies)

    def listen() -> None:
        while isinstance(message := _receive(requests), bytes):
            inbox.put(message)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(inbox.get())
            answer = function(*arguments)
        except Exception as error:
            answer = Raised(f"{type(error).__name__}: {error}")
        try:
            post.send(answer, more=not inbox.empty())
        except OSError:
            os._exit(0)
