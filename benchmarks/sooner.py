"""Whole commands in this checkout against the first release, which comes from git's history."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import table
from sweep.spec.presets import PAPER

RELEASE = "e59bd8a"
ROOT = Path(__file__).resolve().parent.parent
NINE_POINTS = """
[[agents]]
kind = "cobb-douglas"
count = 1000
[grid]
M = [500, 1000, 2000]
G1 = [500, 1000, 2000]
"""
_ROUNDS = 3
_COMPILE = ["--precision", "0.05", "--replicas", "1"]


def _unpack(folder: Path) -> Path:
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
    (source := folder / "release").mkdir()
    subprocess.run(["tar", "-xf", archive, "-C", source], check=True)
    return source


def _timed(source: Path, *arguments: object) -> float:
    """`python -m` finds the packages in its working folder before any that are installed."""
    command, began = [sys.executable, "-m", "sweep", *map(str, arguments)], time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed in {source}:\n{done.stderr}")
    return time.perf_counter() - began


def _row(name: str, then: float, ours: float) -> list[str]:
    return [name, f"{then:.1f} s", f"{ours:.1f} s", f"{then / ours:.1f}x"]


def nine_points(release: Path, folder: Path) -> list[list[str]]:
    """The first round also compiles the kernels, and the best time counts."""
    (spec := folder / "nine.toml").write_text(NINE_POINTS)
    times: dict[tuple[Path, bool], list[float]] = {}
    for turn in range(1 + _ROUNDS):
        for number, source in enumerate((release, ROOT)):
            for again in (False, True):
                taken = _timed(source, "run", spec, "--out", folder / f"nine-{turn}-{number}")
                times.setdefault((source, again), []).append(taken)
    names = {False: "9 points, with the report", True: "the same, with nothing to do"}
    return [
        _row(name, min(times[release, again]), min(times[ROOT, again]))
        for again, name in names.items()
    ]


def _compile(source: Path, folder: Path, *options: str) -> None:
    """Read each preset at two corners of its grid, which calls every kernel that it needs."""
    for name in PAPER:
        text = (ROOT / "sweep" / "spec" / "presets" / f"{name}.toml").read_text()
        (spec := folder / f"{name}.toml").write_text(text.replace("points = 11", "points = 2"))
        _timed(source, "run", spec, "--out", tempfile.mkdtemp(dir=folder), *_COMPILE, *options)


def paper(release: Path, folder: Path) -> list[list[str]]:
    _compile(release, folder)
    _compile(ROOT, folder, "--no-figures", "--meter", "balance")
    then, rows = _timed(release, "paper", "--out", folder / "then"), []
    for meter in ("simulated", "balance"):
        ours = _timed(ROOT, "paper", "--out", folder / meter, "--meter", meter)
        rows.append(_row(f"`sweep paper`, {meter} meter", then, ours))
    return rows


def fits(folder: Path) -> list[list[str]]:
    rows = []
    for name, published in PAPER.items():
        summary = json.loads((folder / name / "summary.json").read_text())
        fit = summary["goodness_of_fit"]
        below = f"{published.fit / fit:.0f}x" if fit > 1e-15 else "exact"
        rows.append([f"`{name}`", f"{fit:.1e}", f"{published.fit:.1e}", below, summary["verdict"]])
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = _unpack(folder)
        rows = nine_points(release, folder) + paper(release, folder)
        table(["Command", RELEASE, "this checkout", "sooner"], rows)
        table(["Balance meter", "fit", "the paper's", "below", "verdict"], fits(folder / "balance"))
