"""What a new worker does before its first call."""

import ctypes
import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from actors.processes.streams import outlive_readers

_PR_SET_PDEATHSIG = 1


def prepare(driver: Connection) -> None:
    """Set up a new worker. Nothing is sent on `driver`, which closes when the driver ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver to act on
    _end_with(driver)
    _print_to_standard_error()
    os.environ.pop("PYTHONSAFEPATH", None)  # a model must not inherit it
    gc.set_threshold(100_000)  # imports, Numba and Matplotlib make many objects that last


def _end_with(driver: Connection) -> None:
    def wait() -> None:
        with suppress(EOFError, OSError):
            driver.recv_bytes()
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
    if sys.platform == "linux":  # this works even when a call never lets another thread run
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _print_to_standard_error() -> None:
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    outlive_readers()
    sys.stdout = sys.stderr
