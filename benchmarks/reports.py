"""Whole commands with their reports, against the first release. It needs the git history."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import best_of, table

RELEASE, ROOT = "e59bd8a", Path(__file__).parent.parent
NINE = '[[agents]]\nkind = "cobb-douglas"\ncount = 1000\n[grid]\nM = {0}\nG1 = {0}\n'


def _sweep(code: Path, out: Path, fresh: bool, *arguments: object) -> None:
    if fresh:
        shutil.rmtree(out, ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-P", "-m", "sweep", *map(str, arguments), "--out", str(out)]
    subprocess.run(command, env=environment, check=True, capture_output=True)


def main(paper: bool = True) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        subprocess.run(["git", "archive", "-o", folder / "old.tar", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(folder / "old.tar", folder / "old")
        (spec := folder / "nine.toml").write_text(NINE.format([500, 1000, 2000]))
        trees = {"then": folder / "old", "now": ROOT}

        def times(rounds: int, fresh: bool, *arguments: object) -> dict[str, float]:
            work = {k: partial(_sweep, x, folder / k, fresh, *arguments) for k, x in trees.items()}
            return best_of(rounds, work)

        def add(case: str, then: float, now: float) -> None:
            rows.append([case, f"{then:.1f} s", f"{now:.1f} s", f"{then / now:.1f}"])

        add("9 points", **times(4, True, "run", spec))  # the first round compiles the kernels
        add("9 points, nothing to do", **times(3, False, "run", spec))
        if paper:
            times(1, True, "paper", "--precision", 0.05)
            add("`sweep paper`", **(whole := times(1, True, "paper")))
            balance = partial(_sweep, ROOT, folder / "now", True, "paper", "--meter", "balance")
            add("the same, `--meter balance` now", whole["then"], **best_of(1, {"now": balance}))
    table(["With the report", RELEASE, "now", "times sooner"], rows)
