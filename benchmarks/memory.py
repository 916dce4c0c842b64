"""The peak memory of a piece of work, in a process of its own."""

import multiprocessing
import resource
from collections.abc import Callable, Iterable
from typing import Any


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def in_new_processes(work: Callable[[Any], Any], cases: Iterable[Any]) -> list[Any]:
    """One case at a time, by fork server: a spawned process reports its parent's peak."""
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        return pool.map(work, cases, chunksize=1)
