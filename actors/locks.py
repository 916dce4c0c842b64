"""Locks between processes, also on the shared disks of clusters, which may lack `flock`."""

import errno
from pathlib import Path

from filelock import AcquireReturnProxy, FileLock, SoftFileLock

_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524}  # the last is Linux's own ENOTSUPP


def marker_of(path: Path) -> Path:
    """Name the file that stands for the lock without `flock`. It can outlive its holder."""
    return path.with_name(f"{path.name}-holder")


def flocked(path: Path, patience: float) -> AcquireReturnProxy | None:
    """Take the system's lock for a `with` block, or return None if the disk has none.

    Raises TimeoutError if the lock is not free within `patience` seconds.
    """
    try:
        return FileLock(path, fallback_to_soft=False).acquire(patience)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    return None


def hold(path: Path, patience: float) -> AcquireReturnProxy:
    """Take the lock for a `with` block, or raise TimeoutError."""
    return flocked(path, patience) or SoftFileLock(marker_of(path)).acquire(patience)
