"""Meters that obey price bands: known values, error bars, and the slow spread of wealth."""

from typing import Any
from unittest import mock

import numpy as np

import sweep
from actors.actor import Actor
from actors.economies.pairwise import Pairwise
from actors.reading import ReadingTask, Series
from analysis.words import p_figure, percent
from sweep.results.text import figure
from sweep.schedule.measure import outcomes_of
from sweep.schedule.plan import job_of
from validation.checks import Rows, measured
from validation.utilities import SAVERS

_FIRST_SEED = 30_000  # nothing may be tuned on these
_BAND = {"price_band": [0.9, 1.1]}
_ANCHORED = {"kind": "anchored", "count": 1000} | _BAND
_SAVERS = {"kind": "custom", "log_utility": "savers.py:log_utility", "source": SAVERS}
_HALVES = [_ANCHORED | {"count": 500}, {"kind": "cobb-douglas", "count": 500} | _BAND]

# By preset, g / m and the meter's exponent: beta m and nu g, from a separate simulation.
_KNOWN = {
    ("price-band", 5, 2): (3, 3),
    ("price-anchored", 1, 2): (1.51, 1.51),
    ("price-anchored", 2, 2): (1.53, 1.54),
    ("price-anchored", 5, 2): (1.59, 1.74),
    ("price-anchored", 1, 5): (1.59, 1.59),
    ("price-five-types", 1, 2): (1.51, 1.51),
    ("price-five-types", 5, 2): (1.58, 1.68),
}


def _work(agents: Any, ratio: float, precision: float, seeds: int, **meter: Any) -> list[Any]:
    count = sum(group["count"] for group in agents)
    totals = float(count), float(count * ratio)
    run = {"precision": precision, "budget": 1e11}
    spec = sweep.Spec(agents=agents, grid={"M": totals[0], "G1": totals[1]}, meter=meter, run=run)
    numbers = range(_FIRST_SEED, _FIRST_SEED + seeds)
    series = [Series.alternating(number, spec.meter.exponent) for number in numbers]
    return [(job_of(spec), ReadingTask(totals, one, 0, precision)) for one in series]


def _scaled(readings: list[Any], ratio: float) -> tuple[np.ndarray, np.ndarray]:
    """beta m and nu g, and their errors, with a row for each reading."""
    values = np.array([reading.values for reading in readings])
    errors = np.sqrt([np.diag(reading.covariance) for reading in readings])
    return values * [1, ratio], errors * [1, ratio]


def _read(agents: Any, ratio: float, precision: float, seeds: int, **meter: Any) -> Any:
    work = _work(agents, ratio, precision, seeds, **meter)
    return _scaled(outcomes_of(work, None, False, "readings"), ratio)


