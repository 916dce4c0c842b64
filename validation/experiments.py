"""Experiments against their known answers, their p-values under many seeds, and the paper's ten."""

import math
import tempfile
import warnings
from typing import Any

import numpy as np
from scipy import stats

import sweep
from analysis.words import percent, with_error
from sweep.experiments.steps import NAMED
from sweep.spec.presets import PAPER
from validation.checks import Rows, span
from validation.conditional import worst_row
from validation.utilities import SAVERS, own

_START = {"M": 1000, "G1": 1000}
_SEEDS = range(7000, 7040)
_UNIFORM = 0.01  # the least p-value of a Kolmogorov-Smirnov test of that


def measured(keys: dict[str, Any], goods: int, points: int = 6, **options: Any) -> Any:
    """On a grid with money and every good as axes."""
    grid = dict.fromkeys(["M", "G1", "G2"][: goods + 1], span(points, 500, 2500))
    with tempfile.TemporaryDirectory() as folder:
        return sweep.run(keys | {"grid": grid}, folder, figures=False, progress=False, **options)


def _of(group: dict[str, Any], goods: int = 1, **options: Any) -> Any:
    return measured({"agents": [group | {"count": 1000}]}, goods, **options)


def _done(result: Any, steps: Any, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # that some of these surfaces are refuted
        return sweep.experiment(result, steps, progress=False, **options)


def _jump(ratio: float) -> float:
    """The rise in S / N, for exponents of 3."""
    return 6 * math.log((3 + 3 * ratio) / 6) - 3 * math.log(ratio)


def _cobb_douglas() -> Rows:
    result = _of({"kind": "cobb-douglas"})
    end = _done(result, [{"prices": {"G1": 2.0}}], at=_START).path.iloc[-1]
    yield worst_row("M after a jump to price 2", end["M"], end["M_err"], 1500)
    yield worst_row("its rise in S / N", end["produced"] / 1e3, end["produced_err"] / 1e3, _jump(2))
    ramp = _done(result, "ramp")
    ratio, table = ramp.path["posted_price1"].iloc[-1], ramp.table
    wanted = [n * _jump(ratio ** (1 / n)) for n in table["stages"]]
    yield worst_row("ramp: S / N", table["produced"] / 1e3, table["produced_err"] / 1e3, wanted)

    cycle = _done(result, "carnot")
    found, error, limit = (cycle.summary[f"efficiency{x}"] for x in ("", "_err", "_limit"))
    row, _ = worst_row("carnot: the share kept, against the limit", found, error, limit)
    yield row | {"errors off": f"{found / limit:.1%} of it"}, 0.95 * limit < found < limit + error
    first, last = (cycle.path.iloc[k] for k in (1, -1))
    error = math.hypot(first["G1_err"], last["G1_err"])
    yield worst_row("carnot: the good at its end", last["G1"], error, first["G1"])


def _matrices() -> Rows:
    exponents, totals = np.array([3.0, 2.0, 4.0]), np.array([1000.0, 900.0, 1300.0])
    result = _of({"kind": "cobb-douglas", "alpha": [2, 4]}, 2, points=4)
    at = dict(zip(["M", "G1", "G2"], totals, strict=True))
    flexibility = _done(result, "flexibility", at=at)
    posted = flexibility.path[["posted_price1", "posted_price2"]].dropna()
    prices, table = np.exp(np.log(posted).mean()).to_numpy(), flexibility.table
    wanted = np.outer(totals[1:], 1 / prices) * (exponents[1:] / exponents.sum() - np.eye(2))
    yield worst_row("flexibility", table["flexibility"], table["flexibility_err"], wanted)
    table = _done(result, "onsager", at=at).table
    wanted = np.diag((totals / exponents / 1000) ** 2 * exponents * 2 / (exponents + 2))
    yield worst_row("onsager", table["onsager"], table["onsager_err"], wanted)
    half, error = table.dropna()[["half_variance", "half_variance_err"]].to_numpy().T
    surface = result.predict(**at)  # the reservoirs have its values, and so its error
    error = np.hypot(error, half * surface["beta_err"] / surface["beta"])
    yield worst_row("half the variance of a transfer", half, error, np.diag(wanted))


def _other_agents() -> Rows:
    for name, group, share, slack, agrees in (
        ("savers", own(SAVERS, parameters={"keep": 0.5}), 0.5, 0.0, True),
        ("anchored", {"kind": "anchored", "eta": 4, "alpha": 2}, 0.649, 0.002, False),
    ):
        done = _done(_of(group), [{"prices": {"G1": 0.6}}] * 4, at=_START)
        end = done.path.iloc[-1]
        ratio = 0.6 * end["G1"] / end["M"]
        error = math.hypot(ratio * (end["G1_err"] / end["G1"] + end["M_err"] / end["M"]), slack)
        by_s = 0.6 * end["G1_predicted"] / end["M_predicted"]
        words = f"S says {by_s:.3f}, {'agrees' if done.summary['agrees'] else 'disagrees'}"
        row, met = worst_row(f"{name}: p G / M ({words})", ratio, error, share)
        yield row, met and done.summary["agrees"] == agrees


def experiments() -> Rows:
    """Each is within 4 standard errors, and a Carnot cycle reaches 95% of its limit."""
    yield from _cobb_douglas()
    yield from _matrices()
    yield from _other_agents()


def agreement() -> Rows:
    """The p-value of agreement is uniform. Each seed measures its own surface."""
    for name in ("cobb-douglas", "substitutes-complements"):
        keys, found = sweep.Spec.read(name).to_dict(), []
        for seed in _SEEDS:
            result = measured(keys, 2, points=4, seed=seed, precision=0.004)
            rest = result.predict(M=1100, G1=1100, G2=1100)
            prices = {"G1": 1.2 * rest["price1"], "G2": rest["price2"]}
            steps = [{"prices": prices, "stages": 2}, {"temperature": 1.2 * rest["temperature"]}]
            at = dict.fromkeys(["M", "G1", "G2"], 1100)
            found.append(_done(result, steps, at=at, seed=seed).summary["p_value"])
        uniform = stats.kstest(found, "uniform").pvalue
        row = {"economy": name, "mean p": f"{np.mean(found):.2f}", "least": f"{min(found):.2g}"}
        yield row | {"uniform, p": f"{uniform:.2f}"}, uniform > _UNIFORM


def bands() -> Rows:
    """Under their own bands, two economies pass no money alone. With a good too, they even out."""
    result = measured(sweep.Spec.read("price-band").to_dict(), 1)
    economies = (result, {"M": 1400, "G1": 1400}), (result, {"M": 600, "G1": 600})
    for goods, wanted in (([], 1400), (["G1"], 1000)):
        met = sweep.contact(*economies, goods=goods, simulate=True, progress=False)
        assert met.simulated is not None
        end, name = met.simulated.iloc[0], f"M of the first, exchanging {['M', *goods]}"
        yield worst_row(name, end["M"], max(end["M_err"], 1e-6), wanted)


def _finding(result: Any, name: str) -> str:
    try:  # agents with price bands would refuse the cycle's reservoir
        numbers = _done(result, name, bands=name != "carnot").summary
    except (sweep.InputError, sweep.RunError) as error:
        return str(error)
    detail = {
        "ramp": lambda: f"power {with_error(numbers['power'], numbers['power_err'])}",
        "carnot": lambda: (
            "of the limit "
            + with_error(
                *(
                    numbers[k] / numbers["efficiency_limit"]
                    for k in ("efficiency", "efficiency_err")
                )
            )
        ),
        "flexibility": lambda: f"symmetric {numbers['symmetric']}",
        "onsager": lambda: f"positive {numbers['positive']}",
    }[name]()
    verdict = {True: "agrees", False: "DISAGREES", None: "not judged"}[numbers["agrees"]]
    return f"{verdict} (p {numbers['p_value']:.2g}, size {percent(numbers['size'])}), {detail}"


def ten_experiments() -> Rows:
    """The table of docs/experiments.md. A disagreement is a result, so this has no target."""
    for name in PAPER:
        keys = sweep.Spec.read(name).to_dict()
        goods = len(keys["grid"]) - 1
        result = measured(keys, goods, points=11 if goods == 1 else 7)
        yield {"economy": name} | {named: _finding(result, named) for named in NAMED}, True
