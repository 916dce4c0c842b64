"""Timing on a machine that is never quite quiet: rivals take turns, and the best time counts."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np

import sweep
from actors.actor import Actor
from actors.economies.base import Economy
from actors.reading import ReadingTask, Series
from actors.simulation import ReadingResult
from analysis.estimators.covariance import long_run_covariance
from analysis.estimators.resampling import batch_means
from benchmarks.cases import METER
from sweep.schedule.plan import job_of
from sweep.spec.schema import configuration_of

PRECISION = 0.001
SAVERS_GROUP = 'kind = "custom"\nlog_utility = "savers.py:log_utility"\nparameters.keep = 0.5'
_BATCHES = 1024  # few enough to show a slow mode


def best_of(rounds: int, work: dict[str, Callable[[], Any]]) -> dict[str, float]:
    best = dict.fromkeys(work, np.inf)
    for _ in range(rounds):
        for name, function in work.items():
            began = time.perf_counter()
            function()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


def command(*arguments: object, **environment: str) -> None:
    """Run `sweep` in a process of its own."""
    words = [sys.executable, "-m", "sweep", *map(str, arguments)]
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr}")


def spec_of(group: dict[str, Any], totals: tuple[float, ...], agents: int = 1000) -> sweep.Spec:
    grid = dict(zip(["M", "G1", "G2"], np.array(totals) * agents / 1000, strict=False))
    return sweep.Spec(agents=[group | {"count": agents}], grid=grid)


def equilibrated(spec: sweep.Spec) -> Economy:
    economy, totals = configuration_of(spec).open(), np.array(list(spec.grid.values()), float)
    economy.start(economy.population.shared_out(totals), np.random.SeedSequence(0))
    economy.trade(30 * len(economy.holdings), free=True)
    return economy


def reading(
    spec: sweep.Spec, totals: tuple[float, ...], precision: float, seed: int = 0
) -> ReadingResult:
    """From nothing to one reading, equilibration included."""
    taken = ReadingTask(totals, Series.alternating(seed, spec.meter.exponent), 0, precision).run(
        job_of(spec), Actor()
    )
    if not taken.status.sound:
        raise RuntimeError(str(taken.status))
    return taken


def flows_needed(rival: Any, count: int, ours: ReadingResult, name: str) -> float:
    """For a rival to reach `PRECISION`, projected from `count`. It must read what we read."""
    rival.read(count // 5)
    series = batch_means(rival.read(count), _BATCHES)
    mean = series.mean(axis=0)
    error = np.sqrt(np.diag(long_run_covariance(series)) / len(series)) / mean
    if np.any(np.abs(METER / mean / ours.values - 1) > 5 * np.hypot(error, PRECISION)):
        raise RuntimeError(f"{name} reads {METER / mean}, but we read {ours.values}")
    return count * np.max(error / PRECISION) ** 2


def table(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(row)} |", flush=True)
    print(flush=True)
