"""Runs that steer themselves: a boundary, a refined grid, and a tolerance."""

import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import sweep
from analysis.arrays import Floats
from analysis.readings import columns_of
from sweep.spec.schema import points_of, with_steering
from sweep.spec.steering_state import SteeringState
from sweep.steering.refine import refined as next_state
from sweep.store.run import open_store
from validation.checks import Rows
from validation.random_economies import drawn

_QUIET: dict[str, Any] = {"workers": 1, "progress": False, "figures": False}
HERDING = """
import math

def log_utility(holdings, average, a, c):
    return 2 * math.log(holdings[0]) + (a * (1 + c * average[1] ** 2) - 1) * math.log(holdings[1])
"""
_BETWEEN, _WITHIN, _TOLERANCE, _NOISE = (0.1, 1.5), 0.05, 0.03, 0.002


def _each(function: Callable[[int], Any], first: int, count: int) -> list[Any]:
    """FIRST_SEED draws others."""
    first = int(os.environ.get("FIRST_SEED", first))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, range(first, first + count)))


def herding(seed: int, last: float = 2.0, agents: int = 1000) -> tuple[dict[str, Any], float]:
    """The keys of a search, and the c at which its last edge loses concavity."""
    code = {"log_utility": "herding.py:log_utility", "source": HERDING}
    keys = {
        "agents": [{"kind": "custom", "count": agents, "parameters": {"a": 2.0, "c": 0.5}} | code],
        "grid": {"M": [0.5, 1], "G1": [last / 3, last / 2, last], "per_agent": True},
        "run": {"seed": seed, "precision": 0.005},
        "boundary": {"key": "agents.0.parameters.c", "test": "concavity"}
        | {"between": _BETWEEN, "within": _WITHIN},
    }
    return keys, 2 / last**2


def _searched(seed: int) -> tuple[bool, bool, float, float]:
    """Its cost is over that of an even scan, each of whose runs is as one of the first here."""
    keys, truth = herding(seed, round(np.random.default_rng(seed).uniform(1.3, 3.0), 2))
    with tempfile.TemporaryDirectory() as folder:
        family = sweep.run(keys, folder, **_QUIET)
        kept = [open_store(result.folder).read(lists=False) for result in family.results]
    row, values = family.boundary.iloc[0], round(np.ptp(_BETWEEN) / _WITHIN) + 1
    print(seed, f"{truth:.3f}", row["runs"], row["sentence"], file=sys.stderr, flush=True)
    first = [rows[rows["round"] == 0] for rows in (kept[0], kept[-1])]
    every, plain = pd.concat(kept), pd.concat(first)
    shares = len(every) / len(plain), every["encounters"].sum() / plain["encounters"].sum()
    narrow = row["high"] - row["low"] <= _WITHIN + 1e-9
    return row["low"] <= truth <= row["high"], narrow, *(2 * share / values for share in shares)


def boundary() -> Rows:
    """At least 36 of 40 intervals hold the truth, for under a third of an even scan's readings."""
    held, narrow, readings, encounters = np.transpose(_each(_searched, 7000, 40))
    row = {
        "hold the boundary": f"{held.sum():.0f} of 40",
        "are as narrow as asked": f"{narrow.sum():.0f}",
        "readings, over an even scan's": f"{readings.mean():.2f} (at most {readings.max():.2f})",
        "encounters, over an even scan's": f"{encounters.mean():.2f}",
    }
    yield row, held.sum() >= 36 and readings.mean() < 1 / 3


