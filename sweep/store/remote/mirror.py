"""A local folder whose changes are sent on to a bucket."""

import json
import logging
import shutil
import threading
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from analysis.errors import InputError
from sweep.errors import RunError
from sweep.store.folder import EXPERIMENT, FAMILY, RUN, is_ours, kind_of, read_marker
from sweep.store.locks import LEASE_SECONDS, RENEWALS
from sweep.store.remote.bucket import Bucket, cause_of, each
from sweep.store.remote.lease import Lease

_EVERY_SECONDS = 1.0
PATIENCE_SECONDS = 120.0  # for a store that is away; more would be much to lose with the machine
_READINGS = {RUN: "parts", EXPERIMENT: "replicas"}
_MARKERS = (RUN, EXPERIMENT, FAMILY)
_NEVER_SENT = ".never-sent"  # in a copy whose bucket was away before it had the folder's marker

log = logging.getLogger("sweep")


def ours_in(bucket: Bucket, but: Collection[str] = (), folder: str = "") -> list[str]:
    """The files that we could have written. A bucket may hold any amount that is not ours."""
    listed, names = bucket.within(folder), []
    for name, found in listed.items():
        if found.base_name in but:
            continue
        if is_ours(found.base_name):
            inside = {name: found} if found.is_file else bucket.within(name)
            names += [one for one, x in inside.items() if x.is_file]
        elif FAMILY in listed and not found.is_file and bucket.info(f"{name}/{RUN}").is_file:
            names += ours_in(bucket, but, name)
    return names


def fetch(bucket: Bucket, names: Iterable[str], folder: Path) -> None:
    def one(name: str) -> None:
        with suppress(FileNotFoundError):  # a running driver has just removed it
            data = bucket.get(name)
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)

    folder.mkdir(parents=True, exist_ok=True)
    each(one, names)


def take_up(left: Path, folder: Path) -> None:
    """Move in the readings that an earlier copy never sent, if they are of the same runs.

    Otherwise the bucket has since been emptied or put to another use, and it has the last word.
    """
    if not kind_of(folder) and (left / _NEVER_SENT).exists():
        shutil.copytree(left, folder, ignore=shutil.ignore_patterns(".*"), dirs_exist_ok=True)
        return
    if not kind_of(folder) or kind_of(folder) != kind_of(left):
        return
    for marker, readings in _READINGS.items():
        for old in [path.parent for path in left.rglob(marker)]:
            new = folder / old.relative_to(left)
            with suppress(InputError):  # a damaged marker vouches for nothing
                then, now = (read_marker(x, marker) or {} for x in (old, new))
                if now and now["identity"] != then["identity"]:
                    continue
                (new / readings).mkdir(parents=True, exist_ok=True)
                for path in [*old.glob(f"{readings}/[!.]*"), old / marker]:
                    if not (place := new / path.relative_to(old)).exists():
                        shutil.move(path, place)


class Mirror:
    """It is made with the folder as the bucket has it, and the lease in hand."""

    def __init__(self, bucket: Bucket, lease: Lease, folder: Path) -> None:
        self._bucket, self._lease, self._folder = bucket, lease, folder
        self._sent = self._files()
        self._ending, self._done, self._away_since = threading.Event(), threading.Event(), 0.0
        self.failure: RunError | None = None
        self._sender = threading.Thread(target=self._sending, daemon=True)
        self._renewer = threading.Thread(target=self._renewing, daemon=True)

    def _files(self) -> dict[str, tuple[int, ...]]:
        """What would show that each has changed."""
        files: dict[str, tuple[int, ...]] = {}
        for path in self._folder.rglob("*"):
            if not path.name.startswith(".") or is_ours(path.name):
                with suppress(FileNotFoundError):
                    if path.is_file() and (x := path.stat()):
                        name = path.relative_to(self._folder).as_posix()
                        files[name] = x.st_ino, x.st_mtime_ns, x.st_size
        return files

    def unsent(self) -> dict[str, tuple[int, ...]]:
        return {name: x for name, x in self._files().items() if self._sent.get(name) != x}

    def _send(self) -> None:
        """A marker goes before the readings that it vouches for, but after all else if it says
        that they are finished."""
        if time.monotonic() - self._lease.renewed > LEASE_SECONDS / 2:
            self._lease.renew()  # which shows that it is still ours
        markers = {}
        for name, mark in self.unsent().items():
            if PurePosixPath(name).name in _MARKERS:
                markers[name] = mark, (self._folder / name).read_bytes()
        changed = {name: x for name, x in self.unsent().items() if name not in markers}
        last = [
            k for k, (_, x) in markers.items() if k in self._sent and json.loads(x).get("finished")
        ]

        def put(name: str) -> None:
            with suppress(FileNotFoundError):
                mark, data = markers.get(name) or (
                    changed[name],
                    (self._folder / name).read_bytes(),
                )
                self._bucket.put(name, data)
                self._sent[name] = mark

        def delete(name: str) -> None:
            self._bucket.delete(name)
            del self._sent[name]

        each(put, markers.keys() - last)
        each(put, changed)
        each(delete, self._sent.keys() - self._files().keys())
        each(put, last)

    def _is_sent(self) -> bool:
        try:
            self._send()
        except RunError as error:
            self.failure = error
            return False
        except OSError as error:
            address, now = self._bucket.address, time.monotonic()
            if not self._away_since:
                log.warning("%s is not answering (%s); trying again", address, cause_of(error))
            self._away_since = self._away_since or now
            if now - self._away_since > PATIENCE_SECONDS:
                self.failure = RunError(
                    f"{address} has not answered for {PATIENCE_SECONDS:.0f} s ({cause_of(error)})"
                )
            return False
        self._away_since = 0.0
        return True

    def _sending(self) -> None:
        while not self.failure:
            last = self._ending.is_set()
            if self._is_sent() and last:
                self._done.set()
                self._renewer.join()
                self._lease.release()
                return
            (self._done if last else self._ending).wait(_EVERY_SECONDS)

    def _renewing(self) -> None:
        """On a thread of its own, as sending a report over a slow line may outlast the lease."""
        while not (self._done.wait(LEASE_SECONDS / RENEWALS) or self.failure):
            with suppress(OSError, RunError):  # sending meets the same, and says so
                self._lease.renew()

    def start(self) -> None:
        self._renewer.start()
        self._sender.start()

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def finish(self, seconds: float | None) -> bool:
        """Send what is left, and give up the lease. Says whether that was done in time."""
        self._ending.set()
        self._sender.join(seconds)
        self.failure = self.failure or RunError("it was stopped")  # for threads that are left
        if not (self._done.is_set() or any(name in self._sent for name in _MARKERS)):
            with suppress(OSError):
                (self._folder / _NEVER_SENT).touch()
        return self._done.is_set()
