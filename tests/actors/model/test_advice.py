"""Models in the shapes that people give them. A new user names each, and does as the messages say.

In each, agents split their money by Beta(2, 2) once the model is whole.
"""

import json
import re
import textwrap

import pytest

import sweep
from tests.helpers import command, write_spec
from tests.models import assert_exponent, film_of, own, tried

HEAD = """\
import random
import numpy as np

def pairs(n=100):
    order = random.sample(range(n), n)
    return list(zip(order[::2], order[1::2]))

def split(a, b, eta=2):
    mine = (a + b) * random.betavariate(eta, eta)
    return mine, a + b - mine

class Person:
    def __init__(self):
        self.cash = 1.0

def meet(people, eta=2):
    for i, j in pairs(len(people)):
        people[i].cash, people[j].cash = split(people[i].cash, people[j].cash, eta)

def mix(w):
    for i, j in pairs(len(w)):
        w[i], w[j] = split(w[i], w[j])
    return w
"""
PEOPLE = "[Person() for _ in range(100)]"

# The source, the name of the model, any more of the spec, and what its author puts for each blank.
SHAPES = {
    "a graph": (
        """
import networkx as nx
class Town:
    def __init__(self, graph, eta, seed=None):
        self.graph, self.eta = graph, eta
        nx.set_node_attributes(graph, 1.0, "cash")
    def step(self):
        for i, j in pairs():
            a, b = self.graph.nodes[i], self.graph.nodes[j]
            a["cash"], b["cash"] = split(a["cash"], b["cash"], self.eta)
""",
        {"parameters": {"eta": 2}},
        ["nx.complete_graph(100)"],
    ),
    "a graph that is None by default": (
        """
class Town:
    def __init__(self, graph=None):
        self.people = [Person() for _ in graph.keys()]
    def tick(self):
        meet(self.people)
""",
        {},
        ["dict.fromkeys(range(100))"],
    ),
    "a config": (
        """
import dataclasses, mesa
@dataclasses.dataclass
class Config:
    n: int = 100
class Town(mesa.Model):
    def __init__(self, config: Config, rng=None):
        super().__init__(rng=rng)
        for _ in range(config.n):
            mesa.Agent(self).cash = 1.0
    def step(self):
        meet(list(self.agents))
""",
        {},
        ["Config()"],
    ),
    "an object among AgentPy's parameters": (
        """
import agentpy
class Town(agentpy.Model):
    def setup(self):
        self.people = self.p.people
    def step(self):
        meet(self.people)
""",
        {},
        [PEOPLE],
    ),
    "a list of agents": (
        """
class Town:
    def __init__(self, agents, rng):
        self.agents, self.rng = agents, rng
    def run(self, days):
        for _ in range(days):
            self.rng.random()
            meet(self.agents)
""",
        {"agents": 100, "holdings": None},
        [PEOPLE],
    ),
    "a data frame": (
        """
import pandas as pd
class Town:
    def __init__(self, people):
        self.people = people
    def step(self):
        self.people["size"] = mix(self.people["size"].to_list())
""",
        {},
        ["pd.DataFrame({'age': range(100), 'size': 1.0})"],
    ),
    "two calls to set it up": (
        f"""
class Town:
    def __init__(self):
        self.people, self.eta = [], 1
    def initialise(self):
        self.people = {PEOPLE}
    def build_market(self):
        self.eta = 2
    def step(self):
        meet(self.people, self.eta)
""",
        {},
        [],
    ),
    "a setup that only sets its rules": (
        f"""
class Town:
    def __init__(self):
        self.people, self.eta = {PEOPLE}, 1
    def setup(self):
        self.eta = 2
    def step(self):
        meet(self.people, self.eta)
""",
        {"holdings": "cash"},
        [],
    ),
    "a step that fails until it is set up": (
        f"""
class Town:
    def __init__(self):
        self.people = {PEOPLE}
    def prepare(self):
        self.eta = 2
    def step(self):
        meet(self.people, self.eta)
""",
        {"holdings": "cash"},
        [],
    ),
    "agents that are added": (
        """
class Town:
    def __init__(self):
        self.people = []
    def add_agents(self, people):
        self.people += people
    def step(self):
        meet(self.people)
""",
        {},
        [PEOPLE],
    ),
    "a step that takes the time": (
        f"""
import itertools
CLOCK = itertools.count()
class Town:
    def __init__(self):
        self.people = {PEOPLE}
    def trade(self, eta=1):
        meet(self.people, eta)
    def step(self, t):
        self.trade(2 if t > 20 else 1)
""",
        {},
        ["next(CLOCK)"],
    ),
    "a step that takes an index": (
        """
class Town:
    def __init__(self):
        self.w = [1.0] * 100
    def exchange(self, i):
        for j in random.sample(range(100), 50):
            if j != i:
                self.w[i], self.w[j] = split(self.w[i], self.w[j])
""",
        {},
        ["random.randrange(100)"],
    ),
    "a function of indices": (
        "def Town(w, i, j):\n    for a, b in zip(i, j): w[a], w[b] = split(w[a], w[b])",
        {"agents": 100, "holdings": None},
        ["(order := np.random.permutation(100))[:50]", "order[50:]"],
    ),
    "a function of agents": ("def Town(people):\n    meet(people)", {}, [PEOPLE]),
    "holdings behind methods": (
        """
class Town:
    def __init__(self):
        w = [1.0] * 100
        self.get, self.put = w.copy, lambda new: w.__setitem__(slice(None), new)
    def step(self):
        self.put(mix(self.get()))
""",
        {},
        ["model.put(economy.money)", "model.get()", "model.get()"],
    ),
    "a maker that was taken for a step": (
        """
class Village:
    def step(self):
        meet(self.people)
def Town(n=100, seed=None):
    village = Village()
    village.people = [Person() for _ in range(n)]
    return village
""",
        {"agents": 100, "holdings": None},
        [],
    ),
}


