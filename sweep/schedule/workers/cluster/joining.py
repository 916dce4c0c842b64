"""Start a private Ray or join a cluster, and say in one line why that failed."""

import logging
import os
import re
import socket
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ray
from ray._private import services
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._raylet import AuthenticationTokenLoader, GcsClient
from ray.core.generated.gcs_pb2 import GcsNodeInfo
from ray.exceptions import RayTaskError

from sweep.errors import RunError
from sweep.schedule.workers.cluster.private import private_environment
from sweep.schedule.workers.local import cores

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_TRIES = 4  # for ray:// the head forks a server, which now and then dies at once (Ray's #63202)


def one_line(error: BaseException) -> str:
    """Describe an error in one line, without any traceback that Ray has put in its message."""
    cause = error.cause if isinstance(error, RayTaskError) else error
    text = str(cause)
    if "Traceback (most recent call last)" in text:  # a server's, which ends with its cause
        text = re.split(r"\n .*\n(?=\S)", text)[-1]
    return f"{type(cause).__name__}: {' '.join(text.split())[:300]}"


@contextmanager
def changed(mapping: MutableMapping[str, Any], changes: dict[str, Any]) -> Iterator[None]:
    """Change some entries of a mapping for the length of a `with` block."""
    before = {name: mapping[name] for name in changes if name in mapping}
    mapping.update(changes)
    try:
        yield
    finally:
        for name in changes.keys() - before.keys():
            del mapping[name]
        mapping.update(before)


def settings(address: str) -> dict[str, bool]:
    """Return our changes to Ray's constants, which it read from the environment on import."""
    # Ray's own handler would take SIGTERM, and abort the process three seconds later.
    changes = {"RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True}
    if "RAY_ENABLE_UV_RUN_RUNTIME_ENV" not in os.environ:
        # Under `uv run`, Ray would upload the working folder and build an environment from it.
        changes["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = False
    if address == "local":
        changes["ENABLE_RAY_CLUSTER"] = False
    return changes


def _check_is_node(address: str) -> None:
    """Raise RunError unless this machine is a node of the cluster.

    A driver talks to a node through a socket on disk. Without one, Ray ends the process.
    """
    ensure_token_if_auth_enabled(create_token_if_missing=False)  # or the next line would end it
    nodes = GcsClient(address=address).get_all_node_info(timeout=20).values()
    here = services.find_node_ids()
    if not any(
        node.state == GcsNodeInfo.ALIVE
        and node.node_id.hex() in here
        and (os.name == "nt" or Path(node.raylet_socket_name).exists())
        for node in nodes
    ):
        host = address.rpartition(":")[0]
        raise RunError(
            f"this machine is not a node of the Ray cluster at {address}; give the address "
            f"ray://{host}:10001, or run on the cluster with `ray job submit`"
        )


def join(address: str, workers: int | None) -> None:
    """Start a private Ray if the address is "local", or else connect to the cluster there."""
    if address == "local":
        with changed(os.environ, private_environment()):
            ray.init("local", num_cpus=workers or cores(), include_dashboard=False, **_QUIET)
        return
    if address == "auto":
        address = services.canonicalize_bootstrap_address(address) or address
    where = urlsplit(address if "://" in address else f"//{address}")
    socket.create_connection((where.hostname, where.port), 10).close()  # Ray would try for minutes
    if not where.scheme:
        _check_is_node(address)
    for left in reversed(range(_TRIES)):
        try:
            ray.init(address, **_QUIET)
            return
        except ConnectionAbortedError:
            if not left:
                raise
            ray.shutdown()


def _about_tokens(address: str, error: str) -> str:
    cluster = f"the Ray cluster at {address}"
    off = "set RAY_AUTH_MODE=disabled here too"
    copy = "copy ~/.ray/auth_token from its head, or set RAY_AUTH_TOKEN"
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return f"{cluster} wants a token, but RAY_AUTH_MODE is disabled; unset that, and {copy}"
    if not AuthenticationTokenLoader.instance().has_token(ignore_auth_mode=True):
        return f"this machine has no Ray token; if {cluster} has none either, {off}; else {copy}"
    if "cluster has token authentication disabled" in error:
        return f"{cluster} has authentication off; if you trust its network, {off}"
    return f"{cluster} did not accept this machine's token; {copy}"


def explain(address: str, error: Exception) -> str:
    """Say in one line why Ray could not be started or joined, and what to do."""
    if isinstance(error, RunError):
        return str(error)
    cause = one_line(error) if str(error) else "no answer"
    if address == "local":
        return f"Ray did not start ({cause}); leave out the address to use local mode"
    if "token" in str(error).lower() or "Authentication" in type(error).__name__:
        return _about_tokens(address, str(error))
    fix = "check the address and `ray status`"
    if "version mismatch" in str(error).lower():
        fix = "use the same Ray, and the same Python to its last digit"
    return f"cannot join a Ray cluster at {address} ({cause}); {fix}"
