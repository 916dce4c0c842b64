"""The exceptions that end a run early, and ways to say what in a spec is at fault."""

import difflib
from collections.abc import Collection, Iterator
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


def nearest(word: object, known: Collection[str]) -> str:
    """Suggest the known word that is nearest to a misspelt one, or else list them all."""
    near = difflib.get_close_matches(str(word), known, 1)
    return f"did you mean {near[0]!r}?" if near else f"use one of {', '.join(known)}"
