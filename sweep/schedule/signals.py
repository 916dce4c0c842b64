"""Turn Ctrl-C and SIGTERM into a KeyboardInterrupt, so that a run can stop in good order."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_STOPPING_SECONDS = 2.0  # after one signal, others are ignored for this long


class _Interrupter:
    """A handler that raises KeyboardInterrupt once for a burst of signals, such as Slurm sends."""

    last = -math.inf

    def __call__(self, *_: object) -> None:
        if time.monotonic() - self.last > _STOPPING_SECONDS:
            self.last = time.monotonic()
            raise KeyboardInterrupt


interrupt = _Interrupter()


def interruptible() -> AbstractContextManager[None]:
    interrupt.last = -math.inf
    return on_signals(interrupt)


@contextmanager
def on_signals(handler: Any) -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM with `handler` in a `with` block, if this is the main thread."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if main}
    try:
        yield
    finally:
        for number, theirs in before.items():
            signal.signal(number, signal.SIG_DFL if theirs is None else theirs)
