"""What the summary of holdings and fluctuations adds to a reading, at default settings."""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

import sweep
from actors.actor import Actor
from actors.census import CensusCollector
from actors.reading import ReadingTask, Series
from benchmarks.timing import table
from sweep.schedule.plan import job_of
from sweep.spec.presets import PAPER
from sweep.spec.schema import points_of

READINGS = 12


def _share(name: str, method: str) -> str:
    """The census's time over the rest of the reading's, at points spread over the preset's grid."""
    keys, spent = sweep.Spec.read(name).to_dict(), [0.0]
    spec = sweep.Spec(**keys | {"meter": keys["meter"] | {"method": method}})

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.thread_time()
            result = function(*arguments)
            spent[0] += time.thread_time() - began
            return result

        return call

    points, precision = points_of(spec), spec.run.precision * spec.run.replicas**0.5
    chosen = points[np.linspace(0, len(points) - 1, READINGS).astype(int)].tolist()
    tasks = [
        ReadingTask(tuple(x), Series.alternating(k % 2, spec.meter.exponent), 0, precision, k < 2)
        for k, x in enumerate(chosen)
    ]
    steps = {
        step: timed(getattr(CensusCollector, step))
        for step in ("__call__", "begin", "census", "history", "note_start")
    }
    with patch.multiple(CensusCollector, **steps):
        actor, job = Actor(), job_of(spec)
        tasks[0].run(job, actor)
        spent[0], began = 0.0, time.thread_time()
        for task in tasks:
            task.run(job, actor)
        rest = time.thread_time() - began - spent[0]
    return (
        f"{spent[0] / rest:.1%} ({1e3 * spent[0] / READINGS:.2f} of {1e3 * rest / READINGS:.0f} ms)"
    )


def main() -> None:
    rows = [[f"`{name}`", _share(name, "simulated"), _share(name, "balance")] for name in PAPER]
    table(["The census adds", "simulated meter", "balance meter"], rows)