def _pooled(values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values.mean(axis=0), np.sqrt((errors**2).sum(axis=0)) / len(errors)


def _cells(values: np.ndarray, errors: np.ndarray) -> dict[str, str]:
    named = zip(("beta m", "nu g"), values, errors, strict=True)
    return {name: f"{value:.3f} ± {error:.3f}" for name, value, error in named}


def banded_values() -> Rows:
    """Each is within 3 errors of a separate simulation's, which is good to 0.01, or for nu g at a
    ratio of 5 to 0.03."""
    for (name, ratio, exponent), known in _KNOWN.items():
        agents = sweep.Spec.read(name).to_dict()["agents"]
        values, errors = _pooled(*_read(agents, ratio, 0.008, 4, exponent=exponent))
        allowed = 3 * errors + [0.01, 0.03 if ratio == 5 else 0.01]
        row = {"economy": name, "g / m": str(ratio), "exponent": str(exponent)}
        row |= _cells(values, errors) | {"known": f"{known[0]}, {known[1]}"}
        yield row, bool((abs(values - known) < allowed).all())


def banded_coverage() -> Rows:
    """At least 92% of values lie within two errors: of the exact value, or else of their mean."""
    cobb_douglas = {"kind": "cobb-douglas", "count": 1000}
    five = sweep.Spec.read("price-five-types").to_dict()["agents"]
    cases = {
        "anchored": ([_ANCHORED], 1, 0.01, 40, None),
        "anchored, rich in goods": ([_ANCHORED], 5, 0.03, 100, None),
        "200 anchored": ([_ANCHORED | {"count": 200}], 2, 0.03, 200, None),
        "the five types": (five, 2, 0.03, 100, None),
        "anchored and Cobb-Douglas": (_HALVES, 1.5, 0.02, 100, None),
        "Cobb-Douglas": ([cobb_douglas | _BAND], 2, 0.01, 400, 3),
        "the same, far from the band": ([cobb_douglas | _BAND], 50, 0.03, 400, 3),
        "the same, exponents of 0.5": (
            [cobb_douglas | _BAND | {"eta": 0.5, "alpha": 0.5}],
            2,
            0.02,
            400,
            0.5,
        ),
    }
    for name, (agents, ratio, precision, seeds, exact) in cases.items():
        values, errors = _read(agents, ratio, precision, seeds)
        z = (values - (exact or values.mean(axis=0))) / errors
        covered, spread = np.mean(np.abs(z) < 2), np.sqrt(np.mean(z**2))
        row = {"economy": name, "g / m": str(ratio), "seeds": str(seeds)}
        row |= {"within 2 errors": f"{covered:.1%}", "spread over error": f"{spread:.2f}"}
        yield row, covered >= 0.92


def _with_wealth_from(angle: float | None, agents: Any, ratio: float, precision: float) -> Any:
    """A reading whose spells are in bands of this angle, or in free trade. It is taken here."""
    widen, ((job, task),) = Pairwise.widen_bands, _work(agents, ratio, precision, 1)
    with mock.patch.object(Pairwise, "widen_bands", lambda own, _: angle and widen(own, angle)):
        return _pooled(*_scaled([task.run(job, Actor())], ratio))


def wider_bands() -> Rows:
    """How far wealth that was spread by free trade, or in wider bands, shifts a reading, against
    bands of 0.2 radians. Within 3 errors it is under 5%, times the square of the angle over 1.5."""
    savers = _SAVERS | {"count": 1000, "parameters": {"keep": 0.5}} | _BAND
    cases = {
        "anchored": ([_ANCHORED], 1, 0.002),
        "anchored, rich in goods": ([_ANCHORED], 5, 0.004),
        "anchored and Cobb-Douglas": (_HALVES, 1, 0.002),
        "savers": ([savers], 1, 0.005),
    }
    for name, case in cases.items():
        narrow, narrow_errors = _with_wealth_from(0.2, *case)
        row, met = {"economy": name}, True
        for angle in (None, 0.5):
            values, errors = _with_wealth_from(angle, *case)
            shifts, errors = values / narrow - 1, np.hypot(errors, narrow_errors) / narrow
            allowed = 0.05 * ((angle or 1.5) / 1.5) ** 2
            met = met and bool((abs(shifts) < allowed + 3 * errors).all())
            cells = [f"{x:+.1%} ± {error:.1%}" for x, error in zip(shifts, errors, strict=True)]
            row[f"{angle} radians" if angle else "free trade"] = ", ".join(cells)
        yield row, met


def exempt() -> Rows:
    """With an exempt meter the three presets pass path independence, at the default precision."""
    for name in ("price-band", "price-anchored", "price-five-types"):
        meter = {"price_limits": False, "method": "simulated"}
        (result,) = measured(name, meter=meter, run={"precision": 0.002})
        summary, money = result.summary, result.summary["pure_money"]
        row = {
            "economy": name,
            "verdict": summary["verdict"],
            "fit": figure(result.goodness_of_fit),
            "agreement": figure(result.goodness_of_agreement),
            "path p": p_figure(summary["path_independence"]["p_value"]),
            "meter p": p_figure(summary["meter_independence"]["p_value"]),
            "meter size": percent(summary["meter_independence"]["size"]),
            "pure money p": p_figure(money["p_value"]),
            "eta": f"{money['eta']:.4f} ± {money['eta_err']:.4f}",
        }
        yield row, summary["outcomes"]["path independence"] == "holds"
