"""The local folder to work on for one that a user names, which may be in a bucket."""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from actors.locks import flocked
from analysis.errors import InputError
from sweep.errors import Interrupted, RunError
from sweep.store import atomic
from sweep.store.folder import FAMILY, RUN, SUMMARY, disk_errors
from sweep.store.locks import in_use
from sweep.store.remote.bucket import Address, Bucket, located, refusal
from sweep.store.remote.lease import Lease, is_leased
from sweep.store.remote.mirror import Mirror, fetch, ours_in, take_up

Given = str | os.PathLike[str]
_UNREAD = ("figures", "index.html")  # by any command
_HURRY_SECONDS = 2.0  # to send the last readings after Ctrl-C

log = logging.getLogger("sweep")


class Place(NamedTuple):
    path: Path
    named: Path | Address  # as the user knows it
    check: Callable[[], None] = lambda: None  # raises RunError if what is written cannot be kept


@contextmanager
def _known_as(path: Path, address: Address) -> Iterator[None]:
    """Errors and warnings name the address, and not its copy."""

    def renamed(record: logging.LogRecord) -> bool:
        record.msg, record.args = record.getMessage().replace(str(path), address), None
        return True

    log.addFilter(renamed)
    try:
        yield
    except (InputError, RunError) as error:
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
    """The one that it belongs to, if any. Credentials may well not reach outside the address."""
    with suppress(OSError):
        if address.parent != address and (above := Bucket(address.parent)).info(FAMILY).is_file:
            return [above]
    return []


@contextmanager
def to_read(given: Given, but: Collection[str] = (), tables: bool = False) -> Iterator[Place]:
    """A folder of ours, less the names in `but`. With `tables`, it may be any file or folder."""
    if isinstance(address := located(given), Path):
        yield Place(address, address)
        return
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


def is_in_use(place: Place) -> bool:
    if isinstance(address := place.named, Path):
        return in_use(address)
    with _refusing(address):
        return any(map(is_leased, [Bucket(address), *_family_of(address)]))


def write_file(given: Given, text: str) -> None:
    if isinstance(address := located(given), Path):
        with disk_errors(address):
            atomic.write(address, text)
        return
    with _refusing(address):
        Bucket(address).put("", text.encode())


def _home_of(address: Address) -> Path:
    """The same for each run on this machine, so that one finds what another could not send."""
    store = [os.environ.get(name, "") for name in ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")]
    digest = hashlib.sha256(repr([*store, str(address)]).encode()).hexdigest()[:16]
    return platformdirs.user_cache_path("entropy-sweep") / "buckets" / digest


def _mirror_in(home: Path, address: Address, held: ExitStack) -> Mirror:
    """Take the lease, and make the copy."""
    copy, left, note = home / "copy", home / "left", home / "lease"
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
        lease = Lease(bucket := Bucket(address))
        if alone and note.exists():  # the last run on this machine has died
            bucket.delete(note.read_text())
        note.write_text(lease.name)
        listed = bucket.within()
        members = [k for k, x in listed.items() if not (x.is_file or k.startswith("."))]
        members *= FAMILY in listed
        unless_taken.callback(lease.release)
        lease.take([(bucket, members), *((above, [""]) for above in _family_of(address))])
        if copy.exists() and not left.exists():
            copy.rename(left)
        shutil.rmtree(copy, ignore_errors=True)
        fetch(bucket, ours_in(bucket), copy)
        mirror = Mirror(bucket, lease, copy)
        take_up(left, copy)
        shutil.rmtree(left, ignore_errors=True)
        unless_taken.pop_all()
    return mirror


@contextmanager
def to_write(given: Given) -> Iterator[Place]:
    """All that was written is in the bucket once the block ends, or else an error says where."""
    if isinstance(address := located(given), Path):
        yield Place(address, address)
        return
    with ExitStack() as held:
        mirror, copy = _mirror_in(home := _home_of(address), address, held), home / "copy"
        mirror.start()
        stop: BaseException | None = None
        try:
            with _known_as(copy, address):
                yield Place(copy, address, mirror.check)
        except BaseException as error:
            stop = error
        hurried = isinstance(stop, KeyboardInterrupt)
        if mirror.finish(_HURRY_SECONDS if hurried else None):
            shutil.rmtree(copy, ignore_errors=True)
        elif stop is None or isinstance(stop, RunError | KeyboardInterrupt):
            where = (
                f"{str(stop or '') or mirror.failure}. Everything is in {copy}, and {address} has "
                f"all but {len(mirror.unsent())} of its files; the same command on this machine "
                "sends the readings among those, and on another takes them again"
            )
            raise (Interrupted if hurried else RunError)(where) from None
        if stop:
            raise stop
