"""Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def on_signals(handler: Any) -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM in this way for a while. Only the main thread can."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if main}
    try:
        yield
    finally:
        for number, theirs in before.items():
            signal.signal(number, signal.SIG_DFL if theirs is None else theirs)