def followed(message, economy, blanks):
    """Change the spec and the file just as the message says."""
    words, _, function = message.partition("\n\n")
    edits = re.findall(r'(?:write|as in) (\w+) = (\[.*?"\]|".*?"|\d+)', words)
    removed = re.findall(r"(?:remove|in place of) economy\.(\w+)", words)
    assert edits or removed, message
    for key in removed:
        del economy[key]
    economy |= {key: json.loads(value) for key, value in edits}
    function = re.sub(r"\.\.\.", lambda _: blanks.pop(0), textwrap.dedent(function))
    economy["source"] += f"\n{function}\n"


@pytest.mark.long
@pytest.mark.parametrize("shape", SHAPES)
def test_the_messages_lead_to_a_run_of_the_whole_model(shape):
    source, economy, blanks = SHAPES[shape]
    keys, blanks = own(HEAD + source, **economy), list(blanks)
    for _ in range(2):
        try:
            tried(keys)
        except sweep.InputError as error:
            followed(str(error), keys["economy"], blanks)
    assert not blanks
    assert_exponent(film_of(keys, 240), 2)


PLAIN = """
class Village:
    def __init__(self, people, rng):
        self.people, self.rng = people, rng
    def step(self):
        self.rng.random()
        meet(self.people)
"""
AGENTPY = """
import agentpy
class Village(agentpy.Model):
    def setup(self):
        self.people = agentpy.AgentList(self, 100)
        self.people.cash, self.eta = 1.0, self.p.eta
    def step(self):
        self.random.random()
        meet(self.people, self.eta)
"""
FUNCTIONS = {
    "a generator": f"{PLAIN}def Town(rng): return Village({PEOPLE}, rng)",
    "a seed": f"{PLAIN}def Town(seed): return Village({PEOPLE}, random.Random(seed))",
    "a seed as its rng": f"{PLAIN}def Town(rng): return Village({PEOPLE}, random.Random(rng))",
    "AgentPy": f"{AGENTPY}def Town(): return Village({{'eta': 2}})",
    "AgentPy, set up by hand": f"{AGENTPY}def Town():\n model = Village({{'eta': 1}})\n"
    " model.setup()\n model.eta = 2\n return model",
    "AgentPy, set up as by a run": f"{AGENTPY}def Town():\n model = Village({{'eta': 1}})\n"
    " model.sim_setup()\n model.eta = 2\n return model",
    "Mesa, imported late, with plain agents": "def Town():\n import mesa\n"
    " class Village(mesa.Model):\n"
    "  def step(self): self.random.shuffle(self.people), meet(self.people)\n"
    f" model = Village()\n model.people = {PEOPLE}\n return model",
}


@pytest.mark.long
@pytest.mark.parametrize("form", FUNCTIONS)
def test_a_function_that_returns_the_model_works(form, caplog):
    assert_exponent(film_of(own(HEAD + FUNCTIONS[form], holdings="cash"), 240), 2)
    assert not caplog.records


