"""Importing this does all that every worker must do before its first reading."""

import actors.economies.pairwise
import actors.meters.to_precision
import actors.reading  # noqa: F401
from actors.kernels.jit import start_numba

start_numba()
