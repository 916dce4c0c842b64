"""A Mesa model is run as Mesa would run it. `make test-install` repeats this on other versions."""

import re
from importlib.metadata import version

import numpy as np
import pytest

import sweep
from actors.models import under_mesa
from actors.models.adapter import Adapter
from actors.models.making import Recipe
from actors.models.records import RECORDS
from tests.models import assert_exponent, film_of, own, tried

MESA = tuple(map(int, re.findall(r"\d+", version("mesa"))[:2]))
from_3_5 = pytest.mark.skipif(MESA < (3, 5), reason="Mesa has scenarios and events from 3.5")
from_4 = pytest.mark.skipif(MESA < (4, 0), reason="a scenario may be a class from Mesa 4")
NO_SIMULATORS = "Mesa 4 has no simulators"

# 100 agents pair off, and split their money by a Beta law, which leaves them Gamma(eta).
BASE = """
import warnings
from decimal import Decimal
import mesa
if mesa.__version__ < "4":
    from mesa.experimental.devs.simulator import ABMSimulator, DEVSimulator
warnings.simplefilter("ignore")

class Person(mesa.Agent):
    def __init__(self, model, wealth=1.0):
        super().__init__(*[id(self)] * mesa.__version__.startswith("2"), model)
        self.wealth = wealth

class Base(mesa.Model):
    eta = 1.0

    def __init__(self, n=100, **others):
        super().__init__(**others)
        self.people = [Person(self) for _ in range(n)]
        self.prepare()

    def prepare(self):
        pass

    def trade(self):
        self.random.shuffle(self.people)
        for a, b in zip(self.people[::2], self.people[1::2]):
            pot = a.wealth + b.wealth
            a.wealth = pot * self.random.betavariate(self.eta, self.eta)
            b.wealth = pot - a.wealth

    def reform(self):
        self.eta = 3.0

    def recur(self):
        self.trade()
        self.clock.schedule_event_relative(self.recur, self.random.expovariate(1))

    def attach(self, clock):
        self.clock = clock
        clock.setup(self)
        clock.schedule_event_absolute(self.reform, 5)

class Stepped(Base):
    def step(self):
        self.trade()
"""
THREES = {
    "an event under ABMSimulator": """
class Town(Stepped):
    def prepare(self):
        self.attach(ABMSimulator())
""",
    "events alone": """
class Town(Base):
    def prepare(self):
        self.attach(DEVSimulator())
        self.recur()
""",
    "a simulator that it is given": """
class Town(Stepped):
    def __init__(self, simulator: "ABMSimulator | None" = None):
        super().__init__()
        self.attach(simulator)
""",
    "a simulator that only its maker has": """
def Town():
    model, clock = Stepped(), ABMSimulator()
    clock.setup(model)
    clock.schedule_event_absolute(model.reform, 5)
    return model
""",
    "a collector that it reads": """
class Town(Base):
    def prepare(self):
        self.collector = mesa.DataCollector({"top": lambda m: 1})

    def step(self):
        self.collector.collect(self)
        self.eta = 3.0 if len(self.collector.model_vars["top"]) > 50 else 1.0
        self.trade()
""",
    "a collector that it knows by another name": """
class Town(Base):
    def prepare(self):
        self.collector = mesa.DataCollector({"top": lambda m: 1})
        self.tops = self.collector.model_vars["top"]

    def step(self):
        self.collector.collect(self)
        self.eta = 3.0 if len(self.tops) > 50 else 1.0
        self.trade()
""",
    "a collector that it reads once, late": """
class Town(Base):
    def prepare(self):
        self.collector, self.day = mesa.DataCollector({"day": "day"}), 0

    def step(self):
        self.collector.collect(self)
        self.day += 1
        if self.day == 100:
            self.eta = 3.0 + self.collector.get_model_vars_dataframe()["day"][99] - 99
        self.trade()
""",
}