def kinked(seed: int, slanting: bool) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Cobb-Douglas less one or two kinks, each along one total or else across both."""
    random = np.random.default_rng(seed)
    powers, kinks = random.uniform(2000, 5000, 2), []
    for _ in range(random.integers(1, 3)):
        normal = random.normal(size=2) if slanting else np.eye(2)[random.integers(2)]
        place, jump = random.uniform(600, 1900, 2), random.uniform(0.3, 0.7)
        kinks.append((normal / np.linalg.norm(normal), place, jump))

    def entropy(totals: Floats) -> tuple[Floats, Floats]:
        height, values = np.log(totals) @ powers, powers / totals
        for normal, place, jump in kinks:
            past = (totals - place) @ normal
            height = height - jump * np.maximum(past, 0)
            values = values - jump * np.outer(expit(1e3 * past), normal)
        return height, values

    return entropy


def _read(entropy: Callable[..., Any], totals: Floats, seed: int) -> tuple[sweep.Result, Floats]:
    """Made-up readings, each the same whenever its point is read, and the gaps in S."""
    exact, values = entropy(totals)
    errors = _NOISE * np.maximum(np.abs(values), 1000 / totals)
    draws = [np.random.default_rng([seed, *p.view(np.uint64)]).normal(size=2) for p in totals]
    covariance = errors[:, :, None] ** 2 * np.eye(2)
    result = sweep.analyse(pd.DataFrame(columns_of(totals, values + errors * draws, covariance)))
    return result, result.entropy["S"].to_numpy() - exact + exact[0]


def _grid(points: int) -> sweep.Spec:
    axis = {"start": 500, "stop": 2000, "points": points, "spacing": "geometric"}
    return sweep.Spec(
        agents=[{"kind": "cobb-douglas", "count": 1000}], grid={"M": axis, "G1": axis}
    )


def refined_case(seed: int, slanting: bool = False) -> tuple[int, float, Floats]:
    """The points of the refined grid, those of an even one as good, and the gaps in errors.

    An even grid may have a point on a kink by luck. So its error at each size is the median of
    three sizes, and it is infinite if 60 by 60 is not enough.
    """
    entropy, spec, state = kinked(seed, slanting), _grid(5), SteeringState()
    while not state.stopped and state.round <= spec.run.most_rounds:
        result, gaps = _read(entropy, points_of(with_steering(spec, state)), seed)
        state = next_state(with_steering(spec, state), state, result)
    errors, even = [], np.inf
    for size in range(5, 62):
        errors.append(np.abs(_read(entropy, points_of(_grid(size)), seed)[1]).max())
        if len(errors) > 2 and np.median(errors[-3:]) <= np.abs(gaps).max():
            even = (size - 1) ** 2
            break
    return len(gaps), even, gaps[1:] / result.entropy["S_err"].to_numpy()[1:]


def _slanting_case(seed: int) -> tuple[int, float, Floats]:
    return refined_case(seed, slanting=True)


def refined() -> Rows:
    """Under half of an even grid's points, which is not asked of kinks that slant.

    92% of S lies within 2 errors.
    """
    for name, case in (("along a total", refined_case), ("slanting", _slanting_case)):
        points, even, gaps = zip(*_each(case, 8000, 10), strict=True)
        shares, covered = np.divide(points, np.minimum(even, 3600)), np.abs(np.hstack(gaps)) < 2
        row = {
            "10 entropies, with kinks": name,
            "points": f"{min(points)} to {max(points)}",
            "over an even grid's: median": f"{np.median(shares):.2f}",
            "in all": f"{sum(points) / np.minimum(even, 3600).sum():.2f}",
            "under a half": f"{np.sum(shares < 0.5)} of 10",
            "S within 2 errors": f"{covered.mean():.1%}",
        }
        yield row, covered.mean() >= 0.92 and (np.median(shares) < 0.5 or name == "slanting")


def _decided(seed: int) -> tuple[str, int]:
    keys = drawn(seed).to_dict()
    keys["run"] = {"seed": seed, "budget": keys["run"]["budget"], "tolerance": _TOLERANCE}
    with tempfile.TemporaryDirectory() as folder:
        summary = sweep.run(keys, folder, **_QUIET).summary
    lines = summary["verdict_sentence"], *summary["steering"]
    print(seed, *lines, file=sys.stderr, flush=True)
    return summary["verdict"], len(summary["steering"])


def tolerance() -> Rows:
    """Of 100 economies in equilibrium, none is refuted, and at least 95 are supported."""
    verdicts, rounds = zip(*_each(_decided, 9000, 100), strict=True)
    counts = Counter(verdicts)
    row = {word: str(counts[word]) for word in ("supported", "undecided", "refuted")}
    row["rounds"] = f"{np.mean(rounds):.1f} on average, at most {max(rounds)}"
    yield row, not counts["refuted"] and counts["supported"] >= 95
