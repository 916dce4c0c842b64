"""The exceptions that end a run early, and a way to say which key of a spec is at fault."""

from collections.abc import Iterator
from contextlib import contextmanager

from analysis.errors import InputError


class RunError(RuntimeError):
    """The cluster, the disk or a simulation failed. The message is one line with the fix."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. The message says what was kept."""


@contextmanager
def under(key: str) -> Iterator[None]:
    """Raise any ValueError as an InputError, with `key` put before its message."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{key}{error}") from None
