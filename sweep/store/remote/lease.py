"""The lease that keeps two drivers out of one folder in a bucket.

Arrow has no conditional write. So each driver writes a file of its own and then lists them all,
and of two that do so at once, at least one sees the other. Ages are by the store's own clock.
"""

import logging
import os
import random
import socket
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress

from analysis.errors import InputError
from sweep.errors import RunError
from sweep.store.locks import LEASE_SECONDS, RENEWALS
from sweep.store.remote.bucket import Bucket

FOLDER = ".leases"
log = logging.getLogger("sweep")


def _leases(bucket: Bucket, folders: Sequence[str]) -> dict[str, float]:
    """When each was last renewed."""
    listed = (bucket.within(f"{folder}/{FOLDER}".lstrip("/")) for folder in folders)
    return {name: x.mtime_ns / 1e9 for some in listed for name, x in some.items() if x.is_file}


def is_leased(bucket: Bucket) -> bool:
    """For a reader, which has only its own clock."""
    return any(time.time() - x < LEASE_SECONDS for x in _leases(bucket, [""]).values())


class Lease:
    def __init__(self, bucket: Bucket) -> None:
        self._bucket, self.name = bucket, f"{FOLDER}/{uuid.uuid4().hex}"
        self.renewed = 0.0

    def _write(self) -> None:
        began = time.monotonic()
        self._bucket.put(self.name, f"process {os.getpid()} on {socket.gethostname()}".encode())
        self.renewed = began

    def take(self, others: Sequence[tuple[Bucket, Sequence[str]]]) -> None:
        """`others` are further folders, by bucket, in which no driver may be at work.

        It outwaits a lease that has not ended, and gives up at the first sign of life.
        """
        seen: dict[str, float] = {}
        while True:
            self._write()
            now, live = self._bucket.info(self.name).mtime_ns / 1e9, {}
            for bucket, folders in [(self._bucket, [""]), *others]:
                for name, renewed in _leases(bucket, folders).items():
                    if now - renewed > LEASE_SECONDS:
                        bucket.delete(name)
                    elif name != self.name:
                        live[name] = bucket, renewed
            if not live:
                return
            self.release()
            if not seen:
                log.warning(
                    "%s is locked; waiting up to %.0f s to see if that run is alive",
                    *(self._bucket.address, LEASE_SECONDS),
                )
            for name, (bucket, renewed) in live.items():
                if seen.setdefault(name, renewed) != renewed:
                    raise _busy(self._bucket, bucket, name)
            time.sleep(LEASE_SECONDS / RENEWALS * random.uniform(0.5, 1))

    def renew(self) -> None:
        if not self._bucket.info(self.name).is_file:
            raise RunError(f"another sweep has taken {self._bucket.address} over")
        self._write()

    def release(self) -> None:
        with suppress(OSError):  # it then ends by itself
            self._bucket.delete(self.name)


def _busy(wanted: Bucket, bucket: Bucket, name: str) -> InputError:
    holder = ""
    with suppress(OSError):
        holder = f", {bucket.get(name)[:100].decode(errors='replace')}"
    return InputError(
        f"{wanted.address} is in use by another sweep{holder}; wait for it, or use another folder"
    )
