"""Copy from a bucket the files that a command needs. It may hold any amount that is not ours."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from sweep.buckets.bucket import Bucket, each
from sweep.store.folder import (
    DAMAGED,
    FAMILY,
    LEDGER,
    MARKERS,
    READINGS,
    RUN,
    SUMMARY,
    is_of_a_spec,
    is_reading,
)
from sweep.store.ledger import record_in
from sweep.upgrading import unrecorded


def joined(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name


def listing(bucket: Bucket, folder: str, inner: Iterable[str]) -> dict[str, bool]:
    """Map each path in a folder, and in its subfolders `inner`, to whether it is a file."""
    found = bucket.within(folder)
    for name in (joined(folder, x) for x in inner):
        if name in found and not found[name].is_file:
            found |= bucket.within(name)
    return {name.removeprefix(joined(folder, "")): x.is_file for name, x in found.items()}


def ours_in(bucket: Bucket, but: Collection[str] = (), folder: str = "") -> list[str]:
    """List the files that may be ours, with those of a family's members, except those in `but`."""
    inner = [x for x in ("figures", DAMAGED, *READINGS.values()) if x not in but]
    listed = listing(bucket, folder, inner)
    record = record_in(bucket.get(joined(folder, LEDGER))) if listed.get(LEDGER) else None

    def is_wanted(name: str) -> bool:
        if name in (LEDGER, SUMMARY, *MARKERS) or is_reading(name) or is_of_a_spec(name):
            return True
        if name.startswith(f"{DAMAGED}/"):  # whose names must not be used again
            return True
        return unrecorded.could_be_ours(name) if record is None else name in record

    names = []
    for name, is_file in listed.items():
        path = joined(folder, name)
        if is_file and name not in but and is_wanted(name):
            names.append(path)
        elif FAMILY in listed and not is_file and bucket.info(f"{path}/{RUN}").is_file:
            names += ours_in(bucket, but, path)
    return names


def fetch(bucket: Bucket, names: Iterable[str], folder: Path) -> None:
    def one(name: str) -> None:
        with suppress(FileNotFoundError):  # a running driver has just removed it
            data = bucket.get(name)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)

    folder.mkdir(parents=True, exist_ok=True)
    each(one, names)


def in_the_way(bucket: Bucket, folder: str, names: Collection[str], copy: Path) -> list[str]:
    """List the files in a folder that have one of these names, or one that our folders need.

    With those fetched, the checks of a folder on disk hold for the bucket too. A folder that has
    one of the names is made in the copy, empty.
    """
    if folder and bucket.info(folder).is_file:
        return [folder]
    inner = {name.partition("/")[0] for name in names if "/" in name}
    listed = listing(bucket, folder, inner)
    for name in listed.keys() & {*names, LEDGER, *MARKERS}:
        if not listed[name]:
            (copy / folder / name).mkdir(parents=True, exist_ok=True)
    needed = {*names, *inner, LEDGER, *MARKERS, DAMAGED, *READINGS.values()}
    return [joined(folder, name) for name in needed if listed.get(name)]