@pytest.mark.parametrize("name", THREES)
@pytest.mark.long
def test_the_whole_model_is_run(name, caplog):
    if MESA >= (4, 0) and "Simulator" in THREES[name]:
        pytest.skip(NO_SIMULATORS)
    assert_exponent(film_of(own(BASE + THREES[name]), 240), 3)
    assert not caplog.records


@pytest.mark.skipif(MESA >= (4, 0), reason=NO_SIMULATORS)
def test_a_step_that_its_simulator_never_calls_is_pointed_out_and_can_be_named():
    source = f"{BASE}class Town(Stepped):\n def prepare(self): self.attach(DEVSimulator())"
    with pytest.raises(sweep.InputError, match=r'changed no holdings; write step = "step"'):
        tried(own(source, M=[100]) | {"run": {"precision": 0.1}})
    assert_exponent(film_of(own(source, step="step"), 240), 3)


@from_3_5
def test_the_models_own_events_fire_under_any_step():
    source = f"{BASE}class Town(Base):\n def prepare(self): self.schedule_event(self.reform, at=5)"
    assert_exponent(film_of(own(source, step="trade"), 240), 3)


def test_records_that_it_does_not_read_stay_short():
    names = {}
    source = THREES["a collector that it reads"].replace("1})", "1}, {'w': 'wealth'}, tables=T)")
    exec(f"T = {{'t': ['a']}}{BASE}{source}", names)
    RECORDS.read.clear()
    adapter = Adapter(names["Town"], Recipe({"n": 4}, ("wealth",)), None, np.random.SeedSequence(0))
    step, collector = adapter.stepper(), adapter.model.collector
    for adapter.model._steps in range(200):  # by which Mesa 2 files them
        collector.add_table_row("t", {"a": 1})
        step()
    assert len(collector.model_vars["top"]) == 200
    assert 0 < len(collector._agent_records) <= 32 >= len(collector.tables["t"]["a"]) > 0


@pytest.mark.skipif(MESA < (3, 0), reason="Mesa ships with examples from 3.0")
def test_the_records_of_published_examples_stay_short():
    from agentpy.examples import WealthModel
    from mesa.examples import BoltzmannWealth

    models = []
    for maker, parameters in ((BoltzmannWealth, {"n": 5}), (WealthModel, {"agents": 5})):
        RECORDS.read.clear()
        adapter = Adapter(maker, Recipe(parameters, ("wealth",)), None, np.random.SeedSequence(0))
        step = adapter.stepper()
        models.append([step() or adapter.model for _ in range(200)][-1])
    stored = getattr(getattr(models[0], "recorder", None), "storage", {})  # from Mesa 3.5
    records = models[0].datacollector.model_vars["Gini"], models[1].log["gini"]
    assert all(0 < len(x) <= 32 for x in (*records, *(one.blocks for one in stored.values())))


