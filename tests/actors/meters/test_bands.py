"""Meters that obey price bands. Tolerances are 4 standard errors, beside any of the known value."""

import numpy as np
import pytest

import sweep
from actors.contact.parties import Reservoir
from actors.kinds import KINDS
from actors.meters.balance import BalanceMeter
from actors.meters.base import MeterSettings
from actors.table import Table
from actors.utilities.kind import Custom
from analysis.estimators.covariance import long_run_covariance
from analysis.status import Unsound
from tests.helpers import custom, economy, errors, group, read

NARROW, WIDE = (0.9, 1.1), (0.5, 2)
SAVERS = """
import math
def log_utility(holdings, before):
    return 0.0 if holdings[0] >= 0.5 * before[0] else -math.inf
"""
NO_DEAR_TRADES = """
import math
def log_utility(holdings, before):
    return 0.0 if holdings[0] + holdings[1] >= 0.95 * (before[0] + before[1]) else -3.0
"""


@pytest.fixture(autouse=True)
def _no_formula_reaches_a_reading(monkeypatch):
    for kind in KINDS.values():
        monkeypatch.setattr(kind, "log_partition", None)


def assert_reads(reading, known, allowed=0.0):
    assert reading.status.sound, reading.status
    assert (abs(reading.values - known) < 4 * errors(reading) + allowed).all(), reading.values


# From a separate simulation of a large, weakly coupled meter.
@pytest.mark.parametrize(
    ("preset", "ratio", "exponent", "known", "allowed"),
    [
        ("price-band", 1, 2, (3, 3), 0),
        ("price-band", 5, 2, (3, 3), 0),
        ("price-anchored", 1, 2, (1.51, 1.51), 0.01),
        ("price-anchored", 2, 2, (1.53, 1.54), 0.01),
        ("price-anchored", 5, 2, (1.59, 1.74), (0.01, 0.03)),
        ("price-anchored", 1 / 5, 2, (1.74, 1.59), (0.03, 0.01)),
        ("price-anchored", 1, 5, (1.59, 1.59), 0.01),
        ("price-five-types", 1, 2, (1.51, 1.51), 0.01),
        ("price-five-types", 5, 2, (1.58, 1.68), (0.01, 0.03)),
    ],
)
def test_the_papers_economies_read_their_known_values(preset, ratio, exponent, known, allowed):
    means, agents = np.array([1, ratio]), sweep.Spec.read(preset).agents
    reading = read(agents, 1000 * means, 0.01, meter={"exponent": exponent})
    assert_reads(reading, np.array(known) / means, np.array(allowed) / means)


@pytest.mark.parametrize(
    ("preset", "ratio"), [("price-anchored", 2), ("price-anchored", 5), ("price-five-types", 5)]
)
def test_an_exempt_meter_reads_anchored_agents_as_if_they_had_no_band(preset, ratio):
    means, agents = np.array([1, ratio]), sweep.Spec.read(preset).agents
    reading = read(agents, 1000 * means, 0.003, meter={"price_limits": False})
    assert_reads(reading, 1.85 / means, 0.01 / means)


@pytest.mark.parametrize(("eta", "alpha"), [(3, 3), (1, 6), (0.2, 2), (20, 20)])
@pytest.mark.parametrize(
    ("band", "softness"),
    [((0.9999, 1.0001), 0), ((0.2, 5), 0), ((0, 1e9), 0), (NARROW, 0.05), ((8, 8.1), 0.5)],
    ids=str,
)
def test_cobb_douglas_agents_read_their_exact_values(eta, alpha, band, softness):
    groups = [group("cobb-douglas", eta=eta, alpha=alpha, price_band=band)]
    assert_reads(read(groups, [1000, 2000], 0.01, price_softness=softness), [eta, alpha / 2])


def test_far_from_the_band_each_value_is_as_good_as_its_own_error():
    """Money is then known ten times better than the good, whose step would bias it."""
    groups = [group("cobb-douglas", price_band=(50, 51))]
    readings = [read(groups, [1000, 1000], 0.03, k) for k in range(12)]
    z = np.array([(reading.values - 3) / errors(reading) for reading in readings])
    assert (abs(z.mean(axis=0)) < 4 / np.sqrt(len(z))).all()
    assert all(5 * errors(reading)[0] < errors(reading)[1] for reading in readings)


def test_agents_from_a_table_and_agents_with_no_band_are_read_together():
    etas = np.linspace(1, 5, 500)
    tabled = group("cobb-douglas", 500, table=Table({"eta": etas}), price_band=NARROW)
    assert_reads(read([tabled], [500, 500], 0.01), [3, 3])
    mixed = [group("cobb-douglas", 500, price_band=NARROW), group("cobb-douglas", 500, eta=1)]
    assert_reads(read(mixed, [1000, 1000], 0.01), [2, 3])


def test_a_negative_value_is_read_through_a_band():
    assert_reads(read([group("satiable", price_band=NARROW)], [1000, 2500], 0.01), [3, -1.137383])


