"""Every agent kind against Mesa, NumPy and a plain Numba loop."""

from functools import partial

import numpy as np

import sweep
from benchmarks.cases import cases
from benchmarks.rivals import MesaModel, VectorisedNumpy, plain_numba
from benchmarks.timing import (
    PRECISION,
    best_of,
    equilibrated,
    flows_needed,
    reading,
    spec_of,
    table,
)

RIVALS = {
    "plain Numba": (plain_numba, 200_000),
    "NumPy": (VectorisedNumpy, 100_000),
    "Mesa": (MesaModel, 10_000),
}
OURS = 1024 * 2048


def _compare(name: str) -> tuple[list[str], list[str]]:
    case = cases(np)[name]
    spec = spec_of(case.group, case.totals)
    spec = sweep.Spec(**spec.to_dict() | {"meter": {"price_limits": False}})  # as the rivals' are
    economy = equilibrated(spec)
    rivals = {key: (make(name, economy.holdings), size) for key, (make, size) in RIVALS.items()}
    ours = reading(spec, case.totals, PRECISION)

    needed = {
        key: flows_needed(rival, max(5 * size, 100_000), ours, f"{key}, for {name},")
        for key, (rival, size) in rivals.items()
    }
    needed["Mesa"] = needed["plain Numba"]  # the same process, from a longer series

    trades = {key: partial(rival.trade, size) for key, (rival, size) in rivals.items()}
    each = best_of(7, {"ours": partial(economy.trade, OURS)} | trades)
    reads = {key: partial(rival.read, size) for key, (rival, size) in rivals.items()}
    whole = best_of(3, {"ours": partial(reading, spec, case.totals, PRECISION)} | reads)
    per_encounter, to_reading = each["ours"] / OURS, whole["ours"]
    return (
        [name, f"{per_encounter * 1e9:.0f} ns"]
        + [f"{each[key] / size / per_encounter:.1f}x" for key, (_, size) in rivals.items()],
        [name, f"{to_reading:.2f} s"]
        + [f"{whole[k] / size * needed[k] / to_reading:.1f}x" for k, (_, size) in rivals.items()],
    )


def main() -> None:
    encounters, readings = zip(*map(_compare, cases(np)), strict=True)
    table(["Time per encounter", "entropy-sweep", *RIVALS], list(encounters))
    unbanded = [row for row in readings if "price_band" not in cases(np)[row[0]].group]
    table(["Time to 0.1%", "entropy-sweep", *RIVALS], unbanded)  # `bands` has the rest
