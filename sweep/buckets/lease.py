"""The lease that keeps two drivers out of one folder in a bucket.

Arrow has no conditional write. So each driver writes a file of its own and then lists them all,
and of two that do so at once, at least one sees the other. Ages are by the store's own clock.

A driver takes over by deleting the files that have expired, and then lists again. The holder renews
by writing a new file, and then looks for its last one. So either the newcomer sees the new file, or
the holder misses the old one, however long either of them pauses between two requests.
"""

import logging
import os
import random
import re
import socket
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from analysis.errors import InputError
from sweep.buckets.bucket import Bucket
from sweep.errors import RunError
from sweep.store.locks import LEASE_SECONDS, RENEWALS

FOLDER = ".leases"
_NAME = re.compile(r"(?P<holder>[0-9a-f]{32})(-\d+)?")
log = logging.getLogger("sweep")

Folders = Sequence[tuple[Bucket, Sequence[str]]]


class _Renewal(NamedTuple):
    bucket: Bucket
    name: str
    holder: str
    time: float


class _Timestamp(NamedTuple):
    """A time by two clocks: the steady one may stop in a suspend, and the calendar be set back."""

    steady: float
    calendar: float

    @classmethod
    def now(cls) -> "_Timestamp":
        return cls(time.monotonic(), time.time())

    def age(self) -> float:
        return max(time.monotonic() - self.steady, time.time() - self.calendar)


def _renewals(places: Folders) -> list[_Renewal]:
    found = []
    for bucket, folders in places:
        for folder in folders:
            for name, info in bucket.within(f"{folder}/{FOLDER}".lstrip("/")).items():
                ours = _NAME.fullmatch(info.base_name)
                if info.is_file and ours:
                    found.append(_Renewal(bucket, name, ours["holder"], info.mtime_ns / 1e9))
    return found


def is_leased(bucket: Bucket) -> bool:
    """Tell whether a driver holds a folder. This is for a reader, which has only its own clock."""
    return any(time.time() - x.time < LEASE_SECONDS for x in _renewals([(bucket, [""])]))


def revoke(bucket: Bucket, holder: str) -> None:
    """Delete all the lease files of one holder."""
    for renewal in _renewals([(bucket, [""])]):
        if renewal.holder == holder:
            bucket.delete(renewal.name)


class Lease:
    def __init__(self, bucket: Bucket) -> None:
        self._bucket = bucket
        self.holder = uuid.uuid4().hex
        self._number = 0
        self._renewed = _Timestamp.now()
        self._lock = threading.RLock()  # the number changes with each renewal

    def _name(self, number: int) -> str:
        return f"{FOLDER}/{self.holder}-{number}"

    def _write(self, number: int) -> None:
        who = f"process {os.getpid()} on {socket.gethostname()}"
        self._bucket.put(self._name(number), who.encode())

    def _rivals(self, places: Folders) -> dict[str, _Renewal]:
        """Delete the renewals that have expired, and return the last one of each other driver."""
        now = self._confirmed()
        while True:
            found = [x for x in _renewals(places) if x.holder != self.holder]
            expired = [x for x in found if now - x.time > LEASE_SECONDS]
            if not expired:
                return {x.holder: x for x in sorted(found, key=lambda x: x.time)}
            for renewal in expired:
                renewal.bucket.delete(renewal.name)

    def take(self, others: Folders) -> None:
        """Take the lease. `others` are further folders, by bucket, where no driver may be working.

        This waits for any other lease to end, and gives up at the first sign that its holder is
        alive.
        """
        seen: dict[str, float] = {}
        while True:
            self._renewed = _Timestamp.now()
            self._write(self._number)
            rivals = self._rivals([(self._bucket, [""]), *others])
            if not rivals:
                return
            self.release()
            if not seen:
                log.warning(
                    "%s is locked; waiting up to %.0f s to see if that run is alive",
                    *(self._bucket.address, LEASE_SECONDS),
                )
            for holder, renewal in rivals.items():
                if seen.setdefault(holder, renewal.time) != renewal.time:
                    raise _busy(self._bucket, renewal)
            time.sleep(LEASE_SECONDS / RENEWALS * random.uniform(0.5, 1))

    def extend_to(self, folder: str) -> None:
        """Refuse a subfolder in which another driver is at work."""
        for renewal in self._rivals([(self._bucket, [folder])]).values():
            raise _busy(self._bucket, renewal)

    def _confirmed(self) -> float:
        """Return the store's time of the last renewal. Raise RunError if that has been deleted."""
        with self._lock:
            info = self._bucket.info(self._name(self._number))
        if not info.is_file:
            raise RunError(f"another sweep has taken {self._bucket.address} over")
        return info.mtime_ns / 1e9

    def confirm(self) -> None:
        """Ask the store if the lease is still ours, as no clock need show that we were paused."""
        self._confirmed()

    def renew(self) -> None:
        with self._lock:
            began = _Timestamp.now()
            last = self._number
            self.confirm()  # so that a driver that has lost it does not write even this
            self._write(last + 1)
            try:
                self.confirm()
            except RunError:
                with suppress(OSError):  # it then ends by itself
                    self._bucket.delete(self._name(last + 1))
                raise
            self._number, self._renewed = last + 1, began
            self._bucket.delete(self._name(last))

    def check(self) -> None:
        """Make sure, before a write, that at least half of the lease is left for it to end in."""
        if self._renewed.age() > LEASE_SECONDS / 2:
            self.renew()
        if self._renewed.age() > LEASE_SECONDS / 2:
            raise TimeoutError("the lease took too long to renew")

    def release(self) -> None:
        with suppress(OSError):  # it then ends by itself
            revoke(self._bucket, self.holder)


def _busy(wanted: Bucket, renewal: _Renewal) -> InputError:
    holder = ""
    with suppress(OSError):
        holder = f", {renewal.bucket.get(renewal.name)[:100].decode(errors='replace')}"
    return InputError(
        f"{wanted.address} is in use by another sweep{holder}; wait for it, or use another folder"
    )