@pytest.mark.parametrize(
    ("agents", "keys"),
    [
        (group("anchored", price_band=WIDE), {}),
        (group("anchored", price_band=(0.8, 3)), {"price_softness": 0.3}),
        (group("cobb-douglas", price_band=(0.2, 5)), {"price_rule": "limits"}),
        (group("interdependent", comparison="tanh", price_band=WIDE), {}),
        (group("satiable", price_band=WIDE), {}),
        (group("interdependent", price_band=WIDE), {}),
        pytest.param(Custom(**custom(SAVERS), price_band=WIDE), {}, marks=pytest.mark.long),
        pytest.param(Custom(**custom(NO_DEAR_TRADES), price_band=WIDE), {}, marks=pytest.mark.long),
    ],
    ids=[
        "anchored",
        "soft",
        "limits",
        "comparing",
        "sated",
        "envious",
        "savers",
        "a step in the price",
    ],
)
def test_the_integrated_gains_are_those_of_drawn_trades(agents, keys):
    """Away from rest, the meter gains what a reservoir does whose trades are drawn."""
    made, trial = economy([agents], [1000, 1400], **keys), np.array([0.5, 1.2])
    made.trade(100_000, free=True)
    made.snapshots = lambda count, _: np.repeat(made.holdings[None], count, axis=0)
    meter = BalanceMeter(MeterSettings(banded=True), made)
    meter.start(np.random.SeedSequence(0), np.zeros(2), trial, 0.01)
    while meter.samples < 400_000:
        meter.sample(1)
    integrated = meter._ledger.series.batches[:, 4:].copy()
    integrated[:, 0] -= meter._inputs.price * integrated[:, 1]

    bands, count = made.configuration.preferences.bands, 4_000_000
    reservoir = Reservoir(made, [0, 1], 2.0, np.random.SeedSequence(1), bands, restored=True)
    reservoir.set_values(2 / trial)
    reservoir.meet(count)
    drawn, squares = -reservoir.gains[0] / count, reservoir.gains[1] / count
    error = np.sqrt(squares / count + np.diag(long_run_covariance(integrated)) / len(integrated))
    assert (abs(integrated.mean(axis=0) - drawn) < 4 * error).all()
    assert (abs(drawn) > 20 * error).any()


def test_a_simulated_meter_agrees_with_the_solved_one_within_its_coupling():
    """The small meter is strongly coupled, which is allowed 1%. An exempt one reads 20% higher."""
    groups, totals = [group("anchored", price_band=WIDE)], [1000, 1400]
    solved = read(groups, totals, 0.005)
    simulated = read(groups, totals, 0.005, meter={"method": "simulated"})
    allowed = 4 * np.hypot(errors(solved), errors(simulated)) + 0.01 * solved.values
    assert (abs(solved.values - simulated.values) < allowed).all()


def test_the_tilted_meter_obeys_the_band_and_is_precise():
    tilted = read([group("cobb-douglas", price_band=NARROW)], [1000, 2000], 0.005, tilted=True)
    assert_reads(tilted, [3, 1.5])
    assert (errors(tilted) < 0.011 * tilted.values).all()
    anchored = read([group("anchored", price_band=NARROW)], [1000, 1000], 0.02, tilted=True)
    assert (anchored.values < 1.7).all()  # an exempt one reads 1.97


def test_narrow_limits_drain_a_meter_which_has_none():
    groups = [group("cobb-douglas", price_band=NARROW)]
    reading = read(groups, [1000, 1000], 0.01, price_rule="limits")
    assert reading.status.code == "drained" and "price_limits" in reading.status.advice
    assert reading.encounters < 1e8


@pytest.mark.long
def test_agents_who_never_trade_in_their_band_are_named():
    source = """
import math
def log_utility(holdings, before):
    return 0.0 if (holdings[0] - before[0]) * (holdings[1] - before[1]) > 0 else -math.inf
"""
    made = economy([Custom(**custom(source, 200), price_band=WIDE)], [200, 200])
    meter = BalanceMeter(MeterSettings(banded=True), made)
    meter.start(np.random.SeedSequence(0), np.zeros(2), np.ones(2), 0.01)
    with pytest.raises(Unsound, match="no agent would trade"):
        meter.approach_rest(1e7)


def test_errors_cover_the_slow_spread_of_wealth():
    """The spread of 40 readings is no more than their stated error, within 4 standard errors."""
    groups = [group("anchored", 200, price_band=NARROW)]
    readings = [read(groups, [200, 200], 0.025, k) for k in range(40)]
    spread = np.std([reading.values[0] for reading in readings], ddof=1)
    stated = np.sqrt(np.mean([reading.covariance[0, 0] for reading in readings]))
    assert abs(np.log(spread / stated)) < 4 / np.sqrt(2 * 39)


def test_wealth_is_renewed_so_that_a_precision_beyond_one_state_is_reached():
    """The wealth of 200 agents, held still, leaves an error of 6% in the value of the good."""
    reading = read([group("anchored", 200, price_band=NARROW)], [200, 1000], 0.02, budget=2e8)
    assert_reads(reading, [1.59, 1.74 / 5], [0.02, 0.04 / 5])


@pytest.mark.long
def test_the_burn_in_forgets_free_trade():
    """Savers read 2.377 with wealth as free trade leaves it. In 2e9 encounters, with bands that
    were only twice as wide as their own, they read 2.447 +/- 0.003."""
    reading = read([Custom(**custom(SAVERS), price_band=NARROW)], [1000, 1000], 0.01)
    assert abs(reading.values[0] - 2.447) < 4 * np.hypot(errors(reading)[0], 0.003)
    assert 8 * errors(reading)[0] < 2.447 - 2.377
