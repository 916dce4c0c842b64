"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # cgroup v2, v1


def _quotas(root: Path) -> Iterator[float]:
    """A container's limits, in cores: those of our control groups and of all above them."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        path = PurePosixPath(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controllers / p for p in (path, *path.parents)):
            for names in _QUOTA_FILES:
                with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                    quota, period = " ".join((folder / n).read_text() for n in names).split()
                    if int(quota) > 0:
                        yield int(quota) / int(period)


def cores(root: Path = Path("/")) -> int:
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([seen or 1, *map(math.ceil, _quotas(root))])
