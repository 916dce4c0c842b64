"""The quick draws against a meter agent, beside the general ones that follow the utilities."""

import numpy as np
import pytest
from scipy import stats

from actors.kernels.loops.simulated_meter import run_simulated_meter
from actors.meters.base import MeterSettings
from actors.meters.simulated import SimulatedMeter
from tests.helpers import economy, group

LEVEL = 1e-5  # 4.4 standard errors
HELD, MET = np.array([0.7, 0.9, 0.4]), np.array([1.2, 0.3, 1.0])
NONE, TILT = (0, 0, 0), (0.5, 2, 0.25)
CASES = [
    (group("cobb-douglas", 8, eta=2.5, alpha=(0.6, 4.0)), NONE),
    (group("cobb-douglas", 8, eta=2.5, alpha=(0.6, 4.0)), (30, 2, 0.25)),
    *[(group("substitutes", 8, alpha=alpha), (1, 0, 0)) for alpha in (1, 3, 8)],
    *[(group("complements", 8, alpha=alpha), NONE) for alpha in (1.6, 3, 25)],
    *[(group("satiable", 8), tilt) for tilt in (NONE, TILT)],
    *[(group("satiable", 8, c=c, k=k), NONE) for c, k in ((0, 0.1), (0.05, 0.6), (0.85, 0.1))],
    *[(group("anchored", 8, eta=2, alpha=(3, 0.5)), tilt) for tilt in (NONE, TILT)],
    (group("interdependent", 8), NONE),
    *[(group("interdependent", 8, comparison="tanh", a=3, b=0.2), tilt) for tilt in (NONE, TILT)],
]


def meter_for(agents, tilt, exponent):
    meter = SimulatedMeter(MeterSettings(exponent, 30_000), economy([agents], [8, 8, 8]))
    meter._rules.reseed(np.random.SeedSequence(0))
    meter._attach(np.array(tilt, float), cancelling=False)
    return meter


def gains(meter, scale):
    """Of meter agents who hold MET, from agents who hold HELD between richer neighbours."""
    snapshot, found = np.tile([HELD * scale, 2 * HELD * scale], (1, 4, 1)), []
    for _ in range(10):
        meter.holdings[:] = MET * scale
        run_simulated_meter(meter._state, meter._meter_agents, snapshot, np.zeros((64, 9)))
        flows = meter._ledger.flows.T
        found.append(flows[(flows[:, 1:7] == np.r_[HELD * scale, MET * scale]).all(axis=1), 7:])
    found = np.vstack(found)
    return np.column_stack([found, found[:, 1] + found[:, 2], found[:, 1] - found[:, 2]])


def p_value(meter, scale=1.0, change=None):
    if change:
        change(meter._meter_agents.splits)
    quick = gains(meter, scale)
    meter._meter_agents.splits["uniform"] = 0
    meter._meter_agents = meter._meter_agents._replace(plain=False)
    return stats.ks_2samp(quick, gains(meter, scale), method="asymp").pvalue.min()


@pytest.mark.parametrize(("exponent", "scale"), [(2.0, 1.0), (0.7, np.array([1, 5, 0.5]))])
@pytest.mark.parametrize(("agents", "tilt"), CASES, ids=lambda x: getattr(x, "kind", None))
@pytest.mark.long
def test_quick_draws_have_the_law_of_the_general_ones(agents, tilt, exponent, scale):
    meter = meter_for(agents, tilt, exponent)
    assert meter._meter_agents.splits["uniform"][0, 0]
    assert p_value(meter, scale) > LEVEL


def test_a_wrong_draw_is_noticed():
    def change(splits):
        splits["slope"] *= 1.2

    assert p_value(meter_for(group("satiable", 8), NONE, 2.0), change=change) < LEVEL


@pytest.mark.parametrize("agents", [group("substitutes", 8, alpha=2.5), group("complements", 8)])
def test_a_group_with_no_quick_draw_takes_the_general_one(agents):
    assert not meter_for(agents, TILT, 2.0)._meter_agents.splits["uniform"].any()
