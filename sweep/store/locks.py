"""The lock that keeps two drivers out of one folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from actors.locks import hold, holder_of, marker_of
from analysis.errors import InputError
from sweep.store.folder import FAMILY

_LOCK = ".lock"


def _held(folder: Path, patience: float) -> Path | None:
    """The lock by which a driver holds this folder, or the set of runs that it belongs to."""
    parent = folder.resolve().parent
    for lock in [folder / _LOCK, *([parent / _LOCK] if (parent / FAMILY).exists() else [])]:
        try:
            if lock.exists() or marker_of(lock).exists():
                with hold(lock, patience):
                    pass
        except TimeoutError:
            return lock
        except OSError:  # a folder that we may only read
            continue
    return None


def in_use(folder: Path) -> bool:
    return _held(folder, 0) is not None


def _busy(folder: Path, lock: Path) -> InputError:
    if holder := holder_of(lock):
        return InputError(
            f"{folder} is in use by another sweep, {holder}; wait for it, or if it has died, "
            f"delete {marker_of(lock)}"
        )
    return InputError(f"{folder} is in use by another sweep; wait for it, or use another folder")


@contextmanager
def locked(folder: Path, members: list[Path]) -> Iterator[None]:
    """Where there is `flock`, the system drops the lock however its process ends."""
    for path in (folder, *members):
        if lock := _held(path, 0.5):
            raise _busy(folder, lock)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        holding = hold(folder / _LOCK, 0.5)
    except TimeoutError:
        raise _busy(folder, folder / _LOCK) from None
    except PermissionError as error:
        raise InputError(
            f"{folder}: {error.strerror}; use a folder that you can write to"
        ) from None
    with holding:
        yield
