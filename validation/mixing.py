"""Unlike Cobb-Douglas agents on graphs and in bands, whose S should be that of free trade."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import sweep
from validation.checks import Rows, measured

_EXPONENTS = (1, 6)


class Case(NamedTuple):
    count: int  # in each group
    graph: Any = "complete"
    band: list[float] | None = None
    method: str = "simulated"


def _cliques(size: int) -> list[list[int]]:
    inner = [[i, j] for i in range(size) for j in range(i)]
    return [*inner, *([i + size, j + size] for i, j in inner), [0, size]]


def _results(case: Case, seeds: range, free_mixing: bool, **run: Any) -> list[sweep.Result]:
    group = {"kind": "cobb-douglas", "count": case.count, "price_band": case.band}
    spec = sweep.Spec(
        agents=[group | {"eta": n, "alpha": n} for n in _EXPONENTS],
        grid=dict.fromkeys(["M", "G1"], (1000, 1500, 2000)),
        economy={"graph": case.graph, "free_mixing": free_mixing},
    )
    return measured(spec, seeds, meter={"method": case.method}, run=run)


def _gaps(case: Case, table: pd.DataFrame) -> np.ndarray:
    """Of the values from the exact ones, in standard errors."""
    weight, pairs = sum(_EXPONENTS) * case.count, (("beta", "M"), ("nu1", "G1"))
    return np.ravel([(table[v] - weight / table[x]) / table[f"{v}_err"] for v, x in pairs])


def _covered(z: np.ndarray) -> str:
    return f"{np.mean(np.abs(z) < 2):.1%} of {len(z)}" if len(z) else "-"


def mixing() -> Rows:
    """With no free trade. Each point is sound or `slow`, and no run is refuted. Where wealth can
    cross in ten times the default budget, 90% of the points are sound. Of all sound values and of
    S, 92% are within 2 standard errors of those of free trade, and none is over 5 off."""
    quick = {
        "a ring of 50": Case(25, "ring"),
        "two cliques of 20, one edge apart": Case(20, _cliques(20)),
        "100 agents in a band of 0.5 to 2": Case(50, band=[0.5, 2], method="balance"),
        "a ring of 50, balance meter": Case(25, "ring", method="balance"),
    }
    slow = {
        "a ring of 1000": Case(500, "ring"),
        "two cliques of 100, one edge apart": Case(100, _cliques(100)),
        "1000 agents in a band of 2%": Case(500, band=[0.98, 1.02], method="balance"),
    }
    every = []
    for name, case in (quick | slow).items():
        seeds, budget = (range(8), 1e10) if name in quick else (range(1), 1e9)
        results = _results(case, seeds, False, precision=0.01, budget=budget)
        table = pd.concat(result.readings for result in results)
        entropy = pd.concat(result.entropy for result in results).query("S_err > 0")
        sound, verdicts = table["status"] == "ok", [r.summary["verdict"] for r in results]
        values = _gaps(case, table[sound])
        entropies = ((entropy["S"] - entropy["S_exact"]) / entropy["S_err"]).to_numpy()
        every.append((values, entropies))
        row = {
            "economy": name,
            "sound points": f"{sound.sum()} of {len(table)}",
            "values within 2 errors": _covered(values),
            "S within 2 errors": _covered(entropies),
            "supported": f"{verdicts.count('supported')} of {len(results)}",
        }
        named = (sound | table["status"].str.startswith("slow")).all()
        yield row, named and "refuted" not in verdicts and (name in slow or sound.mean() >= 0.9)
    pooled = [np.concatenate(part) for part in zip(*every, strict=True)]
    row = dict(zip(row, ["all of these", "", *map(_covered, pooled), ""], strict=True))
    yield row, all(np.mean(np.abs(z) < 2) >= 0.92 and np.abs(z).max() <= 5 for z in pooled)


def free_mixing() -> Rows:
    """With spells of free trade, over 20 seeds: 92% of values are within 2 standard errors, all
    points are sound, and at most one run is not supported."""
    cases = {
        "a ring of 1000": Case(500, "ring"),
        "two cliques of 100, one edge apart": Case(100, _cliques(100)),
        "a band of 2%": Case(500, band=[0.98, 1.02], method="balance"),
    }
    for name, case in cases.items():
        results = _results(case, range(20), True)
        table = pd.concat(result.readings for result in results)
        z = _gaps(case, table)
        supported = sum(result.summary["verdict"] == "supported" for result in results)
        row = {
            "economy": name,
            "within 2 errors": _covered(z),
            "spread over error": f"{np.sqrt(np.mean(z**2)):.2f}",
            "supported": f"{supported} of {len(results)}",
        }
        sound = (table["status"] == "ok").all()
        yield row, np.mean(np.abs(z) < 2) >= 0.92 and supported >= 19 and sound
