"""The lock that keeps two drivers out of one folder.

`flock` ends with its process, but a shared disk may lack it, or keep it to one node, as Lustre's
`localflock` does. So a driver also holds a lease: a file that it touches every few seconds.
"""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from filelock import SoftFileLease

from actors.locks import flocked, marker_of
from analysis.errors import InputError
from sweep.errors import RunError
from sweep.store.folder import FAMILY

_LOCK = ".lock"
LEASE_SECONDS = 30.0  # a lease that is not renewed ends after this long
RENEWALS = 15  # how many times a lease is renewed in that time
_GLANCE_SECONDS = 0.5  # the wait for a lock; `sweep status` holds a free one for less than this
_tokens: dict[Path, str | None] = {}  # the token of each lease that this process holds, by folder
log = logging.getLogger("sweep")


def _lease(lock: Path) -> SoftFileLease:
    return SoftFileLease(
        marker_of(lock), lease_duration=LEASE_SECONDS, heartbeat_interval=LEASE_SECONDS / RENEWALS
    )


def check_held(path: Path) -> None:
    """Raise RunError if a path lies in a folder whose lease we took and no longer have.

    It asks the disk, as the thread that renews a lease may not have run since a suspend.
    """
    for folder, token in _tokens.copy().items():
        if path.is_relative_to(folder):
            owner = _lease(folder / _LOCK).owner
            if owner is None or owner.token != token:
                raise RunError(
                    f"this run has lost its lock on {folder}, and writes no more there; if no "
                    "other sweep has taken it over, run the same command"
                )


def _is_foreign(lock: Path) -> bool:
    """Tell whether another file has the lease's name. It would be removed as a broken lock."""
    try:
        start = marker_of(lock).read_bytes()
    except FileNotFoundError:
        return False
    # Ours is empty while it is being written, and then holds a lease or a process's number.
    return not re.match(rb"\Z|filelock|\d+\n", start)


def _touched(lock: Path) -> float | None:
    try:
        return marker_of(lock).stat().st_mtime
    except OSError:
        return None


@contextmanager
def _holding(lock: Path, patience: float, outwait: bool) -> Iterator[SoftFileLease]:
    """Hold a lock for a `with` block, or raise TimeoutError after `patience` seconds.

    Only a holder's own machine can tell that it has died. So with `outwait`, this waits for the
    lease to end, and gives up at the first sign that the holder is alive.
    """
    if _is_foreign(lock):
        raise InputError(f"{marker_of(lock)} is not entropy-sweep's; move it away")
    with flocked(lock, patience) or nullcontext():
        lease = _lease(lock)
        try:
            held = lease.acquire(patience)
        except TimeoutError:
            if not outwait:
                raise
            log.warning(
                "%s is locked; waiting up to %.0f s to see if that run is alive",
                *(lock.parent, LEASE_SECONDS),
            )
            seen = _touched(lock)
            held = lease.acquire(
                1.2 * LEASE_SECONDS, cancel_check=lambda: _touched(lock) not in (seen, None)
            )
        with held:
            yield lease


def _locks_on(folder: Path) -> list[Path]:
    """List the locks that exist on a folder, and on any set of runs that it belongs to."""
    parent = folder.resolve().parent
    locks = [folder / _LOCK]
    if (parent / FAMILY).exists():
        locks.append(parent / _LOCK)
    return [lock for lock in locks if lock.exists() or marker_of(lock).exists()]


def _is_held(lock: Path) -> bool:
    try:
        with _holding(lock, 0, outwait=False):
            return False
    except OSError as error:  # also in a folder that we may only read
        if getattr(error, "lock_file", "") == str(lock):  # its `flock` is held
            return True
        touched = _touched(lock)
        return touched is not None and time.time() - touched < LEASE_SECONDS


def in_use(folder: Path) -> bool:
    return any(map(_is_held, _locks_on(folder)))


def _busy(folder: Path, lock: Path) -> InputError:
    owner = _lease(lock).owner
    if owner:
        machine = owner.hostname.partition("?")[0]  # a container's id may follow
        fix = f", process {owner.pid} on {machine}; wait for it, or use another folder"
    elif marker_of(lock).exists():  # a lock that is no lease, and so never ends
        fix = f"; wait for it, or if it has died, delete {marker_of(lock)}"
    else:
        fix = "; wait for it, or use another folder"
    return InputError(f"{folder} is in use by another sweep{fix}")


@contextmanager
def locked(folder: Path, members: list[Path]) -> Iterator[None]:
    """Lock a folder for a `with` block. Refuse if a driver holds it, its members or its set."""
    own = folder / _LOCK
    others = {lock for path in (folder, *members) for lock in _locks_on(path)}
    for lock in (lock for lock in others if lock.resolve() != own.resolve()):
        try:
            with _holding(lock, _GLANCE_SECONDS, outwait=True):
                pass
        except TimeoutError:
            raise _busy(folder, lock) from None
        except OSError:  # a folder that we may only read
            continue
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lease = held.enter_context(_holding(own, _GLANCE_SECONDS, outwait=True))
        except TimeoutError:
            raise _busy(folder, own) from None
        except PermissionError as error:
            raise InputError(
                f"{folder}: {error.strerror}; use a folder that you can write to"
            ) from None
        _tokens[folder] = lease.token
        held.callback(_tokens.pop, folder)
        yield
