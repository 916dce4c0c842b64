"""Time and memory of the fit, with its errors and tests, on large grids of made-up readings."""

import time

import numpy as np
import pandas as pd

import sweep
from benchmarks.memory import in_new_processes, peak_megabytes
from benchmarks.timing import table

SHAPES = [(1, 63, 63), (1, 200, 200), (14, 14, 14), (30, 30, 30)]


def _analyse(shape: tuple[int, ...]) -> list[str]:
    axes = np.meshgrid(*(np.linspace(500, 2500, n) for n in shape), indexing="ij")
    totals = np.stack(axes, axis=-1).reshape(-1, 3)
    values = 1000 / totals + 2000 / totals.sum(axis=1, keepdims=True)
    noise = np.random.default_rng(0).normal(size=(len(totals), 4))
    read = values * (1 + 0.002 * (noise[:, :3] + noise[:, 3:]) / np.sqrt(2))
    names = ["beta", "nu1", "nu2"]
    columns = ["M", "G1", "G2", *names, *(f"{name}_err" for name in names)]
    frame = pd.DataFrame(np.hstack([totals, read, 0.002 * values]), columns=columns)
    for j, k in ((0, 1), (0, 2), (1, 2)):
        frame[f"cov_{names[j]}_{names[k]}"] = 0.002**2 / 2 * values[:, j] * values[:, k]
    analyse, began = sweep.analyse, time.perf_counter()
    summary = analyse(frame).summary
    seconds, test = time.perf_counter() - began, summary["path_independence"]
    peak = peak_megabytes()
    label = " by ".join(str(n) for n in shape if n > 1)
    return [label, f"{seconds:.1f} s", f"{peak:.0f} MB", f"{test['chi2']:.0f} on {test['dof']}"]


def main() -> None:
    rows = in_new_processes(_analyse, SHAPES)
    table(["Grid", "time", "peak of the process", "chi-square"], rows)
