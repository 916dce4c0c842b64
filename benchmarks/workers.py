"""Two workers against one, and the share of a reading that no number of workers can spread."""

import os
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import sweep
from actors.simulation import ReadingResult
from benchmarks.timing import table
from sweep.schedule.measure import Workers, measure
from sweep.spec.options import with_options
from sweep.store.run import Store

SECONDS = 12  # of work for one worker
CORES = 16
CASES = [
    ("cobb-douglas", "simulated"),
    ("cobb-douglas", "balance"),
    ("substitutes-complements", "simulated"),
]


class Timing(NamedTuple):
    whole: float  # seconds, with the workers' start
    pace: float  # seconds for each reading, once they have started
    serial: float  # the driver's CPU time over that of the readings, likewise


class _Timed(Store):
    def __init__(self, folder: Path, spec: sweep.Spec) -> None:
        super().__init__(folder, spec)
        self.times: list[tuple[float, float, float]] = []

    def add(self, task: Any, reading: ReadingResult, node: str) -> None:
        self.times.append((time.perf_counter(), time.process_time(), reading.seconds))
        super().add(task, reading, node)


def _timed(spec: sweep.Spec, address: str | None, workers: int) -> Timing:
    """A variable that is new each time keeps warm workers out, so that their start is counted."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, BENCHMARK_RUN=folder):
        store, began = _Timed(Path(folder), spec), time.perf_counter()
        measure([store], Workers(address, workers, False))
        whole = time.perf_counter() - began
    clock, driver, seconds = np.array(store.times[len(store.times) // 3 :]).T
    return Timing(whole, np.ptp(clock) / (len(clock) - 1), np.ptp(driver) / seconds[1:].sum())


def _lengthened(spec: sweep.Spec) -> sweep.Spec:
    """More replicas, with each reading as it was."""
    seconds = min(_timed(spec, None, 1).whole for _ in range(2))
    times = max(1, round(SECONDS / seconds))
    changes = {"replicas": spec.run.replicas * times, "precision": spec.run.precision / times**0.5}
    return with_options(spec, {f"run.{key}": value for key, value in changes.items()})


def _row(name: str, method: str) -> list[str]:
    spec = _lengthened(with_options(sweep.Spec.read(name), {"meter.method": method}))
    row = [name, method]
    for address, rounds in ((None, 2), ("local", 1)):
        timings = np.array([_timed(spec, address, n) for n in (1, 2) * rounds])
        whole, pace, _ = timings[::2].min(axis=0) / timings[1::2].min(axis=0)
        row += [f"{pace:.2f}x"] if address else [f"{pace:.2f}x", f"{whole:.2f}x"]
    serial = _timed(spec, None, 2).serial
    return [*row, f"{serial:.1%}", f"{CORES / (1 + (CORES - 1) * serial):.1f}x"]


def main() -> None:
    header = ["Two workers over one", "meter", "local mode", "with its start", "Ray", "serial"]
    table([*header, f"{CORES} cores (a projection)"], [_row(*case) for case in CASES])
