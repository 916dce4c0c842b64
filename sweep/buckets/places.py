"""Give a command a local copy to work on, for a folder that is in a bucket."""

import hashlib
import logging
import os
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import platformdirs

from actors.locks import flocked
from analysis.errors import InputError
from analysis.words import counted
from sweep.address import Address
from sweep.buckets.bucket import Bucket, refusal
from sweep.buckets.fetching import fetch, in_the_way, ours_in
from sweep.buckets.lease import Lease, is_leased, revoke
from sweep.buckets.mirror import Mirror
from sweep.buckets.unsent import lacking_from, take_up
from sweep.errors import Interrupted, RunError
from sweep.spec.schema import Spec
from sweep.store.folder import (
    DAMAGED,
    FAMILY,
    RUN,
    SPEC,
    SUMMARY,
    disk_errors,
)
from sweep.store.ledger import Ledger
from sweep.store.places import Place, write_alone

_UNREAD = ("figures", "index.html", DAMAGED)  # no command reads these, so they are not fetched
_HURRY_SECONDS = 2.0  # the time allowed for sending the last readings after Ctrl-C

log = logging.getLogger("sweep")


@contextmanager
def _known_as(path: Path, address: Address) -> Iterator[None]:
    """Make errors and warnings name the address, and not the path of its local copy."""

    def renamed(record: logging.LogRecord) -> bool:
        record.msg, record.args = record.getMessage().replace(str(path), address), None
        return True

    log.addFilter(renamed)
    try:
        yield
    except (InputError, RunError, Interrupted) as error:
        raise type(error)(str(error).replace(str(path), address)) from None
    finally:
        log.removeFilter(renamed)


