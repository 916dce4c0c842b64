"""The balance meter against the simulated one, each run to 0.01%."""

import numpy as np

import sweep
from benchmarks.timing import reading, table

POINTS = [
    ("substitutes-complements", (1000.0, 1000.0, 1000.0)),
    ("substitutes-complements", (1000.0, 500.0, 2500.0)),
    ("satiable", (1000.0, 500.0, 1000.0)),
    ("satiable", (1000.0, 2500.0, 1000.0)),
    ("interdependent-tanh", (1000.0, 1000.0)),
]


def _with_meter(name: str, **meter: object) -> sweep.Spec:
    return sweep.Spec(**sweep.Spec.read(name).to_dict() | {"meter": meter})


def main() -> None:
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
