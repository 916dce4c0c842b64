"""Commands with nothing left to do, and the paper's economies by the balance meter."""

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
    again = {}
    for number, (name, group) in enumerate(_GROUPS.items()):
        (spec := folder / f"{number}.toml").write_text(f"[[agents]]\n{group}\n{_GRID}")
        again[name] = partial(command, "run", spec, "--out", folder / f"kept-{number}")
    again["the preset `cobb-douglas`"] = partial(
        command, "run", "cobb-douglas", "--out", folder / "p"
    )
    resumed = best_of(6, again)
    preset = resumed.pop("the preset `cobb-douglas`")
    rows = [[name, f"{time:.2f} s", f"{time / preset:.2f}x"] for name, time in resumed.items()]
    table(["9 points of", "with nothing to do", "over a preset's"], rows)


def paper(folder: Path) -> None:
    command("paper", "--out", folder / "compile", "--meter", "balance", *_ROUGHLY)
    run = partial(command, "paper", "--out", folder / "balance", "--meter", "balance")
    table(["`sweep paper`", "time"], [["balance meter", f"{best_of(1, {'': run})['']:.0f} s"]])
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
