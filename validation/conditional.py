"""Conditional utilities and agents who differ, against their known answers."""

import tempfile
from typing import Any

import numpy as np
import pandas as pd

import sweep
from validation.checks import Rows, span
from validation.utilities import HERDING, SAVERS, TWINS, own

_MOST_ERRORS = 4
_NAMES = ["beta", "nu1"]


def _run(group: dict[str, Any], grid: dict[str, Any], precision: float) -> sweep.Result:
    with tempfile.TemporaryDirectory() as folder:
        keys = {"agents": [group], "grid": grid, "run": {"precision": precision}}
        result = sweep.run(keys, folder, figures=False, progress=False)
    assert isinstance(result, sweep.Result)
    return result


def worst_row(check: str, found: Any, error: Any, wanted: Any) -> tuple[dict[str, str], bool]:
    """Of several points, the one that is most errors off."""
    found, error, wanted = np.broadcast_arrays(*map(np.ravel, (found, error, wanted)))
    off = np.abs(found - wanted) / error
    k = int(off.argmax())
    row = {
        "check": check + (f", worst of {len(off)}" if len(off) > 1 else ""),
        "found": f"{found[k]:.5g} ± {error[k]:.2g}",
        "expected": f"{wanted[k]:.5g}",
        "errors off": f"{off[k]:.1f}",
    }
    return row, bool(off[k] < _MOST_ERRORS)


def twins() -> Rows:
    """Anchored and tanh agents, written as utilities, read what the built-in kinds read at 0.1%."""
    grid = {"M": 1000, "G1": [500, 1000, 2000]}
    for name, (source, built_in) in TWINS.items():
        ours, theirs = (
            _run(keys | {"count": 1000}, grid, 0.001).readings for keys in (own(source), built_in)
        )
        for value in _NAMES:
            error = np.hypot(ours[f"{value}_err"], theirs[f"{value}_err"])
            yield worst_row(f"{name}: {value}", ours[value], error, theirs[value])


def savers() -> Rows:
    """Savers have beta = (the sum of 1 / (1 - s)) / M, and come to one beta in contact."""
    grid, keep = {"M": span(7, 500, 2000), "G1": 1000}, np.linspace(0, 0.95, 1000)
    half, none = (
        _run(own(SAVERS, count=1000, parameters={"keep": s}), grid, 0.002) for s in (0.5, 0)
    )
    differing = _run(own(SAVERS, table=pd.DataFrame({"keep": keep})), grid, 0.002)
    weights = 1 / (1 - keep)
    for name, result, weight in (("s = 1/2", half, 2000), ("s differs", differing, weights.sum())):
        readings = result.readings
        yield worst_row(
            f"{name}: beta", readings["beta"], readings["beta_err"], weight / readings["M"]
        )
        joined = sweep.contact((result, {"M": 1200}), (none, {"M": 1200}), simulate=True)
        for how, table in (("predicted", joined.outcome), ("simulated", joined.simulated)):
            assert table is not None
            end, wanted = table.iloc[0], 2400 * weight / (weight + 1000)
            yield worst_row(
                f"{name}: M in contact with s = 0, {how}", end["M"], end["M_err"], wanted
            )

    money = half.holdings.query("group == 'all' and good == 'M'")
    wanted = (money["M"] / 1000) ** 2 / 4
    yield worst_row("s = 1/2: variance", money["variance"], money["variance_err"], wanted)
    found = half.summary["fluctuations"]
    yield worst_row("s = 1/2: ratio", found["ratio"], found["ratio_err"], 0.5)


def herding() -> Rows:
    """nu1 = 1 / g + g. S is concave below g = 1, and is refuted by concavity above."""
    for low, high, verdict in ((300, 900, "supported"), (1100, 3000, "refuted")):
        grid = {"M": span(3, 500, 2000), "G1": span(6, low, high)}
        result = _run(own(HERDING, count=1000), grid, 0.002)
        readings, summary = result.readings, result.summary
        g, name = readings["G1"] / 1000, f"G1 {low} to {high}, {summary['verdict']}: nu1"
        row, met = worst_row(name, readings["nu1"], readings["nu1_err"], 1 / g + g)
        right = summary["verdict"] == verdict and summary["concave"] == (verdict == "supported")
        yield row, met and right
