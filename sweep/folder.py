"""Output folders: what marks one as ours, its format version, and the lock on it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from analysis.errors import InputError

FORMAT_VERSION = 1
RUN, FAMILY, SUMMARY = "run.json", "family.json", "summary.json"
_LOCK = ".lock"
_OUR_NAMES = [
    *(RUN, FAMILY, SUMMARY, "spec.toml", "edges.csv", "parts", "figures"),
    *("report.html", "index.html"),
    *(
        f"{table}.{ending}"
        for table in ("readings", "entropy", "misfit", "second_meter", "variants")
        for ending in ("parquet", "csv")
    ),
]
_HOLDS = {RUN: "a single run", FAMILY: "a set of runs", SUMMARY: "the analysis of a table"}


def read_marker(folder: Path, name: str) -> dict[str, Any] | None:
    """One of our JSON files, if the folder has it. Later formats will be migrated here."""
    path = folder / name
    if not path.is_file():
        return None
    try:
        marker = json.loads(path.read_bytes())
        newer = marker["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or is not entropy-sweep's; restore it, or use another folder"
        ) from None
    if newer:
        raise InputError(
            f"{folder} has format {marker['format_version']}, newer than this release's "
            f"{FORMAT_VERSION}; upgrade entropy-sweep"
        )
    return marker


def kind_of(folder: Path) -> str | None:
    return next((name for name in _HOLDS if (folder / name).is_file()), None)


def check_usable(folder: Path, kind: str) -> dict[str, Any] | None:
    """Refuse a folder in which we would overwrite something else. Returns its marker, if any."""
    if blocking := next((p for p in (folder, *folder.parents) if p.is_file()), None):
        raise InputError(f"{blocking} is a file; give a folder for the output")
    found = kind_of(folder)
    marker = read_marker(folder, found) if found else None
    if found and found != kind:
        raise InputError(f"{folder} holds {_HOLDS[found]}, not {_HOLDS[kind]}; use another folder")
    if not found and (taken := [name for name in _OUR_NAMES if (folder / name).exists()]):
        raise InputError(f"{folder / taken[0]} would be overwritten; use another folder")
    return marker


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
