"""Each check of equilibration, on the case that needs it."""

import numpy as np
import pytest

import sweep
from actors.economies.pairwise import Encounters
from actors.equilibration.starts import unequal_start
from actors.equilibration.timescales import timescales_of
from actors.meters.to_precision import SimulatedSampler
from actors.utilities.kind import Custom
from tests.helpers import custom, economy, errors, group, read
from tests.models import IMMEDIATE, modelled, read_model

STEP = "def log_utility(x, height):\n    return height if x[1] > 1.5 else 0.0\n"


def cobb_douglas(count, exponent, **keys):
    return group("cobb-douglas", count, eta=exponent, alpha=exponent, **keys)


def assert_errors_cover(readings, truth):
    """The root mean square gap is 1 standard error, within 4 standard errors of its own."""
    z = np.array([(r.values - truth) / errors(r) for r in readings if r.status.sound])
    assert len(z) > len(readings) / 2
    assert np.sqrt(np.mean(z**2)) < 1 + 4 / np.sqrt(2 * len(z))


@pytest.mark.parametrize(("totals", "precision"), [((1000, 1000), 0.0028), ((2500, 500), 0.1)])
def test_a_drain_under_price_limits_is_seen(totals, precision):
    agents = sweep.Spec.read("price-five-types").agents
    assert "unsettled" in read(agents, totals, precision, price_rule="limits").status.cause


@pytest.mark.long
def test_a_reading_outlasts_the_flow_of_wealth_around_a_ring():
    groups = [cobb_douglas(25, 1), cobb_douglas(25, 6)]
    keys = {"graph": "ring", "free_mixing": False}
    assert_errors_cover([read(groups, [50, 50], 0.01, k, **keys) for k in range(40)], 3.5)


def test_a_ring_too_long_to_cross_is_slow_and_names_a_budget():
    groups = [cobb_douglas(500, 1), cobb_douglas(500, 6)]
    reading = read(groups, [1000, 1000], 0.01, budget=1e8, graph="ring", free_mixing=False)
    assert reading.status.code == "slow"
    assert "raise run.budget to " in reading.status.advice


def test_groups_that_hardly_trade_with_each_other_are_slow():
    """Their agents mix within each group, and would read 4.9 for 6."""
    groups = [
        cobb_douglas(50, 3, price_band=(0.2, 1.01)),
        cobb_douglas(50, 9, price_band=(0.99, 5)),
    ]
    assert read(groups, [100, 100], 0.01, free_mixing=False).status.code == "slow"


@pytest.mark.long
def test_a_reading_outlasts_the_count_of_agents_past_a_step():
    groups = [Custom(**custom(STEP, 300, height=8.0))]
    readings = [read(groups, [300, 150], 0.02, k, budget=1e8) for k in range(24)]
    assert_errors_cover(readings, np.mean([r.values for r in readings if r.status.sound], 0))


def test_agents_who_differ_by_a_table_can_be_stuck():
    table = {"height": np.linspace(13, 15, 1000)}
    keys = custom(STEP) | {"table": table}
    (agents,) = sweep.Spec(agents=[keys], grid={"M": 1000, "G1": 500}).agents
    assert read([agents], [1000, 500], 0.02, budget=1e8).status.code == "stuck"


@pytest.mark.parametrize("count", [2, 4])
def test_few_agents_are_not_taken_to_drift(count):
    groups = [cobb_douglas(count // 2, 1), cobb_douglas(count // 2, 4)]
    assert {read(groups, [4, 4], 0.03, k).status.code for k in range(30)} == {"ok"}


def test_a_long_way_from_the_start_is_not_taken_for_the_autocorrelation_time():
    made = economy([cobb_douglas(20_000, 3)], [1e4, 1e4])
    from_equal = timescales_of(made, True, 1e9).autocorrelation
    start = unequal_start(made.configuration, np.array([1e4, 1e4]), np.random.default_rng(0))
    made.start(start, np.random.SeedSequence(1))
    assert timescales_of(made, True, 1e9).autocorrelation < 1.5 * from_equal


def test_a_few_slow_agents_set_the_autocorrelation_time():
    """They seldom meet each other, and lose a fiftieth of their wealth to anyone else."""
    made = economy([cobb_douglas(5, 50), cobb_douglas(995, 1)], [1000, 1000])
    assert timescales_of(made, True, 1e9).autocorrelation > 10 * 1000


def test_agents_who_differ_by_a_table_can_be_seen_to_be_slow():
    """A band lets few trades through, so an agent needs many encounters to forget its place."""
    keys = {
        "kind": "cobb-douglas",
        "table": {"eta": np.linspace(2, 3, 200)},
        "price_band": (0.5, 2),
    }
    made = economy(sweep.Spec(agents=[keys], grid={"M": 200, "G1": 200}).agents, [200, 200])
    made.trade(100_000, free=True)
    assert timescales_of(made, False, 1e9).autocorrelation > 10 * 200


def test_a_large_economy_may_spend_more_of_its_budget_on_equilibration():
    assert read([cobb_douglas(100_000, 3)], [1e5, 1e5], 0.01, budget=1e7).status.sound


def test_a_count_that_the_totals_fix_is_not_stuck():
    """Of two agents, one always holds more than the mean."""
    groups = [Custom(**custom(count=2))]
    assert {read(groups, [2, 2], 0.05, k).status.code for k in range(4)} == {"ok"}


@pytest.mark.parametrize(("step", "status"), [(1e9, "ok"), (400, "drifting")])
def test_a_change_of_rule_during_a_reading_makes_it_unsound(step, status):
    """From that step on, the first group stakes only a fifth of what it holds."""
    staked = f"np.repeat([0.2 if self.steps > {step} else 1, 1], 100)[:, None]"
    rule = IMMEDIATE.replace("* h[", f"* (h * {staked})[")
    agents = [modelled(count=100, exponent=a)["agents"][0] for a in (1, 6)]
    reading = read_model(modelled(net=rule) | {"agents": agents}, precision=0.003)
    assert reading.status.code == status


def test_agents_who_end_a_reading_less_equal_than_they_began_it_are_drifting(monkeypatch):
    """As when an economy leaves a state that only looked steady."""
    sample = SimulatedSampler.read

    def tipping(sampler, *given):
        found, held = sample(sampler, *given), sampler.economy.holdings
        held[:] = held**2 * held.sum(axis=0) / (held**2).sum(axis=0)
        return found

    monkeypatch.setattr(SimulatedSampler, "read", tipping)
    assert read([cobb_douglas(1000, 3.0)], [1000, 1000], 0.02).status.code == "drifting"


def test_under_bands_alone_each_group_has_a_part_of_the_fortune():
    """With one agent holding it all, half of the points of `validation.mixing` are slow."""
    groups = tuple(cobb_douglas(50, a, price_band=(0.5, 2.0)) for a in (1.0, 6.0))
    configuration = Encounters(groups, 1, free_mixing=False)
    start = unequal_start(configuration, np.ones(2), np.random.default_rng(0))
    assert 0.2 < start[:50].max() < 0.3 and 0.2 < start[50:].max() < 0.3
