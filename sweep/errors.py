"""How a run can end early, other than by bad input."""


class RunError(RuntimeError):
    """The cluster, the disk or a simulation failed. The message is one line with the mend."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. The message says what was kept."""
