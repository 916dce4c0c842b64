"""Each named experiment as a whole command, with its report, on two workers."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import tomli_w

import sweep
from benchmarks.timing import best_of, command, table
from sweep.experiments.steps import NAMED
from sweep.spec.saved import saved

PRESETS = ["cobb-douglas", "substitutes-complements", "price-anchored"]
_TO_COMPILE = "[[steps]]\nprices.G1 = 1.0\ntemperature = 0.45\n"
_MONEY = {"start": 500, "stop": 2500, "points": 4, "spacing": "geometric"}


def _row(preset: str, folder: Path) -> list[str]:
    """A preset that fixes money is given a range of it, as a trader moves that. Reservoirs are
    exempt from price bands, or there could be no cycle."""
    keys = saved(sweep.Spec.read(preset)).data
    keys["grid"]["M"] = keys["grid"]["M"] if isinstance(keys["grid"]["M"], dict) else _MONEY
    precision = max(0.006, keys["run"]["precision"])
    (spec := folder / "spec.toml").write_text(tomli_w.dumps(keys))
    command("run", spec, "--out", run := folder / "run", "--no-figures", "--precision", precision)
    (steps := folder / "steps.toml").write_text(_TO_COMPILE)
    command("experiment", run, steps, "--no-bands")
    work = {
        n: partial(command, "experiment", run, n, "--out", folder / n, "--workers", 2, "--no-bands")
        for n in NAMED
    }
    return [f"`{preset}`", *(f"{seconds:.0f} s" for seconds in best_of(1, work).values())]


def main() -> None:
    def rows() -> Iterator[list[str]]:
        for preset in PRESETS:
            with tempfile.TemporaryDirectory() as folder:
                yield _row(preset, Path(folder))

    table(["Preset", *NAMED], rows())
