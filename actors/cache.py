"""Guards for Numba's cache on disk, against other processes and against damage."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from actors.locks import hold, marker_of

_LONGEST_COMPILE_SECONDS = 120
_LOAD_SECONDS = 0.3  # a lock that is held for longer is held to compile


def _turn(lock: Path, meanwhile: Callable[[], bool] | None) -> AbstractContextManager[Any]:
    """Wait for the lock, but not for ever on a marker that a dead process has left."""
    if meanwhile is None:
        return hold(lock, 0)
    while True:
        with suppress(TimeoutError):
            return hold(lock, _LOAD_SECONDS)
        if not meanwhile():
            with suppress(TimeoutError):
                return hold(lock, _LONGEST_COMPILE_SECONDS)
            marker_of(lock).unlink(missing_ok=True)


def _checksum(files: list[Path]) -> bytes:
    digest = hashlib.sha256()
    for path in files:
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.digest()


@contextmanager
def guarded(
    folder: Path, function: Callable[..., Any], meanwhile: Callable[[], bool] | None
) -> Iterator[None]:
    """Hold a lock while Numba loads this function from the folder, or compiles it.

    Numba would run damaged machine code as it stands. So a function's files are sealed with a
    checksum, and if they differ from it they are dropped, to be compiled again.

    While another process holds the lock, `meanwhile` is called for as long as it finds something
    to do. If `meanwhile` is None, TimeoutError is raised instead of waiting.
    """
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
    name = name.replace("<", "").replace(">", "")  # as Numba names its files
    seal = folder / f"{name}.seal"

    def files() -> list[Path]:
        return sorted(folder.glob(f"*/{name}-*.nb[ic]"))

    with _turn(folder / f"{name}.lock", meanwhile):
        sealed = seal.read_bytes() if seal.exists() else None
        if _checksum(files()) != sealed:
            for path in files():
                path.unlink(missing_ok=True)
        yield
        checksum = _checksum(files())
        if checksum != sealed:
            seal.unlink(missing_ok=True)  # it may be another user's
            seal.write_bytes(checksum)
