"""Choose the pool of workers that an address asks for."""

import logging
import os
import re
import sys
from importlib.util import find_spec
from numbers import Real

from analysis.errors import InputError
from sweep import plugins
from sweep.schedule.workers.base import Pool
from sweep.schedule.workers.local import LocalPool

_ADDRESS = re.compile(r"local|auto|(ray://)?[^/\s]+:\d{1,5}")

log = logging.getLogger("sweep")


def whole(workers: object) -> int | None:
    """Check the option `workers` and return it as an int, whatever type of number it is."""
    if workers is None:
        return None
    if isinstance(workers, Real) and float(workers).is_integer() and float(workers) >= 1:
        return int(float(workers))
    raise InputError(f"workers: got {workers!r}; give a whole number, 1 or more")


def resolve(address: str | None, workers: int | None) -> str | None:
    """Check the options, and return the address of the Ray to use, if any."""
    whole(workers)
    ray = sys.modules.get("ray")
    if ray and ray.is_initialized():
        return "auto"
    key = "address"
    exported = os.environ.get("RAY_ADDRESS", "")
    if exported.startswith(("http://", "https://")):
        if not address:
            log.warning(
                f"RAY_ADDRESS is {exported}, which only `ray job` can use, so this run stays on "
                "this machine; for the cluster, submit it as a job or give an address"
            )
    elif exported and address in (None, "", "auto"):
        key, address = "RAY_ADDRESS", exported
    if not address:
        return None
    if not (isinstance(address, str) and _ADDRESS.fullmatch(address)):
        raise InputError(f"{key}: got {address!r}; give local, auto, HOST:PORT or ray://HOST:PORT")
    if not find_spec("ray"):
        raise InputError(
            f"{key}: {address} needs Ray, which is not installed; leave it out to use every core "
            "of this machine, or install ray[default] if this platform has it"
        )
    return address


def open_pool(address: str | None, workers: int | None) -> Pool:
    if address is None:
        return LocalPool(whole(workers))
    return plugins.cluster.RayPool(address, whole(workers))
