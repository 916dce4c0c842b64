"""The errors that are raised when a worker process, or a user's code in it, fails."""

import signal


class Crashed(Exception):
    """The process died. The message says why."""


class NotStarted(Crashed):
    """The process never took a call, so another would probably fail too."""


class CodeError(ValueError):
    """The user's code has a fault. The message reads "cause; fix"."""


class Stuck(Exception):
    """A call of the user's did not return. This ends the run, as every point would wait as long."""


def how_it_ended(status: int) -> str:
    """Say in words how a process ended, from its exit status or minus its signal."""
    return str(signal.strsignal(-status)).lower() if status < 0 else f"exit status {status}"


def crash_of(status: int, started: bool) -> Crashed:
    if not started and status >= 0:
        return NotStarted(f"a worker did not start ({how_it_ended(status)})")
    return Crashed(f"the process crashed ({how_it_ended(status)})")
