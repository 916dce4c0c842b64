"""Watch a user's code as it runs: which functions it calls, and how many lines it takes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any

from actors.code.owners import is_library

_FEED_LINES = 256  # between calls of the watchdog, so that counting never makes a step too slow


class Spent(BaseException):
    """A model has run too many lines. Its own `except Exception` does not catch this."""


@contextmanager
def calls_made() -> Iterator[set[CodeType]]:
    """Yield a set, which gains the code of each function that is called."""
    called: set[CodeType] = set()
    theirs = sys.getprofile()

    def note(frame: FrameType, event: Any, argument: Any) -> None:
        called.add(frame.f_code)
        if callable(theirs):  # one of these may lie within another
            theirs(frame, event, argument)

    sys.setprofile(note)
    try:
        yield called
    finally:
        sys.setprofile(theirs)


class Effort:
    """This counts the lines of a model's own that run. A library's would depend on its caches."""

    def __init__(self, most: float, feed: Callable[[], None]) -> None:
        self.lines, self._most, self._feed = 0, most, feed

    @contextmanager
    def counted(self, maker: Any) -> Iterator[None]:
        """Count lines in a `with` block, and raise Spent once there are too many.

        The lines of an installed model are those of its package.
        """
        package = str(getattr(maker, "__module__", None)).partition(".")[0]

        def on_a_line(frame: FrameType, event: str, _: Any) -> Any:
            self.lines += 1
            if self.lines % _FEED_LINES == 0:
                self._feed()
                if self.lines > self._most:
                    raise Spent
            return on_a_line

        def on_a_call(frame: FrameType, event: str, _: Any) -> Any:
            installed = str(frame.f_globals.get("__name__")).partition(".")[0] == package
            return on_a_line if installed or not is_library(frame.f_code.co_filename) else None

        theirs = sys.gettrace()
        sys.settrace(on_a_call)
        try:
            yield
        finally:
            sys.settrace(theirs)