PRICKLY = """
class Prickly:
    def {method}(self, *given):
        raise RuntimeError("not for outsiders")
    {more}
class Columns:
    def __init__(self):
        self.table = dict(cash=np.ones(100))
    def __getattr__(self, name):
        return self.__dict__["table"][name]
class Town({base}):
    def __init__(self):
        self.odd, self.odds, self.people = Prickly(), [Prickly(), Prickly()], Columns()
    def step(self):
        mix(self.people.cash)
"""


@pytest.mark.parametrize(
    ("method", "more"),
    [
        ("__getattr__", "__slots__ = 'unset', '__dict__'"),
        ("__getitem__", "__len__ = lambda self: 100"),
        ("__len__", "__iter__ = __contains__ = __len__"),
        ("__iter__", "__len__ = __contains__ = lambda self: 100"),
        ("__dir__", "__eq__ = __bool__ = __float__ = __array__ = __dir__"),
        ("wealth", "shape = columns = keys = wealth = property(wealth)"),
        ("other", "__getitem__ = __len__ = lambda *_: 100"),
    ],
)
def test_what_our_own_look_up_raises_is_no_fault_of_the_models(method, more):
    source = HEAD + PRICKLY.format(method=method, more=more, base="Prickly")
    said = r"no agent has 'wealth'; write holdings = \[\"people.cash\"\]"
    with pytest.raises(sweep.InputError, match=said):
        tried(own(source))
    tried(own(source, holdings="people.cash"))


TOWN = f"{HEAD}class Town:\n def __init__(self): self.people = {PEOPLE}\n"


def test_a_count_of_rounds_may_be_1_but_a_time_may_not():
    rounds = f"{TOWN} def run(self, n):\n  for _ in range(n): meet(self.people)"
    with pytest.raises(sweep.InputError, match=r'; write step = "run\(1\)"$'):
        tried(own(rounds, holdings="cash"))
    with pytest.raises(sweep.InputError, match=r"model.tick\(t=\.\.\.\)"):
        tried(own(f"{TOWN} def tick(self, t): meet(self.people, 1 + t)", holdings="cash"))


def test_a_step_that_does_not_trade_is_not_proposed():
    source = f"{TOWN} def update(self): pass\n def trade(self): meet(self.people)"
    with pytest.raises(sweep.InputError, match=r'; write step = "trade"$'):
        tried(own(source, holdings="cash"))


def test_holdings_that_cannot_be_written_are_not_proposed():
    source = f"{HEAD}class Town:\n def __init__(self): self._w, self.w = [1.0] * 100, [1.0] * 100\n"
    with pytest.raises(sweep.InputError, match=r'; write holdings = \["_w"\]$'):
        tried(own(f"{source} def step(self): self.w = list(mix(self._w))"))


@pytest.mark.parametrize("line", ["while True: pass", "import os; os.abort()", "open(MARK, 'w')"])
def test_a_method_that_is_called_on_a_guess_does_no_harm(line, tmp_path):
    source = f"MARK = {str(tmp_path / 'mark')!r}\n{TOWN} def run(self):\n  {line}"
    with pytest.raises(sweep.InputError, match=r"(?s)has no `step`.*def make_model"):
        tried(own(source, holdings="cash", step_seconds=0.5))
    assert not (tmp_path / "mark").exists()


def test_the_command_prints_the_function_on_lines_of_its_own(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/town.py").write_text(HEAD + SHAPES["a list of agents"][0])
    keys = {"economy": {"model": "lab.town:Town"}, "grid": {"M": [100, 200]}}
    done = command("run", write_spec(tmp_path / "spec.toml", keys), "--out", tmp_path / "out")
    assert 'write model = "lab/town.py:make_model"\n\n    def make_model(rng):\n' in done.stderr
    assert "\n        model = Town(agents=agents, rng=rng)\n" in done.stderr


CELLS = json.dumps({"cells": [{"source": ["class Town: pass"], "id": None}], "nbformat": 4})


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("town.ipynb", CELLS + " " * 2_000_000, "town.ipynb is a Jupyter notebook"),
        ("town.py", CELLS, "town.py is a Jupyter notebook"),
        ("town.py", "import os\n%matplotlib inline\n", "line 2.*only in a notebook"),
        ("town.py", "!pip install mesa\n", "only in a notebook"),
        ("town.py", "get_ipython().run_line_magic('time', '')\n", "only in a notebook"),
    ],
    ids=["ipynb", "JSON", "magic", "shell", "exported"],
)
def test_a_notebook_is_named_as_one(name, text, said, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(sweep.InputError, match=said):
        tried({"economy": {"model": f"{tmp_path / name}:Town"}, "grid": {"M": [100, 200]}})
