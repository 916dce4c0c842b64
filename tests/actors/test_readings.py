from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from actors.actor import Actor
from actors.kinds import KINDS
from actors.meters.balance import BalanceMeter
from actors.meters.shares import EMPTY
from actors.reading import ReadingTask, Series
from actors.utilities.kind import Custom
from sweep.schedule.plan import job_of
from tests.helpers import custom, errors, group, read

KNOWN = pd.read_csv(Path(__file__).with_name("known-values.csv"))
BALANCE = {"method": "balance"}


@pytest.fixture(autouse=True)
def _no_formula_reaches_a_reading(monkeypatch):
    for kind in KINDS.values():
        monkeypatch.setattr(kind, "log_partition", None)


@pytest.mark.parametrize("method", ["simulated", "balance"])
@pytest.mark.parametrize(
    "row", list(KNOWN.itertuples()), ids=lambda row: f"{row.preset}-{row.Index}"
)
def test_known_values_within_4_standard_errors(row, method):
    totals = [x for x in (row.M, row.G1, row.G2) if not np.isnan(x)]
    known = np.array([row.beta, row.nu1, row.nu2][: len(totals)])
    meter = {"exponent": float(row.meter_exponent), "method": method, "price_limits": False}
    reading = read(sweep.Spec.read(row.preset).agents, totals, meter=meter)
    assert reading.status.sound
    assert (
        errors(reading) <= 0.002 * np.maximum(abs(reading.values), 1000 / np.array(totals))
    ).all()
    tolerance = 4 * errors(reading) + (row.relative_tolerance + 1e-10) * abs(known)
    assert (abs(reading.values - known) <= tolerance).all()


@pytest.mark.parametrize("method", ["simulated", "balance"])
@pytest.mark.long
def test_error_bars_match_the_scatter(method):
    """The variance of 240 standardised errors is 1 within 4 of its standard errors."""
    groups = [
        group("cobb-douglas", 100, eta=1, alpha=6),
        group("cobb-douglas", 100, eta=4, alpha=2),
    ]
    readings = [read(groups, [200, 400], 0.01, k, meter={"method": method}) for k in range(120)]
    z = np.array([(r.values - [2.5, 2]) / errors(r) for r in readings])
    assert abs(z.var() - 1) < 4 * np.sqrt(2 / z.size)


def test_error_bars_allow_for_wealth_that_has_not_mixed():
    """The balance meter's own noise is far below the slow mode here. 4 standard errors."""
    groups = [group("anchored", 200, price_band=(0.98, 1.02))]
    exempt = BALANCE | {"price_limits": False}
    readings = [read(groups, [200, 200], 0.01, k, meter=exempt) for k in range(60)]
    spread = np.std([r.values[0] for r in readings], ddof=1)
    stated = np.sqrt(np.mean([r.covariance[0, 0] for r in readings]))
    assert abs(np.log(spread / stated)) < 4 / np.sqrt(2 * 59)


def test_the_balance_meter_reads_cobb_douglas_with_no_error():
    reading = read([group("cobb-douglas", alpha=2.5)], [500, 2000], meter=BALANCE)
    np.testing.assert_allclose(reading.values, [6, 1.25], 1e-10)
    assert not reading.covariance.any()


def test_the_balance_meter_agrees_with_itself_when_it_draws_instead_of_tabulating(monkeypatch):
    groups = [group("complements", 500, alpha=0.7), group("interdependent", 500, comparison="tanh")]
    tabulated = read(groups, [1000, 800, 1500], 0.001, meter=BALANCE)
    monkeypatch.setattr(BalanceMeter, "_tabulate", lambda *_: [EMPTY] * 3)
    drawn = read(groups, [1000, 800, 1500], 0.002, 1, meter=BALANCE)
    costs = [errors(reading)[1:] ** 2 * reading.encounters for reading in (tabulated, drawn)]
    assert (4 * costs[0] < costs[1]).all()
    assert (
        abs(tabulated.values - drawn.values) < 4 * np.hypot(errors(tabulated), errors(drawn))
    ).all()


@pytest.mark.parametrize("method", ["simulated", "balance"])
def test_a_custom_utility_mixes_with_a_built_in_kind(method):
    groups = [Custom(**custom(count=500)), group("cobb-douglas", 500, eta=2, alpha=2)]
    reading = read(groups, [1000, 500, 2500], 0.003, meter={"method": method})
    assert (abs(reading.values - [2.5, 5, 1]) < 4 * errors(reading)).all()


@pytest.mark.long
def test_condensation_is_named():
    greedy = Custom(**custom("def log_utility(x):\n    return x[1] ** 2\n", count=200))
    for replica in range(4):
        assert read([greedy], [200, 600], replica=replica).status.code == "condensed"


def test_small_exponents_need_no_tilt_and_are_not_taken_for_condensation():
    for replica in range(10):
        reading = read([group("cobb-douglas", 100, alpha=0.1)], [100, 100], 0.01, replica)
        assert (reading.status.code, reading.tilt.any()) == ("ok", False)
        assert abs(reading.values[1] - 0.1) < 4 * errors(reading)[1]


@pytest.mark.long
def test_a_utility_that_no_one_can_satisfy_is_named():
    source = "import math\ndef log_utility(x):\n    return 0.0 if x[1] > 2 else -math.inf\n"
    assert (
        read([Custom(**custom(source, count=50))], [50, 50], budget=1e7).status.code == "infeasible"
    )


def test_a_meter_that_overflows_is_named(monkeypatch):
    monkeypatch.setattr("actors.meters.simulated._MOST_DOUBLINGS", 1)
    assert read([group("satiable")], [1000, 2000]).status.code == "overflow"


@pytest.mark.parametrize("precision", [3e-4, 1e-12])
def test_a_precision_out_of_reach_ends_within_the_budget(precision):
    reading = read([group("cobb-douglas")], [1000, 1000], precision, budget=1e6)
    assert reading.status.code == "budget"
    assert reading.encounters < 1.2e6


def test_a_reading_depends_on_its_task_and_on_nothing_else():
    job = job_of(sweep.Spec.read("satiable"))
    tasks = [
        ReadingTask((1000.0, g, 1000.0), Series.alternating(0, 2.0), 0, 0.02)
        for g in (500.0, 700.0, 1500.0)
    ]
    actor, last = Actor(), tasks[-1]
    in_turn = [task.run(job, actor) for task in tasks][-1]
    assert (last.run(job, Actor()).values == in_turn.values).all()
    assert (last.run(job, actor).values == in_turn.values).all()
    others = [
        (job, last._replace(series=Series.alternating(1, 2.0))),
        (job, last._replace(round=1)),
        (replace(job, seed=1), last),
    ]
    assert all((task.run(of, actor).values != in_turn.values).all() for of, task in others)
