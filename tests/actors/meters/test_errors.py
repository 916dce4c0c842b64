"""What the meters take off a reading, and what they allow for in its error."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import sweep
from actors.actor import Actor
from actors.equilibration.timescales import Timescales
from actors.meters import shares
from actors.meters.balance import BalanceMeter
from actors.meters.base import MeterSettings
from actors.meters.ledger import FlowLedger, covariance_of
from actors.meters.simulated import SimulatedMeter
from actors.reading import ReadingTask, Series
from actors.utilities.kind import Custom
from analysis.estimators.covariance import long_run_covariance
from analysis.status import Unsound
from sweep.schedule.plan import job_of
from tests.helpers import custom, economy, errors, group, read

BALANCE, EXEMPT = {"method": "balance"}, {"price_limits": False}


def test_control_variates_keep_the_mean_and_halve_the_variance():
    """Against the plain time average, of agents whose reading depends on the meter. Within 4
    standard errors."""
    made = economy([group("anchored")], [1000, 1000])
    made.trade(50_000)
    meter = SimulatedMeter(MeterSettings(agents=4), made)
    meter.equilibrate(np.random.SeedSequence(0), 1e8)
    meter.clear()
    while meter.samples < 4e6:
        meter.sample(0.5, 4e6 - meter.samples)
    steps = meter._ledger.series.batches
    plain, cleared = steps[:, 2:4], meter._holdings(steps)
    gap = (plain - cleared).mean(axis=0)
    assert (
        abs(gap) < 4 * np.sqrt(np.diag(long_run_covariance(plain - cleared)) / len(plain))
    ).all()
    assert 0.3 < long_run_covariance(cleared).trace() / long_run_covariance(plain).trace() < 0.7


@pytest.mark.long
def test_errors_cover_wealth_that_a_band_keeps_from_mixing():
    """Rich in goods, where an agent's money follows its wealth. The spread of 250 readings is their
    stated error within 4 of its standard errors."""
    groups = [group("anchored", 100, price_band=(0.5, 1.5))]
    readings = [read(groups, [50, 150], 0.01, k, meter=BALANCE | EXEMPT) for k in range(250)]
    spread = np.std([r.values[1] for r in readings], ddof=1)
    stated = np.sqrt(np.mean([r.covariance[1, 1] for r in readings]))
    assert abs(np.log(spread / stated)) < 4 / np.sqrt(2 * 249)


def test_two_agents_are_read_for_long_enough_to_give_their_error():
    """The variance of 200 standardised errors is 1 within 4 of its standard errors."""
    groups = [group("cobb-douglas", 1, eta=1, alpha=6), group("cobb-douglas", 1, eta=4, alpha=2)]
    readings = [read(groups, [2, 4], 0.05, k, meter={"agents": 4}) for k in range(100)]
    z = [(reading.values - [2.5, 2]) / errors(reading) for reading in readings]
    assert abs(np.mean(np.square(z)) - 1) < 4 * np.sqrt(2 / 200)


def test_a_large_meter_comes_to_rest_before_it_is_read():
    """It agrees with the usual one within 4 standard errors."""
    groups, totals = [group("satiable", 200)], [200, 500, 200]
    usual, large = (read(groups, totals, 0.01, meter={"agents": n}) for n in (64, 5000))
    assert (abs(usual.values - large.values) < 4 * np.hypot(errors(usual), errors(large))).all()


def test_the_balance_meter_starts_again_from_a_poor_trial(monkeypatch):
    """It agrees with a reading from the usual trial within 4 standard errors."""
    groups, totals = [group("satiable")], [1000, 2500, 1000]
    usual, start = read(groups, totals, 3e-4, meter=BALANCE), BalanceMeter.approach_rest

    def start_poorly(meter, *arguments):
        start(meter, *arguments)
        meter.trial = 1.5 * meter.trial

    monkeypatch.setattr(BalanceMeter, "approach_rest", start_poorly)
    poor = read(groups, totals, 3e-4, 1, meter=BALANCE)
    assert abs(usual.values - poor.values)[1] < 4 * np.hypot(errors(usual), errors(poor))[1]


def test_long_batches_show_a_weak_slow_mode_under_the_noise():
    """It has 4% of the variance of the series, and two thirds of that of its mean. The mean of 200
    estimates is right within 4 of its standard errors."""
    rng, rows, decay, few = (
        np.random.default_rng(0),
        1024,
        0.96,
        economy([group("anchored", 4)], [4, 4]),
    )
    slow = signal.lfilter(
        [0.2 * np.sqrt(1 - decay**2)], [1, -decay], rng.normal(size=(200, 2 * rows))
    )
    ledger = SimpleNamespace(series=SimpleNamespace(size=rows))
    found = [
        covariance_of((x[rows:] + rng.normal(size=rows))[:, None], ledger, few, Timescales(1), rows)
        for x in slow
    ]
    truth = (1 + 0.2**2 * (1 + decay) / (1 - decay)) / rows
    assert abs(np.mean(found) - truth) < 4 * np.std(found) / np.sqrt(len(found))


def test_the_balance_meter_goes_on_while_that_is_cheap():
    groups, totals = [group("substitutes", 500), group("complements", 500)], [1000, 800, 1200]
    reading = read(groups, totals, 0.003, meter=BALANCE)
    assert (errors(reading) < 0.003 / 4 * reading.values).all()
    assert read(groups, totals, 0.003, budget=4e5, meter=BALANCE).status.sound


def test_kept_tables_do_not_change_a_reading():
    job = job_of(sweep.Spec(**sweep.Spec.read("satiable").to_dict() | {"meter": BALANCE}))
    tasks = [
        ReadingTask((1000.0, g, 1000.0), Series.alternating(0, 2.0), 0, 0.01)
        for g in (500.0, 2500.0, 1900.0, 2000.0)
    ]
    shares._single.cache_clear()
    in_turn = [task.run(job, Actor()) for task in tasks][-1]
    assert shares._single.cache_info().hits
    shares._single.cache_clear()
    assert (tasks[-1].run(job, Actor()).values == in_turn.values).all()


def test_a_meter_that_is_drained_is_named():
    source = (
        "import math\ndef log_utility(x, before):\n"
        "    return 0.0 if x[0] * x[1] >= before[0] * before[1] else -math.inf\n"
    )
    meter = SimulatedMeter(MeterSettings(), economy([Custom(**custom(source, 200))], [200, 200]))
    with pytest.raises(Unsound, match="drained"):
        meter.equilibrate(np.random.SeedSequence(0), 1e7)


def test_a_short_run_counts_what_agents_forget_twice_and_allows_for_correlation():
    """Each agent's gain has a lasting part, a part that changes once in the middle of the run, and
    noise. Each adds 1 to the variance of an agent's mean. Within 4 standard errors."""
    rng, agents, flows = np.random.default_rng(0), 20_000, 10
    ledger = FlowLedger(np.zeros(agents, np.uint8), 1, agents * flows)
    lasting = rng.normal(size=agents)
    for half in range(2):
        gain = lasting + np.sqrt(2) * rng.normal(size=agents)
        gain = gain + np.sqrt(2 * flows) * rng.normal(size=(flows, agents))
        causes = rng.normal(size=(2, flows, agents))
        ledger.flows[:] = 0 * gain.ravel(), *causes.reshape(2, -1), gain.ravel()
        ledger.sums += [np.full(agents, flows), *causes.sum(axis=1), gain.sum(axis=0)]
        ledger.enter(np.zeros((1, 3)), agents * flows, np.inf)
        if not half:
            ledger.mark()
    draws = (2 * flows + 3) / (2 * flows)  # a single flow's variance has the other parts too
    slow = 3 + 2 - 2 * draws
    for short, correlated, expected in [
        (0, 0, 3),
        (1, 0, draws + slow),
        (1, 1, draws + 1.2 * slow),
    ]:
        found = agents * ledger.across_agents(short, True, correlated).item()
        assert found == pytest.approx(expected, rel=4 * 1.5 * np.sqrt(2 / agents))
