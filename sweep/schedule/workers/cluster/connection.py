"""A connection to Ray, which is held open and used by threads of its own.

A call to Ray can wait for minutes, deaf to Ctrl-C, so the main thread makes none. And a private
Ray's processes end with the thread that started them, so that one lives until the pool closes.
"""

import atexit
import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from queue import SimpleQueue
from typing import Any

import ray
from ray._private import ray_constants, services

from sweep.errors import RunError
from sweep.schedule.workers.cluster.joining import changed, explain, join, one_line, settings

_CONNECT_SECONDS = 40
_SILENT_SECONDS = 30  # a cluster whose head gives no answer for this long counts as lost
_ENVIRONMENT = {
    "RAY_ADDRESS": "",  # `resolve` has already taken it into account
    "RAY_gcs_rpc_server_reconnect_timeout_s": "2000000",  # after this, Ray ends the process
}


def _skip_rays_exit() -> None:
    """Have the process end as soon as Python does, as Ray's destructors crash while connected."""
    atexit.unregister(ray.shutdown)
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        if hasattr(libc, "on_exit"):
            libc.on_exit(libc._exit, None)


def _shut_down() -> None:
    if not Connection.abandoned:
        ray.shutdown()


class Connection:
    """A connection to Ray. If the caller has started Ray, it uses that and leaves it running."""

    abandoned = False  # this process's Ray is tied to a dead cluster

    def __init__(self, address: str, workers: int | None) -> None:
        if Connection.abandoned:
            raise RunError("this process has lost a Ray cluster; start Python again to go on")
        self.ours = not ray.is_initialized()
        self._calls: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._opened: Future[None] = Future()
        self._closing = threading.Event()
        self._cpus = 0
        self._asked: float | None = None  # since when the head owes an answer
        self._fault: str | None = None
        self._node: str | None = None
        self._thread = threading.Thread(target=self._hold, args=(address, workers), daemon=True)
        self._thread.start()
        starts_a_server = address == "local" or "://" in address  # one try can take a minute
        try:
            self._opened.result(_CONNECT_SECONDS * (4 if starts_a_server else 1))
        except BaseException as error:
            self.close(hurry=True)
            if isinstance(error, Exception):
                raise RunError(explain(address, error)) from None
            raise

    def later(self, function: Callable[..., object], *arguments: Any) -> None:
        """Have a function called on Ray's thread. Calls are made in turn."""
        self._calls.put(partial(function, *arguments))

    def cpus(self) -> int:
        """Return the number of CPUs in the cluster. Raise RunError once the cluster is lost."""
        if self._silence() > _SILENT_SECONDS:
            self._fault = f"its head has not answered for {_SILENT_SECONDS} s"
        if self._fault:
            raise RunError(f"lost the Ray cluster ({self._fault}); see `ray status`")
        return self._cpus

    def close(self, hurry: bool) -> None:
        """Disconnect, unless the cluster is dead: that would hang, or silently end the process."""
        if self._node and (self._silence() > 3 or self._node not in services.find_node_ids()):
            Connection.abandoned = hurry = True
            _skip_rays_exit()
        self._closing.set()
        self._calls.put(None)
        self._thread.join(0.7 if hurry or self._fault else 30)

    def _silence(self) -> float:
        """Return the seconds for which the head has owed an answer."""
        asked = self._asked  # read once, as another thread may clear it
        return time.monotonic() - asked if asked else 0

    def _hold(self, address: str, workers: int | None) -> None:
        """Connect, and make the queued calls until the connection closes. This is Ray's thread."""
        with ExitStack() as held:
            try:
                if self.ours:
                    held.enter_context(changed(vars(ray_constants), settings(address)))
                    held.callback(_shut_down)
                    with changed(os.environ, _ENVIRONMENT):
                        ray._config.initialize("")  # reads the environment again
                        join(address, workers)
                    if "://" not in address:
                        self._node = ray.get_runtime_context().get_node_id()
                self._look()
            except Exception as error:
                self._opened.set_exception(error)
                return
            watcher = threading.Thread(target=self._watch, daemon=True)
            watcher.start()
            self._opened.set_result(None)
            while call := self._calls.get():
                self._attempt(call)
            watcher.join(2)

    def _attempt(self, call: Callable[[], object]) -> None:
        try:
            call()
        except Exception as error:
            self._fault = self._fault or one_line(error)

    def _look(self) -> None:
        self._asked = time.monotonic()
        self._cpus = int(ray.cluster_resources().get("CPU", 0))
        self._asked = None

    def _watch(self) -> None:
        while not self._closing.wait(2):
            self._attempt(self._look)