@contextmanager
def _refusing(address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise refusal(address, error) from None


def _family_of(address: Address) -> list[Bucket]:
    """List the set of runs that an address belongs to: one bucket, or none.

    Errors are ignored, as credentials may well not reach outside the address.
    """
    with suppress(OSError):
        if address.parent != address:
            above = Bucket(address.parent)
            if above.info(FAMILY).is_file:
                return [above]
    return []


@contextmanager
def to_read(address: Address, but: Collection[str] = (), tables: bool = False) -> Iterator[Place]:
    """Fetch a folder of ours, less the names in `but`. With `tables`, it may be anything."""
    with tempfile.TemporaryDirectory(prefix="entropy-sweep-") as scratch:
        path = Path(scratch, address.name)
        with _refusing(address):
            bucket = Bucket(address)
            if bucket.info().is_file:
                path.write_bytes(bucket.get(""))
            elif tables and not {RUN, FAMILY, SUMMARY} & bucket.within().keys():
                fetch(bucket, [k for k, x in bucket.within(deep=True).items() if x.is_file], path)
            else:
                fetch(bucket, ours_in(bucket, (*_UNREAD, *but)), path)
        with _known_as(path, address):
            yield Place(path, address)


def read_spec(address: Address) -> Spec:
    beside = address.name == SPEC  # a run's own, which may name other files
    with to_read(address.parent if beside else address, but=["parts"]) as place:
        return Spec.read(place.path / address.name if beside else place.path)


def is_in_use(address: Address) -> bool:
    with _refusing(address):
        return any(map(is_leased, [Bucket(address), *_family_of(address)]))


def write_file(address: Address, text: str) -> None:
    """Write one file to a bucket. It may replace only what an earlier call wrote there."""
    if address.parent == address:
        raise InputError(f"{address} is a bucket; add the name of a file")
    names = [Ledger.name_for(address.name), address.name]  # the record is sent first
    with tempfile.TemporaryDirectory(prefix="entropy-sweep-") as scratch, _refusing(address):
        bucket, folder = Bucket(address.parent), Path(scratch)
        fetch(bucket, in_the_way(bucket, "", names, folder), folder)
        with _known_as(folder, address.parent):
            write_alone(folder / address.name, text)
        for name in names:
            bucket.put(name, (folder / name).read_bytes())


def _home_of(address: Address) -> Path:
    """Return the local folder for an address's copies.

    It is the same for each run on this machine, so that one finds what another could not send.
    """
    store = [os.environ.get(name, "") for name in ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")]
    digest = hashlib.sha256(repr([*store, str(address)]).encode()).hexdigest()[:16]
    return platformdirs.user_cache_path("entropy-sweep") / "buckets" / digest


def _set_apart(copy: Path) -> None:
    """Rename the copy that an earlier run left, as it may have readings that the bucket lacks."""
    if copy.exists():
        copy.rename(copy.with_name(f"left-{uuid.uuid4().hex[:8]}"))


def _take_up_all(copy: Path, mirror: Mirror, address: Address) -> None:
    """Recover the unsent readings of every copy that was left, and warn of any that do not fit."""
    for left in sorted(copy.parent.glob("left*")):
        take_up(left, copy, mirror.bring)
        if lacking_from(copy, left):
            log.warning(
                "%s has readings that were never sent, of a run that %s no longer holds; open "
                "that folder as any other, or delete it",
                *(left, address),
            )
        else:
            shutil.rmtree(left, ignore_errors=True)


def _mirror_in(home: Path, address: Address, held: ExitStack) -> Mirror:
    """Take the lease, and make the copy."""
    copy, arriving, note = home / "copy", home / "arriving", home / "lease"
    with disk_errors(home):
        home.mkdir(parents=True, exist_ok=True)
        try:
            alone = flocked(home / "lock", 0.5)
        except TimeoutError:
            raise InputError(
                f"{address} is in use by another sweep on this machine; wait for it, or use "
                "another folder"
            ) from None
        held.enter_context(alone or nullcontext())
    with _refusing(address), ExitStack() as unless_taken:
        bucket = Bucket(address)
        lease = Lease(bucket)
        if alone and note.exists():  # the last run on this machine has died
            revoke(bucket, note.read_text())
        note.write_text(lease.holder)
        listed = bucket.within()
        members = []
        if FAMILY in listed:
            members = [k for k, x in listed.items() if not (x.is_file or k.startswith("."))]
        unless_taken.callback(lease.release)
        lease.take([(bucket, members), *((above, [""]) for above in _family_of(address))])
        _set_apart(copy)
        shutil.rmtree(arriving, ignore_errors=True)
        fetch(bucket, ours_in(bucket), arriving)
        arriving.rename(copy)  # half a file would later pass for a reading that was not sent
        mirror = Mirror(bucket, lease, copy)
        _take_up_all(copy, mirror, address)
        unless_taken.pop_all()
    return mirror


def _finish(mirror: Mirror, copy: Path, address: Address, stop: BaseException | None) -> None:
    """Send what is left, or else raise an error that says where it is. `stop` ended the work."""
    failed = mirror.failure
    hurried = isinstance(stop, KeyboardInterrupt)
    try:
        if mirror.finish(_HURRY_SECONDS if hurried else None):
            shutil.rmtree(copy, ignore_errors=True)
            return
    except KeyboardInterrupt:
        hurried = True
    where = (
        f"Everything is in {copy}, and {address} lacks {counted(len(mirror.unsent()), 'file')} "
        "from there; the same command on this machine sends the readings among those, and on "
        "another takes them again"
    )
    if hurried:
        raise Interrupted(f"it had not finished sending. {where}") from None
    if stop is None or (failed and isinstance(stop, RunError)):
        raise RunError(f"{mirror.failure}. {where}") from None
    log.warning("%s. %s", mirror.failure, where)


@contextmanager
def to_write(address: Address) -> Iterator[Place]:
    """Open a folder in a bucket for results.

    Once the `with` block ends, all that was written is in the bucket, or an error says where it is.
    """
    with ExitStack() as held:
        home = _home_of(address)
        mirror = _mirror_in(home, address, held)
        copy = home / "copy"
        mirror.start()
        try:
            with _known_as(copy, address):
                yield Place(copy, address, mirror.check, mirror.bring)
        except BaseException as stop:
            _finish(mirror, copy, address, stop)
            raise
        _finish(mirror, copy, address, None)
