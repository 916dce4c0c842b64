"""A local folder whose changes are sent on to a bucket."""

import json
import logging
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from sweep.buckets.bucket import Bucket, cause_of, each
from sweep.buckets.fetching import fetch, in_the_way, ours_in
from sweep.buckets.lease import Lease
from sweep.buckets.unsent import WAS_SENT
from sweep.errors import RunError
from sweep.store.folder import LEDGER, MARKERS, STAMP, is_reading
from sweep.store.ledger import Ledger
from sweep.store.locks import LEASE_SECONDS, RENEWALS

_EVERY_SECONDS = 1.0  # the time between two passes that send changes
# How long a store may fail to answer. More unsent work would be much to lose with the machine.
PATIENCE_SECONDS = 120.0

log = logging.getLogger("sweep")

Mark = tuple[int, ...]  # a file's inode, time and size, which show whether it has changed


class _Change(NamedTuple):
    name: str
    mark: Mark
    data: bytes


def _is_marker(name: str) -> bool:
    return PurePosixPath(name).name in MARKERS


def _is_ledger(name: str) -> bool:
    return PurePosixPath(name).name == LEDGER


class Mirror:
    """A mirror sends the changes in a local folder to a bucket, on a thread of its own.

    When it is made, the folder must be as the bucket has it, and the lease must be held.
    """

    def __init__(self, bucket: Bucket, lease: Lease, folder: Path) -> None:
        self._bucket, self._lease, self._folder = bucket, lease, folder
        self._sent = self._files()
        self._fetched = {"", *(x.rpartition("/")[0] for x in self._sent if _is_marker(x))}
        self._fetching = threading.Lock()  # a file on its way in is no change
        self._ending = threading.Event()
        self._done = threading.Event()
        self._away_since = 0.0  # when the store stopped answering, or 0 while it answers
        self.failure: RunError | None = None
        self._sender = threading.Thread(target=self._sending, daemon=True)
        self._renewer = threading.Thread(target=self._renewing, daemon=True)
        self._note_marker()

    def _note_marker(self) -> None:
        if self._sent.keys() & MARKERS:
            (self._folder / WAS_SENT).touch()

    def _mark_of(self, name: str) -> Mark:
        found = (self._folder / name).stat()
        return found.st_ino, found.st_mtime_ns, found.st_size

    def _files(self) -> dict[str, Mark]:
        files = {}
        for path in self._folder.rglob("*"):
            if (not path.name.startswith(".") or path.name in (LEDGER, STAMP)) and path.is_file():
                name = path.relative_to(self._folder).as_posix()
                with suppress(FileNotFoundError):
                    files[name] = self._mark_of(name)
        return files

    def _bring(self, folder: str, names: Collection[str]) -> None:
        wanted = in_the_way(self._bucket, folder, names, self._folder)
        if folder not in self._fetched and folder not in wanted:
            self._lease.extend_to(folder)
            wanted += ours_in(self._bucket, folder=folder)
        lacking = {name for name in wanted if not (self._folder / name).exists()}
        with self._fetching:
            try:
                fetch(self._bucket, lacking, self._folder)
            finally:
                for name in lacking:
                    with suppress(FileNotFoundError):
                        self._sent[name] = self._mark_of(name)
        self._fetched.add(folder)

    def bring(self, folder: Path, names: Collection[str] = ()) -> None:
        """Fetch what the bucket has of a folder in the copy, waiting if the store is away.

        That is every file that may be ours, and whatever is in the way of the files `names`.
        """
        within = "/".join(folder.relative_to(self._folder).parts)
        while not self._succeeds(partial(self._bring, within, names)):
            self.check()
            time.sleep(_EVERY_SECONDS)

    def unsent(self) -> dict[str, Mark]:
        return {name: x for name, x in self._files().items() if self._sent.get(name) != x}

    def _changes(self, wanted: Callable[[str], bool]) -> list[_Change]:
        changes = []
        for name, mark in self.unsent().items():
            if wanted(name):
                with suppress(FileNotFoundError):
                    changes.append(_Change(name, mark, (self._folder / name).read_bytes()))
        return changes

    def _finishes(self, marker: _Change) -> bool:
        return marker.name in self._sent and bool(json.loads(marker.data).get("finished"))

    def _check_ours(self, name: str) -> None:
        """Refuse to replace a file that a user saved during the run, which may take hours."""
        path = self._folder / name
        if _is_marker(name) or _is_ledger(name) or is_reading(f"{path.parent.name}/{path.name}"):
            return
        try:
            found = self._bucket.get(name)
        except FileNotFoundError:
            return
        folder = path.parent.parent if path.parent.name == "figures" else path.parent
        if Ledger(folder).vouches_for(path.relative_to(folder).as_posix(), found):
            return
        if not (path.is_file() and path.read_bytes() == found):  # or it was sent, unconfirmed
            raise RunError(
                f"{self._bucket.address / name} was saved during the run, and would be "
                "overwritten; move it away"
            )

    def _put(self, change: _Change) -> None:
        self._check_ours(change.name)
        self._lease.check()
        self._bucket.put(change.name, change.data)
        self._sent[change.name] = change.mark

    def _delete(self, name: str) -> None:
        self._check_ours(name)
        self._lease.check()
        self._bucket.delete(name)
        del self._sent[name]

    def _send(self) -> None:
        """Send all changes, in an order that leaves the bucket sound at every moment.

        Ledgers and markers are sent before the files that they vouch for, and so are read after
        them. With a marker that says that its run is finished, it is the other way round.
        """
        with self._fetching:
            last = [x for x in self._changes(_is_marker) if self._finishes(x)]
            files = self._changes(lambda name: not (_is_marker(name) or _is_ledger(name)))
            markers = [x for x in self._changes(_is_marker) if not self._finishes(x)]
            ledgers = self._changes(_is_ledger)
            removed = self._sent.keys() - self._files().keys()
        self._lease.confirm()
        each(self._put, ledgers)
        each(self._put, markers)
        self._note_marker()
        each(self._put, files)
        each(self._delete, removed)
        each(self._put, last)

    def _succeeds(self, requests: Callable[[], None]) -> bool:
        """Make some requests, and tell whether they worked. A lasting fault sets `failure`."""
        try:
            requests()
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
            if self._succeeds(self._send) and last:
                self._done.set()
                self._renewer.join()
                self._lease.release()
                return
            event = self._done if last else self._ending
            event.wait(_EVERY_SECONDS)

    def _renewing(self) -> None:
        """Keep renewing the lease, on a thread of its own, as a slow upload may outlast it."""
        while not (self._done.wait(LEASE_SECONDS / RENEWALS) or self.failure):
            try:
                self._lease.renew()
            except RunError as error:
                self.failure = error
            except OSError:  # sending meets the same, and says so
                continue

    def start(self) -> None:
        self._renewer.start()
        self._sender.start()

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def finish(self, seconds: float | None) -> bool:
        """Send what is left and give up the lease. Return whether that was done in time."""
        self._ending.set()
        try:
            self._sender.join(seconds)
        finally:
            self.failure = self.failure or RunError("it was stopped")  # for threads that are left
        return self._done.is_set()
