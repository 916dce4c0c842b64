"""Locks between processes, also on the shared disks of clusters, which may lack `flock`."""

import errno
from contextlib import suppress
from pathlib import Path

from filelock import AcquireReturnProxy, FileLock, SoftFileLock

_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524}  # the last is Linux's own ENOTSUPP


def marker_of(path: Path) -> Path:
    """The file that stands for the lock where there is no `flock`. It can outlive its holder."""
    return path.with_name(f"{path.name}-holder")


def hold(path: Path, patience: float) -> AcquireReturnProxy:
    """Take the lock for a `with` block, or raise TimeoutError."""
    try:
        return FileLock(path, fallback_to_soft=False).acquire(patience)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    return SoftFileLock(marker_of(path)).acquire(patience)


def holder_of(path: Path) -> str | None:
    """Who the marker names. Only a process of the same machine can tell that it has died."""
    with suppress(OSError, ValueError):
        process, machine, *_ = marker_of(path).read_text("utf-8").splitlines()
        return f"process {process} on {machine.partition('?')[0]}"  # a container's id may follow
    return None
