"""How a run can end early, and where in a spec a fault lies."""

from collections.abc import Iterator
from contextlib import contextmanager

from analysis.errors import InputError


class RunError(RuntimeError):
    """The cluster, the disk or a simulation failed. The message is one line with the fix."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. The message says what was kept."""


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put the start of a key before the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{key}{error}") from None