@pytest.mark.long
def test_it_is_seeded_though_it_passes_no_seed_on(caplog):
    first, again, other = (film_of(own(BASE, "Stepped"), 2, seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert not caplog.records


@pytest.mark.skipif(MESA < (3, 0), reason="Mesa takes an rng from 3.0")
def test_a_functions_generator_seeds_mesa_as_a_number_would():
    names = {}
    exec(BASE, names)

    def given_a_number(rng: int):
        return names["Stepped"](rng=rng)

    def given_a_generator(rng):
        model = names["Stepped"](rng=rng)
        assert rng.bit_generator.state != model.rng.bit_generator.state
        return model

    first, second = (
        Adapter(maker, Recipe({}, ("wealth",)), None, np.random.SeedSequence(0)).model
        for maker in (given_a_number, given_a_generator)
    )
    assert first.random.random() == second.random.random()
    assert first.rng.random() == second.rng.random()


def test_a_misspelt_parameter_is_refused_though_the_model_takes_any():
    source = (
        f"{BASE}class Town(Stepped):\n def __init__(self, saving=0, **k): super().__init__(n=4)"
    )
    with pytest.raises(sweep.InputError, match=r"no parameter 'savnig'.*write saving"):
        tried(own(source, parameters={"savnig": 0.5}))


def test_an_ordinary_argument_named_scenario_is_left_alone():
    source = """
class Town(Stepped):
    def __init__(self, scenario="thrift"):
        super().__init__()
        self.eta = 3.0 if scenario == "thrift" else 1.0
"""
    assert_exponent(film_of(own(BASE + source), 240), 3)


SCENARIOS = """
from mesa.experimental.scenarios import Scenario
class Usual(Scenario):
    n: int = 100
    eta: float = 3.0
class Wild(Usual):
    eta: float = 1.0
class First(Stepped):
    def __init__(self, {argument}):
        super().__init__(({chosen}).n, scenario={chosen})
        self.eta = self.scenario.eta
class Town(First):
    def __init__(self, tax=0, **others):
        super().__init__(**others)
"""


@from_3_5
@pytest.mark.parametrize(
    ("argument", "chosen"),
    [
        ("scenario: Usual | None = None", "scenario or Usual()"),
        ("scenario=None", "scenario or Usual()"),
        ("scenario: 'Usual'", "scenario"),
        ("scenario=Wild(eta=3.0)", "scenario"),
        pytest.param("scenario: Usual = Usual", "scenario", marks=from_4),
    ],
)
def test_the_scenario_is_the_models_own_default(argument, chosen):
    source = BASE + SCENARIOS.format(argument=argument, chosen=chosen)
    film = film_of(own(source, parameters={"n": 120, "tax": 1}), 240)
    assert film.shape[1] == 120
    assert_exponent(film, 3)
    with pytest.raises(sweep.InputError, match=r"no parameter 'etta'.*write eta"):
        tried(own(source, parameters={"etta": 1}))


@from_3_5
@pytest.mark.parametrize(
    "maker",
    [
        "def Made(): return Town(scenario=Usual())",
        "USUAL = Usual()\ndef Made(): return Town(scenario=USUAL)",
        pytest.param("def Made(): return Town(scenario=Usual)", marks=from_4),
    ],
)
def test_a_scenario_that_has_no_seed_gets_ours(maker, caplog):
    source = BASE + SCENARIOS.format(argument="scenario", chosen="scenario") + maker
    first, again = (film_of(own(source, "Made"), 2) for _ in range(2))
    assert np.array_equal(first, again) and not caplog.records


@from_3_5
def test_events_that_fire_get_no_warning(caplog):
    source = f"{BASE}class Town(Stepped):\n def prepare(self):"
    tried(own(f"{source} self.schedule_event(self.reform, at=1e6)"))
    assert not caplog.records


@pytest.mark.skipif(MESA < (3, 0), reason="Mesa ships with examples from 3.0")
def test_mesas_own_example_takes_its_parameters_and_our_seed(caplog):
    model = "mesa.examples.basic.boltzmann_wealth_model.model:BoltzmannWealth"
    economy = {"model": model, "parameters": {"n": 30, "width": 3}, "holdings": ["wealth"]}
    assert tried({"economy": economy, "grid": {"M": [45, 60]}})["economy"]["found"]["agents"] == 30
    assert not caplog.records


@from_3_5
def test_a_scenario_is_not_guessed():
    with pytest.raises(sweep.InputError, match="could be Usual or Wild; annotate"):
        tried(own(BASE + SCENARIOS.format(argument="scenario", chosen="scenario")))


@pytest.mark.parametrize(
    ("text", "said"), [("2.3.4", "older than"), ("3.1.2", "seed need not"), ("3.1.3", None)]
)
def test_an_older_mesa_gets_a_message(text, said, monkeypatch):
    monkeypatch.setattr("mesa.__version__", text)
    found = under_mesa.age_warning()
    assert said in found if said else found is None
    monkeypatch.setattr("mesa.__version__", "1.2.1")
    with pytest.raises(ValueError, match=r"Mesa 1.2.1 is too old; use Mesa 2.4, or 3.1.3"):
        under_mesa.age_warning()


def test_the_libraries_that_it_imports_are_known():
    assert "mesa" in tried(own(BASE, "Stepped"))["economy"]["origin"]["libraries"]
