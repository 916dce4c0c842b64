"""How long the user waits, and at what cost in memory.

BEFORE may name another checkout, with its own `.venv`, whose commands then take turns with ours.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from benchmarks.timing import table

_NINE = '[[agents]]\nkind = "cobb-douglas"\ncount = 1000\n[grid]\nM = {0}\nG1 = {0}\n'
_MODEL = """
[economy]
model = "mine.py:RandomTurns"
parameters = { n = 200, width = 5, height = 5 }
holdings = ["wealth"]
source = '''
from mesa.examples import BoltzmannWealth

class RandomTurns(BoltzmannWealth):
    def step(self):
        for agent in self.random.choices(list(self.agents), k=len(self.agents)):
            agent.step()
'''
[grid]
M = [200, 300, 400, 600]
[run]
precision = 0.01
"""


class Wait(NamedTuple):
    end: float
    verdict: float  # seconds until it was on the screen
    memory: float  # the peak, in MB, of all its processes; what they share counts once
    error: float  # the mean relative error of beta, if it is a single run


def _watch(process: psutil.Popen, peaks: list[float]) -> None:
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            sizes = [one.memory_full_info() for one in family]
            peaks.append(sum(getattr(size, "pss", size.uss) for size in sizes) / 1e6)
        time.sleep(0.5)


def _waited(python: Path, words: Sequence[object], cold: bool) -> Wait:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        environment |= {"PYTHONUNBUFFERED": "1", "PYTHONPATH": ""}
        command = [python, "-m", "sweep", *words, "--out", "out"]
        began, peaks = time.perf_counter(), [0.0]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        process = psutil.Popen([*map(str, command)], cwd=folder, env=environment, **options)
        threading.Thread(target=_watch, args=(process, peaks), daemon=True).start()
        process.stdout.readline()
        verdict = time.perf_counter() - began
        if process.communicate() and process.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} failed")
        end, error = time.perf_counter() - began, float("nan")
        if (path := Path(folder, "out/readings.parquet")).exists():
            error = pd.read_parquet(path).eval("beta_err / beta").mean()
        return Wait(end, verdict, max(peaks), error)


def main() -> None:
    pythons = [Path(sys.executable)]
    pythons += [Path(x, ".venv/bin/python").absolute() for x in [os.environ.get("BEFORE")] if x]
    with tempfile.TemporaryDirectory() as name:
        (nine := Path(name, "nine.toml")).write_text(_NINE.format([500, 1000, 2000]))
        (model := Path(name, "model.toml")).write_text(_MODEL)
        cases = {
            "9 points of Cobb-Douglas": (["run", nine], 3, False),
            "`sweep run cobb-douglas`": (["run", "cobb-douglas"], 3, False),
            "The first run of `savers`, which compiles": (["run", "savers"], 1, True),
            "`sweep paper`": (["paper"], 1, False),
            "The README's Mesa model": (["run", model], 1, False),
        }
        for python in pythons:  # compile
            _waited(python, ["paper", "--precision", 0.1, "--replicas", 1, "--no-figures"], False)
        rows = []
        for case, (words, times, cold) in cases.items():
            turns = [[_waited(python, words, cold) for python in pythons] for _ in range(times)]
            ours, *others = (
                Wait(*map(min, zip(*one, strict=True))) for one in zip(*turns, strict=True)
            )
            row = [case, f"{ours.verdict:.1f} s", f"{ours.end:.1f} s", f"{ours.memory:.0f} MB"]
            for other in others:
                row += [f"{theirs / own:.2f}" for theirs, own in zip(other, ours, strict=True)]
            rows.append(row)
    ratios = [f"BEFORE over ours: {field}" for field in Wait._fields] * len(pythons[1:])
    table(["Command", "the verdict", "with the report", "peak memory", *ratios], rows)
