"""Which pool an address asks for."""

import os
import re
import sys

from analysis.errors import InputError
from sweep.schedule.workers.base import Pool
from sweep.schedule.workers.local import LocalPool


def resolve(address: str | None, workers: int | None) -> str | None:
    """Check the options, and return the address of the Ray to use, if any."""
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers: got {workers!r}; give a whole number, 1 or more")
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        return "auto"
    address = address or os.environ.get("RAY_ADDRESS") or None
    if address and not re.fullmatch(r"local|auto|(ray://)?[^/\s]+:\d{1,5}", address):
        raise InputError(f"address: got {address!r}; give local, auto or HOST:PORT")
    return address


def open_pool(address: str | None, workers: int | None) -> Pool:
    if address is None:
        return LocalPool(workers)
    from sweep.schedule.workers.cluster import RayPool

    return RayPool(address, workers)
