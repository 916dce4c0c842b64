"""Checks of holdings, responses and fluctuations. Each yields rows, as in `checks.py`."""

import tempfile
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gamma

import sweep
from analysis.words import p_figure, with_error
from sweep.spec.presets import PAPER
from validation.checks import Rows, measured, preset, span

ONE_GOOD = {"M": span(5), "G1": span(5)}


def _run(keys: dict[str, Any] | str, **options: Any) -> sweep.Result:
    with tempfile.TemporaryDirectory() as folder:
        return sweep.run(keys, folder, figures=False, progress=False, **options)


def _ratio(result: sweep.Result) -> tuple[float, float, str]:
    found = result.summary["fluctuations"]
    ratio, error = found["ratio"], found["ratio_err"]
    return ratio, error, with_error(ratio, error).replace("+/-", "±")


def _covered(what: str, misses: np.ndarray, errors: np.ndarray) -> tuple[dict[str, str], bool]:
    within = np.mean(np.abs(misses) < 2)
    row = {
        "quantity": what,
        "values": str(misses.size),
        "within 2 errors": f"{within:.1%}",
        "mean miss, in errors": f"{np.mean(misses):+.2f}",
        "median error": f"{np.median(errors):.2%}",
    }
    return row, within >= 0.9 and abs(np.mean(misses)) < 0.3


def formulas() -> Rows:
    """Cobb-Douglas agents with exponents 1, 2 and 3, over 4 seeds: at least 90% of Ginis and of
    responses are within 2 errors of their formulas, and the mean miss is under 0.3 errors."""
    exponents = {"M": 2.0, "G1": 3.0, "G2": 1.0}
    agents = [{"kind": "cobb-douglas", "count": 1000, "eta": 2, "alpha": [3, 1]}]
    grid = dict.fromkeys(exponents, span(4))
    results = [_run({"agents": agents, "grid": grid}, seed=k, precision=0.004) for k in range(4)]

    def compared(what: str, triples: list[tuple]) -> tuple[dict[str, str], bool]:
        value, error, truth = np.hstack([np.broadcast_arrays(*triple) for triple in triples])
        return _covered(what, (value - truth) / error, error / np.abs(truth))

    for good, n in exponents.items():
        rows = [r.holdings.query(f"group == 'all' and good == '{good}'") for r in results]
        truth = gamma(n + 0.5) / (np.sqrt(np.pi) * gamma(n + 1))
        yield compared(f"Gini, exponent {n:g}", [(x["gini"], x["gini_err"], truth) for x in rows])
    tables = [result.entropy for result in results]
    yield compared(
        "money capacity", [(t["money_capacity"], t["money_capacity_err"], 2000) for t in tables]
    )
    triples = []
    for table in tables:
        for i, j in ((1, 1), (1, 2), (2, 2)):
            alpha, name = exponents[f"G{j}"], f"flexibility_{i}_{j}"
            price = alpha / table[f"G{j}"] * table["M"] / exponents["M"]
            truth = table[f"G{i}"] / price * (alpha / sum(exponents.values()) - (i == j))
            triples.append((table[name], table[f"{name}_err"], truth))
    yield compared("flexibility", triples)


def ratios() -> Rows:
    """The ten economies, and anchored agents with no band. An exact preset's ratio is 1 within 3
    errors of at most 1%. That of tanh agents is 1, and that of anchored agents 1.54."""
    free = {"agents": [{"kind": "anchored", "count": 1000}], "grid": ONE_GOOD}
    for name, spec in [*((name, name) for name in PAPER), ("anchored, no band", free)]:
        result = _run(spec) if spec is free else preset(name)
        ratio, error, stated = _ratio(result)
        truth = 1.0 if "S_exact" in result.entropy or name == "interdependent-tanh" else None
        truth, rounding = (1.54, 0.005) if spec is free else (truth, 0.0)
        row = {
            "economy": name,
            "ratio": stated,
            "p": p_figure(result.summary["fluctuations"]["p_value"]),
            "expected": f"{truth:g}" if truth else "-",
        }
        yield row, truth is None or (abs(ratio - truth) < 3 * error + rounding and error <= 0.01)


def uniform() -> Rows:
    """Over 40 seeds of a mixture, the fluctuation test's p-values are uniform, at p > 0.01."""
    grid = {"G1": span(5), "G2": span(5)}
    results = measured("three-way-mixture", range(40), grid=grid, run={"precision": 0.004})
    found = [result.summary["fluctuations"] for result in results]
    p = stats.kstest([numbers["p_value"] for numbers in found], "uniform").pvalue
    values = [numbers["ratio"] for numbers in found]
    row = {
        "seeds": str(len(found)),
        "mean ratio": f"{np.mean(values):.4f}",
        "its scatter": f"{np.std(values, ddof=1):.4f}",
        "stated error": f"{np.mean([numbers['ratio_err'] for numbers in found]):.4f}",
        "Kolmogorov-Smirnov p": f"{p:.2f}",
    }
    yield row, p > 0.01
