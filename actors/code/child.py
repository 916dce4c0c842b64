"""A user's code in a fresh process, watched."""

import builtins
import io
import os
import sys
from collections.abc import Callable
from typing import Any

from actors.code.audit import Audit
from actors.code.loading import load
from actors.code.place import Place, mirrored
from actors.processes.fork_server import Watchdog

_LOADING = 10  # times the limit on a call; a first import from a shared disk is slow


def _redirect(place: Place, audit: Audit) -> None:
    """In a copy, a file that is named by its full path must be the copy's too."""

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


class Child:
    """`seconds` is the longest that a call of the user's may take."""

    def __init__(self, place: Place, seconds: float) -> None:
        self.place, self.audit, self.watchdog = place, Audit(place), Watchdog(seconds)
        sys.argv = [str(place.file)]
        if place.mirror:
            _redirect(place, self.audit)

    def load(self) -> None:
        """Raises ValueError, as "cause; fix"."""
        self.watchdog.start(_LOADING)
        try:
            self.loaded = load(self.place)
        except ValueError as error:
            self.audit.suspect(error)
            raise

    def seen(self) -> tuple[Any, ...]:
        """The fields of a `Seen`. Our classes cannot be sent if the user's modules hide ours."""
        return tuple(self.audit.seen())
