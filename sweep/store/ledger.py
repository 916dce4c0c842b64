"""A folder's record of the files that we wrote there. No other file is replaced or deleted.

The record has the digest of each version of each file, so a file that a user has edited, or saved
under one of our names, is theirs. A digest is recorded before its file is written and is never
taken out, so a kill at any moment leaves the record true.

Markers and readings are written too often to be recorded, and show by themselves whose they are:
a marker by its keys, and a reading by its name and the marker beside it.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.words import listed
from sweep import plugins
from sweep.store import atomic
from sweep.store.folder import DAMAGED, LEDGER, READINGS, SPEC, kind_of, readings_in
from sweep.store.locks import check_held

Record = dict[str, list[str]]  # the digests of each file, by its path within the folder
Content = bytes | str
_MOST_NAMED = 5  # the most files that one message names


def _digest(content: Content | Path) -> str:
    if isinstance(content, Path):
        with content.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return hashlib.sha256(_encoded(content)).hexdigest()


def _encoded(content: Content) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _found_at(path: Path) -> str | None:
    """Return a file's digest, "" for a folder or a link, or None if nothing is there."""
    if not os.path.lexists(path):
        return None
    return _digest(path) if path.is_file() and not path.is_symlink() else ""


def record_in(data: bytes) -> Record | None:
    """Parse a ledger's file. Return None if it is damaged, or is some other file."""
    try:
        record = json.loads(data)["written by entropy-sweep"]
        return {name: list(digests) for name, digests in record.items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def refusal(paths: list[Path], why: str) -> InputError:
    """Make the error that refuses to overwrite these files."""
    names = [str(path) for path in paths[:_MOST_NAMED]]
    if len(paths) > _MOST_NAMED:
        names.append(f"{len(paths) - _MOST_NAMED} more")
    return InputError(f"{listed(names)} would be overwritten, {why}")


class Ledger:
    """A ledger writes and deletes the files of one folder, and refuses to touch a user's own.

    `name` is its record's file. A file that stands alone in a user's folder has its own record.
    """

    def __init__(self, folder: Path, name: str = LEDGER) -> None:
        self._folder, self._path = folder, folder / name

    @classmethod
    def of_file(cls, path: Path) -> "Ledger":
        return cls(path.parent, cls.name_for(path.name))

    @staticmethod
    def name_for(file: str) -> str:
        return f".{file}{LEDGER}"

    def _read(self) -> Record:
        if not os.path.lexists(self._path):
            if self._path.name != LEDGER or not kind_of(self._folder):
                return {}
            ours = plugins.upgrading.written_in(self._folder)  # it has results, but no record
            return {name: [_digest(self._folder / name)] for name in ours}
        record = record_in(self._path.read_bytes()) if self._path.is_file() else None
        if record is None:
            raise InputError(
                f"{self._path} is damaged or is not entropy-sweep's; move it away, or use another "
                "folder"
            )
        return record

    def _add(self, record: Record, digests: Mapping[str, str]) -> None:
        new = {name: x for name, x in digests.items() if x not in record.get(name, ())}
        if new or not self._path.exists():
            record = record | {name: [*record.get(name, ()), x] for name, x in new.items()}
            atomic.write(self._path, atomic.json_of({"written by entropy-sweep": record}))

    def _refuse_theirs(self, record: Record, wanted: Mapping[str, str | None]) -> None:
        """Refuse to replace a user's file, unless it already has the digest that is wanted."""
        theirs = []
        for name, digest in wanted.items():
            path = self._folder / name
            if os.path.lexists(path.parent) and not path.parent.is_dir():
                theirs.append(path.parent)
            elif _found_at(path) not in (None, digest, *record.get(name, ())):
                theirs.append(path)
        if theirs:
            raise refusal(
                list(dict.fromkeys(theirs)),
                "and entropy-sweep did not write what is there now; move that away, or use "
                "another --out",
            )

    def names(self) -> list[str]:
        """List the names of the files that we have written."""
        return list(self._read())

    def vouches_for(self, name: str, content: Content) -> bool:
        """Tell whether we have ever written this content under this name."""
        return _digest(content) in self._read().get(name, ())

    def check(self, names: Iterable[str], known: Mapping[str, Content] | None = None) -> None:
        """Refuse, touching nothing, if writing these files would replace any that is not ours.

        `known` has further files, with what they will hold.
        """
        wanted = {name: _digest(content) for name, content in (known or {}).items()}
        self._refuse_theirs(self._read(), dict.fromkeys(names) | wanted)

    def check_readings(self, marker: str) -> None:
        """Refuse a folder in which the readings of this kind of marker cannot be kept.

        A file may have the name of their subfolder, or there may be readings with no marker to say
        what they are of.
        """
        for path in (self._folder / READINGS[marker], self._folder / DAMAGED):
            if os.path.lexists(path) and not path.is_dir():
                raise refusal([path], "as a folder needs its name; move it, or use another --out")
        stray = [] if kind_of(self._folder) else readings_in(self._folder, marker)
        if stray:
            raise InputError(
                f"{stray[0].parent} has readings, but there is no {marker} to say what they are "
                "of; restore it, or use another folder"
            )

    def to_save(self, files: Mapping[str, str]) -> dict[str, str]:
        """Select the files of a spec that are to be written.

        A user may edit `spec.toml` to extend the run in its folder, and it is theirs from then on.
        """
        ours = (None, *self._read().get(SPEC, ()))
        if kind_of(self._folder) and _found_at(self._folder / SPEC) not in ours:
            return {name: text for name, text in files.items() if name != SPEC}
        return dict(files)

    def write(self, files: Mapping[str, Content]) -> None:
        digests = {name: _digest(content) for name, content in files.items()}
        record = self._read()
        self._refuse_theirs(record, digests)
        self._add(record, digests)
        for name, content in files.items():
            if _found_at(self._folder / name) != digests[name]:
                atomic.write(self._folder / name, _encoded(content))

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of these files that are ours."""
        record = self._read()
        self._add(record, {})  # a folder with no record gains one before it changes
        for name in names:
            path = self._folder / name
            if _found_at(path) in record.get(name, ()):
                check_held(path)
                path.unlink()

    def mark(self, marker: str, content: Mapping[str, Any]) -> None:
        """Write the file that says what the folder holds."""
        path, data = self._folder / marker, atomic.json_of(content)
        self._add(self._read(), {})  # a folder with no record gains one before it changes
        if _found_at(path) != _digest(data):
            atomic.write(path, data)

    def remove_drafts(self) -> None:
        """Clear up after a driver that was killed while it wrote."""
        for inner in (".", "figures", *READINGS.values()):
            for draft in filter(atomic.is_draft, (self._folder / inner).glob(".*")):
                check_held(draft)
                draft.unlink()

    def set_aside(self, reading: Path) -> None:
        """Move a damaged file of readings to `damaged/`, under a name that is free there."""
        check_held(reading)
        folder = self._folder / DAMAGED
        folder.mkdir(exist_ok=True)
        names = (f"{reading.name}.{k}" if k else reading.name for k in count())
        reading.rename(next(folder / x for x in names if not os.path.lexists(folder / x)))
