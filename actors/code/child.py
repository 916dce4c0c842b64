"""A user's code in a fresh process, watched."""

import builtins
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from actors.code.audit import Audit, importing_a_library
from actors.code.fork_server import Watchdog
from actors.code.loading import load
from actors.code.owners import libraries_used_by
from actors.code.place import CodePlace, mirrored

_LOADING = 10  # times the limit on a call; a first import from a shared disk is slow


def _redirect(place: CodePlace, audit: Audit) -> None:
    """Make a file that is named by its full path open as the copy's, when code runs in a copy."""

    def redirected(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(file: Any, *arguments: Any, **named: Any) -> Any:
            if place.mirror and isinstance(file, str | os.PathLike):
                full = os.path.abspath(file)  # noqa: PTH100
                file = mirrored(place.mirror, full) if full in place.carried else file
            try:
                return function(file, *arguments, **named)
            except FileNotFoundError:
                audit.note(file)  # the driver may have it
                raise

        return call

    builtins.open = io.open = redirected(io.open)
    os.stat = redirected(os.stat)


def _overhear(place: CodePlace, audit: Audit) -> None:
    """Hear of the files that compiled libraries open, which the audit does not.

    PyArrow, Polars and others first have Python expand any ~ in the path, which is a chance to note
    it, or to give the copy's.
    """
    expand = os.path.expanduser

    def expanded(path: Any) -> Any:
        caller = sys._getframe(1).f_globals.get("__name__", "")
        path = expand(path)
        if not isinstance(path, str) or importing_a_library():
            return path
        full = Path(os.path.abspath(path))  # noqa: PTH100
        dataset = caller.startswith("pyarrow") and os.path.isdir(full)  # noqa: PTH112
        for file in full.rglob("[!._]*") if dataset else [full]:
            audit.note(file)
        carried = [file for file in place.carried if Path(file).is_relative_to(full)]
        if place.mirror and carried and (caller.startswith("pyarrow") or str(full) in carried):
            return str(mirrored(place.mirror, full))
        return path

    os.path.expanduser = expanded


class Child:
    """A child loads and runs a user's code, in a fresh process, under an audit and a watchdog.

    `seconds` is the longest that a call of the user's may take.
    """

    def __init__(self, place: CodePlace, seconds: float) -> None:
        self.place = place
        self.audit = Audit(place)
        self.watchdog = Watchdog(seconds)
        sys.argv = [str(place.file)]
        self.loaded: Any = None
        _overhear(place, self.audit)
        if place.mirror:
            _redirect(place, self.audit)

    def load(self, times: float = _LOADING) -> None:
        """Load the code, in at most `times` the limit on a call.

        Raises ValueError, as "cause; fix".
        """
        self.watchdog.start(times)
        try:
            self.loaded = load(self.place)
        except ValueError as error:
            self.audit.suspect(error)
            raise

    def seen(self, thoroughly: bool) -> tuple[Any, ...]:
        """Return the fields of a `Seen`. Our classes cannot be sent if their modules hide ours."""
        used = libraries_used_by(self.loaded) if thoroughly else ()
        return tuple(self.audit.seen()._replace(used=used))
