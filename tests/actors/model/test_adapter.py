"""Mesa and AgentPy models, as their authors wrote them."""

import numpy as np
import pytest

import sweep
from sweep.spec.options import try_out
from sweep.spec.schema import configuration_of
from tests.models import modelled, tried

# It passes no seed on, has a bank with no cash, and draws a trait for each agent.
MESA = """\
import mesa

class Trader(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.cash, self.grain, self.thrift = 100, 1.0, self.random.random()

    def step(self):
        other = self.random.choice(self.model.traders)
        coin, share = min(self.cash, 1), self.thrift * self.random.random() * self.grain
        self.cash, self.grain = self.cash - coin, self.grain - share
        other.cash, other.grain = other.cash + coin, other.grain + share

class Market(mesa.Model):
    def __init__(self, n):
        super().__init__()
        self.bank, self.traders = mesa.Agent(self), [Trader(self) for _ in range(n)]

    def step(self):
        self.agents.shuffle_do("step")
        if self.steps == 3:
            {third}
"""


def market(third="pass", **economy):
    own = {"model": "market.py:Market", "source": MESA.format(third=third), "parameters": {"n": 30}}
    grid = {"M": [45, 60], "G1": 30}
    return {"economy": own | {"holdings": ["cash", "grain"]} | economy, "grid": grid}


def path_of(spec, seed):
    economy = configuration_of(spec).open()
    start = economy.population.shared_out(np.array([45.0, 30])[: len(spec.grid)])
    economy.start(start, np.random.SeedSequence(seed))
    try:
        return economy.snapshots(3, 60)
    finally:
        economy.end()


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("mesa.examples.basic.boltzmann_wealth_model.model:BoltzmannWealth", {"n": 30, "width": 3}),
        ("agentpy.examples:WealthModel", {"agents": 30}),
    ],
)
@pytest.mark.long
def test_an_installed_model_is_made_seeded_started_and_stepped(model, parameters, caplog):
    economy = {"model": model, "parameters": parameters, "holdings": ["wealth"]}
    spec = try_out(sweep.Spec(economy=economy, grid={"M": [45, 60]}))
    assert (spec.meter.method, spec.economy.found.agents) == ("reweighting", 30)
    assert spec.economy.found.whole == (True,) and not caplog.records
    first, again, other = (path_of(spec, seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert (first.sum(axis=1) == 45).all() and (first % 1 == 0).all()


def test_a_users_own_model_is_found_by_its_module(tmp_path, monkeypatch, caplog):
    (tmp_path / "town").mkdir()
    (tmp_path / "town/market.py").write_text(MESA.format(third="pass"))
    monkeypatch.chdir(tmp_path)
    keys = market(model="town.market:Market")
    del keys["economy"]["source"]
    spec = try_out(sweep.Spec(**keys))
    assert "class Trader" in spec.economy.source  # so it is carried to other nodes
    assert (spec.economy.found.agents, spec.economy.found.whole) == (30, (True, False))
    assert not caplog.records  # it repeats under one seed, though it takes none


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (market("self.traders[0].cash += 1"), r"not conserve money.* at step 3, from .*line 22"),
        (market("Trader(self)"), r"come and go: it gained 1 and lost 0, at step 3"),
        (market(holdings=["wealth", "grain"]), r'no agent has .wealth.*= \["cash", "grain"\]'),
        (market(parameters={"size": 3}), r"'size'.*must fit its arguments, \(n\)"),
        (market(model="market.py:Trader"), "Trader is an agent"),
        (market(agents=31), "it is 31, but the model makes 30"),
        (market() | {"grid": {"M": 45.5, "G1": 30}}, "holdings are whole numbers"),
    ],
    ids=["leak", "birth", "attribute", "parameter", "agent", "count", "total"],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(sweep.InputError, match=message):
        try_out(sweep.Spec(**keys))


def test_a_meter_refuses_a_model_that_moves_whole_units():
    with pytest.raises(sweep.InputError, match="moves whole units"):
        tried(modelled(net="1.0 * (h[i] >= 1)"))
