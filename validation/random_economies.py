"""Economies drawn at random, each with an exact answer, against which every claim is checked."""

import os
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import sweep
from analysis.readings import Readings
from sweep.results.exact import exact_answer
from validation.checks import Rows

_BUDGET = 1e8  # a tenth of the default, as narrow wells can use all that they are given

UTILITIES = """
import math

def wells(x, near, far, width):
    first, second = -0.5 * ((x[1] - near) / width) ** 2, -0.5 * ((x[1] - far) / width) ** 2
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))

def step(x, at, height):
    return height if x[1] > at else 0.0

def cap(x, at):
    return 0.0 if x[1] < at else -math.inf

def tail(x, power):
    return -power * math.log1p(x[1])
"""


class Outcome(NamedTuple):
    verdict: str
    values: np.ndarray  # gaps from the exact answer at sound points, in standard errors
    entropies: np.ndarray
    tilted: tuple[float, int] | None


def _between(random: np.random.Generator, low: float, high: float) -> float:
    """Uniform in the logarithm, to three figures."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")


def _group(random: np.random.Generator, count: int, goods: int, complete: bool) -> dict[str, Any]:
    def between(low: float, high: float) -> float:
        return _between(random, low, high)

    shapes = {
        "wells": {"near": between(0.5, 1), "far": between(1.8, 3.5), "width": between(0.1, 0.8)},
        "step": {"at": between(0.7, 2), "height": between(0.5, 10) * int(random.choice([-1, 1]))},
        "cap": {"at": between(2.6, 5)},
        "tail": {"power": between(0.5, 5)},
    }
    kinds = ["cobb-douglas"] * 2 + ["satiable", *shapes] + ["interdependent"] * complete
    kind = str(random.choice(kinds + ["substitutes", "complements"] * 2 * (goods - 1)))
    group = {"kind": kind, "count": count, "eta": between(0.5, 10), "alpha": between(0.5, 10)}
    if kind in shapes:
        code = {"log_utility": f"shapes.py:{kind}", "source": UTILITIES, "parameters": shapes[kind]}
        group |= code | {"kind": "custom", "alpha": between(0.7, 3)}
    if kind == "satiable":
        group |= {"c": between(0.05, 0.35), "k": between(0.3, 3)}
    if goods == 1 and random.random() < 0.15:
        group["price_band"] = [between(0.3, 0.9), between(1.1, 3)]
    return group


def _graph(random: np.random.Generator, agents: int) -> Any:
    ring, half = [[k, (k + 1) % agents] for k in range(agents)], agents // 2
    chords = random.integers(agents, size=(agents // 4, 2)).tolist()
    graphs = {
        "complete": "complete",
        "ring": "ring",
        "small world": ring + [pair for pair in chords if pair[0] != pair[1]],
        "star": [[0, k] for k in range(1, agents)],
        "two stars": [[0 if k <= half else half, k] for k in range(1, agents)],
    }
    return graphs[str(random.choice(list(graphs), p=[0.6, 0.15, 0.1, 0.05, 0.1]))]


def _axis(random: np.random.Generator, agents: int) -> list[float]:
    low, points = agents * _between(random, 0.45, 1), int(random.integers(3, 7))
    high = low * _between(random, 1.6, 2.5)
    even, geometric = np.linspace(low, high, points), np.geomspace(low, high, points)
    uneven = geometric * (high / low) ** (random.uniform(-0.3, 0.3, points) / points)
    return np.round([even, geometric, uneven][random.integers(3)], 1).tolist()


def drawn(seed: int) -> sweep.Spec:
    """The first economy of this seed's stream that has an exact answer at every point."""
    random = np.random.default_rng(seed)
    while True:
        goods, size = int(random.integers(1, 3)), _between(random, 150, 2000)
        counts = [int(size * share) + 10 for share in random.dirichlet([3] * random.integers(1, 4))]
        graph = _graph(random, agents := sum(counts))
        grid = {name: _axis(random, agents) for name in ["M", "G1", "G2"][: goods + 1]}
        groups = [_group(random, count, goods, graph == "complete") for count in counts]
        solved = random.random() < 0.15 or any("price_band" in group for group in groups)
        spec = sweep.Spec(
            name=f"seed {seed}",
            agents=groups,
            grid=grid | ({"M": agents} if goods == 2 else {}),
            economy={"graph": graph},
            meter={"method": "balance" if solved else "simulated"},
            run={"seed": seed, "precision": _between(random, 0.003, 0.01), "budget": _BUDGET},
        )
        if (exact := exact_answer(spec)) and np.isfinite(exact.entropy).all():
            return spec


