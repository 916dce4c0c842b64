"""How long the command takes to start, with and without compiled kernels."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import SAVERS_GROUP, command, table
from validation.utilities import SAVERS

ONE_POINT = "[[agents]]\n{}\ncount = 1000\n[grid]\nM = 1000\nG1 = 1000\nG2 = 1000\n"
GROUPS = {
    "Cobb-Douglas": 'kind = "cobb-douglas"',
    "substitutes": 'kind = "substitutes"',
    "savers": SAVERS_GROUP,
}
# One reading, in a process that prints how long it held the lock on the cache.
_HOLD = """
import contextlib, sys, time, types
import sweep
from actors import cache
from actors.kernels import jit
from benchmarks.timing import reading
held, turn = [], cache._turn
@contextlib.contextmanager
def timed(lock):
    with turn(lock):
        began = time.perf_counter()
        yield
        held.append(time.perf_counter() - began)
cache._turn = timed
if sys.argv[2] == "inside":
    jit._start_numba = lambda: None
reading(sweep.Spec.read(sys.argv[1]), (1000.0,) * 3, 0.05)
print(sum(held))
"""


def _timed(cache: Path, *arguments: object) -> str:
    began = time.perf_counter()
    command(*arguments, NUMBA_CACHE_DIR=str(cache))
    return f"{time.perf_counter() - began:.1f} s"


def _holds(spec: Path) -> list[str]:
    """As it is, and if Numba were left to start inside the lock."""
    seconds: dict[str, list[float]] = {"before": [], "inside": []}
    for _ in range(5):
        for where, found in seconds.items():
            found.append(float(subprocess.check_output([sys.executable, "-c", _HOLD, spec, where])))
    ours, inside = (min(found) for found in seconds.values())
    return [f"{ours:.3f} s", f"{inside:.2f} s", f"{ours / inside:.2f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, holds = Path(name), []
        (folder / "savers.py").write_text(SAVERS)
        rows = [["`sweep --help`", _timed(folder, "--help"), _timed(folder, "--help"), "0"]]
        for kind, group in GROUPS.items():
            (spec := folder / "spec.toml").write_text(ONE_POINT.format(group))
            times = [
                _timed(folder / kind, "run", spec, "--out", folder / f"{kind}{k}") for k in (1, 2)
            ]
            compiled = len(list((folder / kind).rglob("*.nbc")))
            rows.append([f"one point of {kind}", *times, str(compiled)])
            holds.append([kind, *_holds(spec)])
    table(["Start-up", "first run", "warm", "functions compiled"], rows)
    table(["A warm worker holds the lock", "for", "with Numba's start inside", "ratio"], holds)
