"""The balance meter against the simulated one, each run to 0.01%, and with price limits."""

import numpy as np

import sweep
from actors.actor import Actor
from actors.tasks.reading import ReadingTask, Series
from benchmarks.timing import reading, table
from sweep.schedule.plan import job_of

POINTS = [
    ("substitutes-complements", (1000.0, 1000.0, 1000.0)),
    ("substitutes-complements", (1000.0, 500.0, 2500.0)),
    ("satiable", (1000.0, 500.0, 1000.0)),
    ("satiable", (1000.0, 2500.0, 1000.0)),
    ("interdependent-tanh", (1000.0, 1000.0)),
]


def _with_meter(name: str, **meter: object) -> sweep.Spec:
    return sweep.Spec(**sweep.Spec.read(name).to_dict() | {"meter": meter})


def _to_a_tight_precision() -> None:
    rows = []
    for name, totals in POINTS:
        specs = [_with_meter(name, method=method) for method in ("simulated", "balance")]
        for spec in specs:
            reading(spec, totals, 0.01)  # loads the kernels
        slow, quick = (reading(spec, totals, 1e-4) for spec in specs)
        gap = np.abs(slow.values - quick.values) / np.sqrt(
            np.diag(slow.covariance + quick.covariance)
        )
        where = ", ".join(f"{x:g}" for x in totals)
        times = [f"{slow.seconds:.1f} s", f"{quick.seconds:.2f} s"]
        rows.append(
            [
                f"{name} at {where}",
                *times,
                f"{slow.seconds / quick.seconds:.0f}x",
                f"{gap.max():.1f}",
            ]
        )
    table(["Time to 0.01%", "simulated", "balance", "ratio", "largest gap, in errors"], rows)


def _with_price_limits() -> None:
    rows = []
    reading(_with_meter("price-band"), (1000.0, 1000.0), 0.01)
    for method, limits in (("simulated", False), ("simulated", True), ("balance", True)):
        job = job_of(_with_meter("price-band", method=method, price_limits=limits, agents=8))
        taken = ReadingTask((1000.0, 1000.0), Series.alternating(0, 2.0), 0, 0.02).run(job, Actor())
        error = np.sqrt(taken.covariance[0, 0]) / taken.values[0]
        found = f"{taken.values[0]:.2f} +/- {error:.1%}, {taken.status.code}"
        rows.append([f"{method}, price_limits = {limits}", f"{taken.seconds:.2f} s", found])
    table(["price-band to 2%, 8 meter agents", "time", "beta"], rows)


def main() -> None:
    _to_a_tight_precision()
    _with_price_limits()
