"""Recover the readings that an earlier run on this machine left in its copy, unsent."""

import filecmp
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError
from sweep.store.folder import FAMILY, READINGS, is_of_a_spec, kind_of, read_marker, readings_in
from sweep.store.ledger import Ledger

WAS_SENT = ".marker-sent"  # a copy has this file once the bucket has had its marker


def _runs_in(copy: Path) -> list[tuple[Path, str]]:
    """List the folder of each run or experiment within a copy, with the name of its marker."""
    found = [path for marker in READINGS for path in copy.rglob(marker) if path.is_file()]
    return [(path.parent.relative_to(copy), path.name) for path in found]


def _adopt(old: Path, new: Path, marker: str) -> bool:
    """Give the folder `new` the marker of `old`, if it holds the same run or nothing.

    Return whether it now has that run. A run's identity gains any file that its model opens late,
    so the identity that was left may be the longer.
    """
    then, now = read_marker(old, marker) or {}, read_marker(new, marker)
    if now is None and (kind_of(new) or readings_in(new, marker)):
        return False
    if now and then["identity"].items() <= now["identity"].items():
        return then["identity"] == now["identity"]
    if now and not now["identity"].items() <= then["identity"].items():
        return False
    beside = [x for x in old.iterdir() if is_of_a_spec(x.name) and not (new / x.name).exists()]
    Ledger(new).write({path.name: path.read_bytes() for path in beside})
    Ledger(new).mark(marker, then)
    return True


def take_up(left: Path, copy: Path, bring: Callable[[Path], None]) -> None:
    """Move the readings of a copy that was left to the new copy, if they are of the same runs.

    A folder that has been emptied, or put to another use, is not filled again. `bring` fetches
    what the bucket has of a folder in the copy.
    """
    kind = kind_of(left)
    if kind_of(copy) != kind and (kind_of(copy) or (left / WAS_SENT).exists()):
        return
    if kind == FAMILY and not kind_of(copy):
        shutil.copy(left / FAMILY, copy)
    for folder, marker in _runs_in(left):
        old, new = left / folder, copy / folder
        with suppress(InputError, FileExistsError):  # a marker is damaged, or a name is taken
            bring(new)
            if _adopt(old, new, marker):
                (new / READINGS[marker]).mkdir(exist_ok=True)
                for path in readings_in(old, marker):
                    place = copy / path.relative_to(left)
                    if not place.exists():
                        path.rename(place)


def lacking_from(copy: Path, left: Path) -> list[Path]:
    """List the files of readings that the copy `left` has and the new copy lacks."""
    folders = [left, *(path for path in left.iterdir() if path.is_dir())]
    paths = [path for x in folders for marker in READINGS for path in readings_in(x, marker)]
    twins = {path: copy / path.relative_to(left) for path in paths}
    return [
        path
        for path, twin in twins.items()
        if not (twin.is_file() and filecmp.cmp(path, twin, shallow=False))
    ]
