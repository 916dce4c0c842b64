"""The lock that keeps two drivers out of one folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from analysis.errors import InputError
from sweep.store.folder import FAMILY

_LOCK = ".lock"


def in_use(folder: Path, patience: float = 0) -> bool:
    """Whether a driver holds this folder, or the set of runs that it belongs to."""
    parent = folder.resolve().parent
    for holder in [folder, parent] if (parent / FAMILY).exists() else [folder]:
        try:
            if (holder / _LOCK).exists():
                with FileLock(holder / _LOCK, timeout=patience):
                    pass
        except Timeout:
            return True
        except OSError:  # a folder that we may only read
            continue
    return False


@contextmanager
def locked(folder: Path, members: list[Path]) -> Iterator[None]:
    """The system drops the lock when its process ends, however that comes about."""
    busy = InputError(f"{folder} is in use by another sweep; wait for it, or use another folder")
    if any(in_use(path, patience=0.5) for path in (folder, *members)):
        raise busy
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK, timeout=0.5)
        lock.acquire()
    except Timeout:
        raise busy from None
    except PermissionError as error:
        raise InputError(
            f"{folder}: {error.strerror}; use a folder that you can write to"
        ) from None
    try:
        yield
    finally:
        lock.release()
