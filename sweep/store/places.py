"""Give a command a local folder to work in, even if the one that a user names is in a bucket."""

import os
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError
from sweep import plugins
from sweep.address import Address, located
from sweep.errors import Interrupted
from sweep.store.folder import READINGS, check_usable, disk_errors
from sweep.store.ledger import Ledger
from sweep.store.locks import in_use

Given = str | os.PathLike[str]


class Place(NamedTuple):
    """A local folder to work in. It may be the user's own, a bucket's copy or a scratch folder."""

    path: Path
    named: Path | Address | None  # as the user knows it; None for a scratch folder
    check: Callable[[], None] = lambda: None  # raises RunError if what is written cannot be kept
    bring: Callable[[Path, Collection[str]], None] = lambda *_: None  # fetches files that are there

    def check_output(
        self, folder: Path, kind: str, names: Collection[str], spec: Mapping[str, str] | None = None
    ) -> None:
        """Refuse, touching nothing, if results would replace a file in `folder` that is not ours.

        The folder is to hold this `kind` of result, with the files `names` and any of a `spec`.
        """
        self.bring(folder, [*names, *(spec or ())])
        check_usable(folder, kind)
        ledger = Ledger(folder)
        with disk_errors(folder):
            ledger.check(names, ledger.to_save(spec or {}))
            if kind in READINGS:
                ledger.check_readings(kind)

    def name_of(self, folder: Path | Address | None) -> Path | Address | None:
        """Return the path or address by which the user knows this place, or a folder in it."""
        if self.named is None or folder is None:
            return None
        return self.named if folder == self.path else self.named / folder.name


def to_read(
    given: Given, but: Collection[str] = (), tables: bool = False
) -> AbstractContextManager[Place]:
    """Open a folder of ours, less the names in `but`. With `tables`, any file or folder will do."""
    address = located(given)
    if isinstance(address, Path):
        return nullcontext(Place(address, address))
    return plugins.buckets.to_read(address, but, tables)


def to_write(given: Given | None) -> AbstractContextManager[Place]:
    """Open a folder for results. With none given, nothing outlasts the `with` block."""
    if given is None:
        return _scratch()
    address = located(given)
    if isinstance(address, Path):
        return nullcontext(Place(address, address))
    return plugins.buckets.to_write(address)


@contextmanager
def _scratch() -> Iterator[Place]:
    with tempfile.TemporaryDirectory(prefix="entropy-sweep-") as folder:
        try:
            yield Place(Path(folder), None)
        except KeyboardInterrupt:
            raise Interrupted("nothing is kept, as the run was given no `out`") from None


def is_in_use(place: Place) -> bool:
    """Tell whether a driver is at work in this place."""
    if isinstance(place.named, Address):
        return plugins.buckets.is_in_use(place.named)
    return in_use(place.path)


def write_alone(path: Path, text: str) -> None:
    """Write a file that is no part of a folder's results."""
    if path.name in Ledger(path.parent).names():
        raise InputError(f"{path} is one of the results in its folder; use another name")
    Ledger.of_file(path).write({path.name: text})


def write_file(given: Given, text: str) -> None:
    """Write one file, which may replace only what an earlier call wrote there."""
    address = located(given)
    if isinstance(address, Path):
        with disk_errors(address):
            write_alone(address, text)
    else:
        plugins.buckets.write_file(address, text)
