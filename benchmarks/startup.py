"""How long the command takes to start, with and without compiled kernels."""

import tempfile
import time
from pathlib import Path

from benchmarks.timing import command, table

ONE_POINT = "[[agents]]\n{}\ncount = 1000\n[grid]\nM = 1000\nG1 = 1000\nG2 = 1000\n"
GROUPS = {
    "Cobb-Douglas": 'kind = "cobb-douglas"',
    "substitutes": 'kind = "substitutes"',
}


def _timed(cache: Path, *arguments: object) -> str:
    began = time.perf_counter()
    command(*arguments, NUMBA_CACHE_DIR=str(cache))
    return f"{time.perf_counter() - began:.1f} s"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [["`sweep --help`", _timed(folder, "--help"), _timed(folder, "--help"), "0"]]
        for kind, group in GROUPS.items():
            (spec := folder / "spec.toml").write_text(ONE_POINT.format(group))
            times = [
                _timed(folder / kind, "run", spec, "--out", folder / f"{kind}{k}") for k in (1, 2)
            ]
            compiled = len(list((folder / kind).rglob("*.nbc")))
            rows.append([f"one point of {kind}", *times, str(compiled)])
    table(["Start-up", "first run", "warm", "functions compiled"], rows)