def tilted_test(result: sweep.Result) -> tuple[float, int] | None:
    """The chi-square of the tilted meter's comparison, and its degrees of freedom."""
    found = (result.summary["meter_independence"] or {}).get("meters", {}).get("tilted")
    return found and (found["chi2"], found["dof"])


def tilted_rows(tests: Iterable[tuple[float, int] | None], gaps: np.ndarray, of: str) -> Rows:
    """Errors that are too wide raise p-values. `gaps` are those of the values from their exact
    ones, in errors, and so show by how much apart from this test."""
    chi2, dof = np.transpose([test for test in tests if test])
    found, width = stats.chi2.sf(chi2, dof), np.mean(gaps**2) ** -0.5
    low = stats.kstest(found, "uniform", alternative="greater").pvalue
    words = f"{low:.2g}; that they are uniform, {uniformity(found)[0]}"
    yield {of: "p that the tilted meter's p are not too low", "found": words}, low > 0.001
    words, met = uniformity(stats.chi2.sf(chi2 * width**2, dof))
    yield (
        {of: f"p that they are uniform, with errors {width:.3f} times smaller", "found": words},
        met,
    )


def uniformity(p_values: Iterable[float | None]) -> tuple[str, bool]:
    """By Kolmogorov and Smirnov's test, at 0.001."""
    known = [p for p in p_values if p is not None]
    found = stats.kstest(known, "uniform").pvalue
    return f"{found:.2g}, of {len(known)} with a mean of {np.mean(known):.2f}", found > 0.001


def outcome(result: sweep.Result) -> Outcome:
    """Gaps are taken against the theory as it stands, with nothing allowed for finite N."""
    assert result.spec
    exact, readings = exact_answer(result.spec), Readings.of(result.readings)
    assert exact
    errors = np.sqrt(np.einsum("pkk->pk", readings.covariance))
    noisy = readings.sound[:, None] & (errors > 1e-6 * np.abs(readings.values))
    table = result.entropy[result.entropy["S_err"] > 1e-6 * result.entropy["S"].abs()]
    entropies = ((table["S"] - table["S_exact"]) / table["S_err"]).to_numpy()
    values = (readings.values - exact.values)[noisy] / errors[noisy]
    return Outcome(result.summary["verdict"], values, entropies, tilted_test(result))


def _measured(seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        result = sweep.run(drawn(seed), folder, workers=1, progress=False, figures=False)
    found = outcome(result)
    worst = [f"{np.abs(z).max(initial=0):.1f}" for z in found[1:3]]
    print(seed, *worst, result.summary["verdict_sentence"], file=sys.stderr, flush=True)
    return found


def random_economies() -> Rows:
    """Of 100, at most 1 is refuted and at least 80 are supported. 92% of sound values and of S lie
    within 2 errors, and none is over 6 off in a supported run. FIRST_SEED draws another 100."""
    first = int(os.environ.get("FIRST_SEED", 3000))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = list(pool.map(_measured, range(first, first + 100)))
    for verdict, least, most in (("supported", 80, 100), ("undecided", 0, 20), ("refuted", 0, 1)):
        count = sum(one.verdict == verdict for one in found)
        yield {"of 100 economies": verdict, "found": str(count)}, least <= count <= most
    gaps = np.concatenate([one.values for one in found if one.verdict == "supported"])
    yield from tilted_rows((one.tilted for one in found), gaps, "of 100 economies")
    for name in ("values", "entropies"):
        gaps = np.abs(np.concatenate([getattr(one, name) for one in found]))
        inside = np.mean(gaps < 2)
        row = {
            "of 100 economies": f"{name} within 2 errors",
            "found": f"{inside:.1%} of {len(gaps)}",
        }
        yield row, inside >= 0.92
        supported = [getattr(one, name) for one in found if one.verdict == "supported"]
        worst = np.abs(np.concatenate(supported)).max()
        row = {
            "of 100 economies": f"worst of the {name} if supported",
            "found": f"{worst:.1f} errors",
        }
        yield row, worst <= 6
