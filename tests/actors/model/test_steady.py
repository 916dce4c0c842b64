"""A model is not trusted after too short a look."""

import numpy as np
import pytest

import sweep
from actors.economies.pairwise import Encounters
from actors.equilibration.starts import unequal_start
from analysis.holdings.steady_state import stay_apart
from sweep.spec.identity import identity
from tests.helpers import errors, group, read
from tests.models import THRIFTY_GINI, YARD_SALE, gini_of, modelled, read_model, savers, tried

TOWNS = """
import numpy as np
class Model:
    def __init__(self, holdings, rng, cross, exponents, interleaved):
        self.holdings, self.rng, self.cross, n = holdings, rng, cross, len(holdings)
        self.exponents = np.repeat(exponents, n // 2)[:, None]
        self.towns = np.arange(n).reshape(-1, 2).T if interleaved else np.arange(n).reshape(2, -1)
    def step(self):
        h, (near, far) = self.holdings, self.rng.permuted(self.towns, axis=1)
        k = self.rng.binomial(len(near), self.cross)
        near[:k], far[:k] = far[:k].copy(), near[:k].copy()
        a, b = np.array([near, far]).reshape(2, 2, -1).transpose(1, 0, 2).reshape(2, -1)
        pool = h[a] + h[b]
        h[a] = pool * self.rng.beta(self.exponents[a], self.exponents[b], pool.shape)
        h[b] = pool - h[a]
"""


def towns(cross, exponents=(1, 3), interleaved=False, budget=1e7):
    parameters = {"cross": cross, "exponents": exponents, "interleaved": interleaved}
    agents = [modelled(count=100, exponent=a)["agents"][0] for a in exponents]
    if exponents[0] == exponents[1]:
        agents = modelled(exponent=exponents[0])["agents"]
    keys = modelled(source=TOWNS, parameters=parameters)
    return keys | {"agents": agents, "run": {"budget": budget}}


def test_the_starts_differ_in_the_share_of_any_part():
    configuration = Encounters((group("cobb-douglas", 300), group("cobb-douglas", 300, eta=1.0)), 1)
    start = unequal_start(configuration, np.array([1.0, 1.0]), random := np.random.default_rng(0))
    for part in (np.arange(300), np.arange(0, 600, 2), random.permutation(600)[:300]):
        assert np.all(np.abs(start[part].sum(axis=0) - 0.5) > 0.2)


@pytest.mark.parametrize("replica", [0, 1])
@pytest.mark.parametrize(
    "change", [{}, {"exponents": (2, 3)}, {"exponents": (2, 2), "interleaved": True}]
)
@pytest.mark.long
def test_towns_that_hardly_trade_are_slow_whether_or_not_they_are_declared(change, replica):
    assert read_model(towns(1e-5, **change), replica).status.code == "slow"


@pytest.mark.parametrize("replica", [0, 1])
def test_towns_that_trade_a_little_are_waited_for(replica):
    """Within 4 standard errors of the mean exponent."""
    reading = read_model(towns(0.01, budget=3e7), replica)
    assert reading.status.sound and np.all(np.abs(reading.values - [2, 1]) < 4 * errors(reading))
    assert reading.summary.steps[-1] > read_model(towns(0.5), replica).summary.steps[-1]


def test_a_share_that_the_rules_hold_fixed_is_not_taken_for_a_slow_one():
    source = savers("self.all = holdings.sum(0)") + (
        "        for part, share in ((h[:100], 0.3), (h[100:], 0.7)):\n"
        "            part *= share * self.all / part.sum(0)\n"
    )
    keys = towns(0) | {"economy": modelled(source=source)["economy"]}
    assert read_model(keys).status.sound


@pytest.mark.parametrize(
    "stepped", ["self.keep += (0.8 - self.keep) / 1000", "self.keep[:] = 0.2 * (self.steps > 600)"]
)
def test_a_rule_that_changes_in_a_reading_makes_it_unsound(stepped):
    status = str(read_model(modelled(source=savers(stepped=stepped)), precision=0.003).status)
    assert status.startswith("drifting") and "economy.warmup" in status


def test_a_warm_up_outlasts_a_change_of_rule():
    source = savers(stepped="self.keep += (0.8 - self.keep) / 1000")
    reading = read_model(modelled(source=source, warmup=8000))
    assert reading.status.sound and gini_of(reading) == pytest.approx(THRIFTY_GINI, 0.03)
    assert reading.summary.steps[0] == 8000


@pytest.mark.long
def test_a_shock_that_all_agents_share_is_no_change_of_rule():
    shocks = "self.keep[:] = 0.8 * self.rng.random() if self.steps % 10 == 0 else self.keep"
    keys = modelled(source=savers(stepped=shocks), count=2000)
    assert {read_model(keys, replica).status.code for replica in range(3)} == {"ok"}


@pytest.mark.parametrize("last", [20, 300, 600])
@pytest.mark.parametrize("good", [":", "1"])
def test_a_model_that_stops_is_frozen(last, good):
    keys = modelled(f"net[:, {good}] *= self.steps < {last}") | {"run": {"budget": 3e6}}
    status = str(read_model(keys, precision=0.005).status)
    assert status.startswith("frozen") and ("good 1" in status) == (good == "1")


@pytest.mark.parametrize("count", [6, 24])
@pytest.mark.long
def test_condensation_is_found_among_few_agents(count):
    keys = modelled(net=YARD_SALE.replace("0.25", "0.5"), count=count) | {"run": {"budget": 2e6}}
    status = str(read_model(keys, precision=0.05).status)
    assert status.startswith("condensed") and "such as a tax" in status


def test_an_agent_who_is_rich_by_its_own_rule_is_in_a_steady_state():
    """It keeps 0.995, and so holds about half of everything."""
    reading = read_model(modelled(source=savers("self.keep[7] = 0.995")), precision=0.02)
    assert reading.status.sound and gini_of(reading) > 0.7


@pytest.mark.parametrize("others", [5, 200])
def test_so_is_one_who_is_rich_by_its_own_utility(others):
    """Within 4 standard errors of the sum of the exponents over the total."""
    groups = [group("cobb-douglas", 1, eta=600.0), group("cobb-douglas", others)]
    reading = read(groups, [100, 100], 0.02)
    assert reading.status.sound
    assert abs(reading.values[0] - (6 + 0.03 * others)) < 4 * errors(reading)[0]


def test_a_fortune_that_passes_from_hand_to_hand_is_not_condensed():
    few = [group("cobb-douglas", 3, eta=0.02)]
    assert "condensed" not in str([read(few, [3, 3], 0.05, k).status.code for k in range(8)])


def test_a_warm_up_is_for_a_model_and_is_part_of_its_identity():
    plain, none, some = (identity(sweep.Spec(**modelled(warmup=w))) for w in (None, 0, 5))
    assert plain == none != some
    with pytest.raises(sweep.InputError, match=r"economy\.warmup: this is for a model"):
        sweep.Spec(**modelled() | {"economy": {"warmup": 5}})


def test_a_model_may_begin_to_trade_only_after_its_warm_up(caplog):
    keys = tried(modelled("net *= self.steps > 5000", warmup=5001))
    assert read_model(keys).status.sound and not caplog.text


def test_twins_that_have_all_but_merged_do_not_differ():
    """One seed can draw them together, so that what is left has no noise to hide it."""
    gap = np.tile([[1.0], [-1.0]], (100, 2)) * np.random.default_rng(0).uniform(1, 2, (200, 2))
    assert not stay_apart([[gap / 1e6, gap / 1e7]], sure=False)
    assert stay_apart([[gap / 9, gap / 99]])
