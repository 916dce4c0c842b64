"""What a new process inherits."""

import os
import sys
from pathlib import Path

_THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
ONE_THREAD = dict.fromkeys(_THREADS, "1")  # as on Ray: the order of a sum must not vary


def surroundings() -> object:
    """Return what a new process inherits. An idle one is as good while this stays the same."""
    return Path.cwd(), list(sys.path), dict(os.environ)
