"""Whole commands, each with its start, its checks and its figures."""

import json
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import SAVERS_GROUP, best_of, command, table
from sweep.spec.presets import PAPER
from validation.utilities import SAVERS

_GRID = "count = 1000\n[grid]\nM = [500, 1000, 2000]\nG1 = [500, 1000, 2000]\n"
_GROUPS = {
    "a built-in kind": 'kind = "cobb-douglas"',
    "a custom utility": SAVERS_GROUP,
}
_ROUGHLY = ["--precision", "0.05", "--replicas", "1", "--no-figures"]


def nine_points(folder: Path) -> None:
    (folder / "savers.py").write_text(SAVERS)
    new, again = {}, {}
    for number, (name, group) in enumerate(_GROUPS.items()):
        (spec := folder / f"{number}.toml").write_text(f"[[agents]]\n{group}\n{_GRID}")
        new[name] = lambda spec=spec: command("run", spec, "--out", tempfile.mkdtemp(dir=folder))
        again[name] = partial(command, "run", spec, "--out", folder / f"kept-{number}")
    again["the preset `cobb-douglas`"] = partial(
        command, "run", "cobb-douglas", "--out", folder / "p"
    )
    first, resumed = best_of(3, new), best_of(6, again)
    preset = resumed.pop("the preset `cobb-douglas`")
    rows = [
        [name, f"{first[name]:.1f} s", f"{time:.2f} s", f"{time / preset:.2f}x"]
        for name, time in resumed.items()
    ]
    table(["9 points of", "with the report", "with nothing to do", "over a preset's"], rows)


def paper(folder: Path) -> None:
    command("paper", "--out", folder / "compile", "--meter", "balance", *_ROUGHLY)
    meters = ("simulated", "balance")
    times = best_of(
        1, {m: partial(command, "paper", "--out", folder / m, "--meter", m) for m in meters}
    )
    table(["`sweep paper`", "time"], [[f"{m} meter", f"{time:.0f} s"] for m, time in times.items()])
    rows = []
    for name, published in PAPER.items():
        summary = json.loads((folder / "balance" / name / "summary.json").read_text())
        fit = summary["goodness_of_fit"]
        below = f"{published.fit / fit:.0f}x" if fit > 1e-15 else "exact"
        rows.append([f"`{name}`", f"{fit:.1e}", f"{published.fit:.1e}", below, summary["verdict"]])
    table(["Balance meter", "fit", "the paper's", "below", "verdict"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        nine_points(Path(name))
        paper(Path(name))
