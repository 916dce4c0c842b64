"""A pool of long-lived Ray actors. This is the one module that imports Ray."""

import logging
import pickle
import socket
import threading
import time
from concurrent.futures import Future
from functools import partial
from itertools import count
from typing import Any
from urllib.parse import urlsplit

import ray
from ray._private import ray_constants
from ray.exceptions import RayActorError, RayTaskError

from actors.job import Job, Visit
from actors.kernels.jit import source_digest
from sweep.errors import RunError
from sweep.schedule.workers.base import Done, Failed, Joined, Pool
from sweep.schedule.workers.local import cores
from sweep.schedule.workers.private import private_environment
from sweep.version import VERSION

_CONNECT_SECONDS = 40
_FEWEST_ASKED_FOR = 4
_MOST_FALSE_STARTS = 10


def _worker_class() -> type:
    """Made in a function so that Ray sends it by value: it must run where we are not installed."""

    class Worker:
        def hello(self) -> tuple[str, str]:
            """The node, and which entropy-sweep it has."""
            node = ray.util.get_node_ip_address()
            try:
                from threadpoolctl import threadpool_limits

                from actors.actor import Actor
                from actors.kernels.jit import source_digest
                from sweep import version
            except (ImportError, SystemExit) as error:
                return node, f"none that loads ({error})"
            threadpool_limits(1)
            self.actor = Actor()
            return node, f"{version.VERSION} ({source_digest()})"

        def measure(self, job: bytes, visit: bytes) -> bytes:
            """Ray passes bytes as they are, which costs the driver less than its own pickling."""
            return pickle.dumps(self.actor.measure(pickle.loads(job), pickle.loads(visit)))

    return Worker


def _one_line(error: BaseException) -> str:
    cause = error.cause if isinstance(error, RayTaskError) else error
    return f"{type(cause).__name__}: {' '.join(str(cause).split())[:300]}"


class _Connection:
    """Ray, held open by a thread of its own.

    `ray.init` can wait for many minutes, deaf to Ctrl-C. And a private Ray's processes end with
    the thread that started them, so this one lives until the pool closes.
    """

    def __init__(self, address: str, workers: int | None) -> None:
        self._closing = threading.Event()
        self._opened: Future[None] = Future()
        self._thread = threading.Thread(target=self._hold, args=(address, workers), daemon=True)
        self._thread.start()
        try:
            self._opened.result(_CONNECT_SECONDS * (4 if address == "local" else 1))
        except Exception as error:
            self._closing.set()
            raise RunError(self._explain(address, error)) from None
        except BaseException:
            self._closing.set()
            raise

    @staticmethod
    def _explain(address: str, error: Exception) -> str:
        if "token" in str(error).lower() or "Authentication" in type(error).__name__:
            return (
                f"the Ray cluster at {address} did not accept this machine's token; copy "
                "~/.ray/auth_token from its head, or set RAY_AUTH_TOKEN"
            )
        cause = _one_line(error) if str(error) else "no answer"
        if address == "local":
            return f"Ray did not start ({cause}); leave out the address to use local mode"
        return (
            f"cannot join a Ray cluster at {address} ({cause}); check the address and `ray status`"
        )

    def _hold(self, address: str, workers: int | None) -> None:
        options: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
        clustered = ray_constants.ENABLE_RAY_CLUSTER
        try:
            if address == "local":
                ray_constants.ENABLE_RAY_CLUSTER = False  # Ray read its variable on import
                with private_environment():
                    ray.init(
                        "local", num_cpus=workers or cores(), include_dashboard=False, **options
                    )
            else:
                if address != "auto":
                    where = urlsplit(address if "://" in address else f"//{address}")
                    socket.create_connection((where.hostname, where.port or 10001), 10).close()
                ray.init(address, **options)
            self._opened.set_result(None)
            self._closing.wait()
        except Exception as error:
            self._opened.set_exception(error)
        finally:
            ray.shutdown()
            ray_constants.ENABLE_RAY_CLUSTER = clustered

    def close(self, hurry: bool) -> None:
        self._closing.set()
        self._thread.join(0.7 if hurry else 30)


class RayPool(Pool):
    """Asks for more actors than the cluster has room for.

    Those that wait tell the autoscaler to add nodes, and start as soon as any node joins.
    """

    def __init__(self, address: str, workers: int | None) -> None:
        super().__init__()
        self._connection = None if ray.is_initialized() else _Connection(address, workers)
        self._most = workers or (cores() if self._connection and address == "local" else None)
        self._class: Any = ray.remote(num_cpus=1)(_worker_class())
        self._actors: dict[int, Any] = {}
        self._jobs: dict[int, Any] = {}
        self._numbers, self._false_starts = count(), 0
        self._room, self._looked = 0, -1e9

    def grow(self, useful: int) -> None:
        if time.monotonic() - self._looked > 2:
            cpus = int(ray.cluster_resources().get("CPU", 0))
            self._room, self._looked = cpus + max(cpus, _FEWEST_ASKED_FOR), time.monotonic()
        while len(self._actors) < min(useful, self._most or self._room):
            worker = next(self._numbers)
            actor = self._actors[worker] = self._class.remote()
            actor.hello.remote().future().add_done_callback(partial(self._greet, worker))

    def _greet(self, worker: int, answer: Future[tuple[str, str]]) -> None:
        ours = f"{VERSION} ({source_digest()})"
        if error := answer.exception():
            self._false_starts += 1
            if self._false_starts > _MOST_FALSE_STARTS + len(self._actors):
                self.events.put(RunError(f"actors keep dying as they start: {_one_line(error)}"))
            self.events.put(Failed(worker, _one_line(error), lost=True))
            return
        (node, theirs), self._false_starts = answer.result(), 0
        if theirs == ours:
            self.events.put(Joined(worker, node))
            return
        self.events.put(
            RunError(
                f"the driver has entropy-sweep version {ours} but node {node} has {theirs}; "
                "install the same on every node, as `ray up` does"
            )
        )

    def submit(self, worker: int, job: Job, visit: Visit) -> None:
        if job.key not in self._jobs or self._jobs[job.key][0] is not job:
            large = not isinstance(job.economy.graph, str)  # an edge list goes to each node once
            self._jobs[job.key] = job, ray.put(pickle.dumps(job)) if large else pickle.dumps(job)
        answer = self._actors[worker].measure.remote(self._jobs[job.key][1], pickle.dumps(visit))
        answer.future().add_done_callback(partial(self._deliver, worker))

    def _deliver(self, worker: int, answer: Future[bytes]) -> None:
        if error := answer.exception():
            lost = isinstance(error, RayActorError) or not isinstance(error, RayTaskError)
            self.events.put(Failed(worker, _one_line(error), lost))
        else:
            self.events.put(Done(worker, pickle.loads(answer.result())))

    def release(self, worker: int) -> None:
        ray.kill(self._actors.pop(worker))

    def close(self, hurry: bool) -> None:
        if self._connection:  # a driver's actors end when it disconnects
            self._connection.close(hurry)
            return
        for worker in list(self._actors):
            self.release(worker)
