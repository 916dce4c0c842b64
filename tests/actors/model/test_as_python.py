"""What a model does here is what it does under Python, in a process of its own."""

import os
import subprocess
import sys

import numpy as np
import pytest

import sweep
from actors.actor import Actor
from actors.code import fresh
from actors.reading import ReadingTask, Series
from sweep.schedule.plan import job_of
from tests.helpers import errors, is_running, wait_for
from tests.models import THRIFTY_GINI, gini_of, modelled, read_model, savers, started, tried
from tests.own_code import write


def beside(folder, files, /, **economy):
    write(folder, files)
    return modelled() | {"economy": {"model": f"{folder}/model.py:Model"} | economy}


def test_a_module_that_imports_the_models_file_gets_the_same_classes(tmp_path):
    files = {
        "agents.py": "class Trader:\n def keep(self):\n  from model import Saver\n"
        "  return 0.8 * isinstance(self, Saver)",
        "model.py": "from agents import Trader\nclass Saver(Trader): pass\n"
        + savers("self.keep += Saver().keep()"),
    }
    assert gini_of(read_model(tried(beside(tmp_path, files)))) == pytest.approx(THRIFTY_GINI, 0.05)


@pytest.mark.parametrize("method", ["fork", "spawn"] if fresh.FORKING else ["spawn"])
def test_a_model_can_pickle_its_classes_and_use_processes(tmp_path, method):
    source = (
        "import multiprocessing\nclass Rate:\n value = 0.8\ndef same(x): return x\n"
        f"def rate():\n with multiprocessing.get_context({method!r}).Pool(1) as pool:\n"
        "  return pool.apply(same, [Rate()]).value\n" + savers("self.keep += rate()")
    )
    reading = read_model(beside(tmp_path, {"model.py": source}))
    assert gini_of(reading) == pytest.approx(THRIFTY_GINI, 0.05)


SCRIPT = """
import config, market, sweep
from tests.models import gini_of, modelled, read_model, tried
config.KEEP, config.SETTINGS["keep"], config.RULE, config.Defaults.keep = 0.2, 0.2, "save", 0.2
print(gini_of(read_model(tried(modelled() | {"economy": {"model": market.Model}}))))
"""


def test_a_scripts_settings_reach_its_model(tmp_path):
    keep = "config.KEEP + config.SETTINGS['keep'] + (config.RULE == 'save') / 5 + Defaults.keep"
    files = {
        "config.py": "KEEP, SETTINGS, RULE = 0, {'keep': 0}, 'spend'\nclass Defaults: keep = 0",
        "market.py": "import config\nfrom config import Defaults\n"
        + savers(f"self.keep += {keep}"),
        "go.py": SCRIPT,
    }
    write(tmp_path, files)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    said = subprocess.check_output([sys.executable, tmp_path / "go.py"], env=environment)
    assert float(said) == pytest.approx(THRIFTY_GINI, 0.05)


@pytest.mark.parametrize("forking", [True, False] if fresh.FORKING else [False])
def test_no_state_outlives_a_reading_and_the_global_generators_are_seeded(monkeypatch, forking):
    monkeypatch.setattr(fresh, "FORKING", forking)
    monkeypatch.setenv("NEW_SERVER", str(forking))
    source = "import random, json\nrandom.seed(1)\n" + savers(
        "assert not hasattr(json, 'used'); json.used = True; self.rng = np.random",
        "self.keep[:] = random.random() / 9 + len(next(iter({'a', 'bb', 'ccc'}))) / 99",
    )
    job, actor = job_of(sweep.Spec(**modelled(source=source))), Actor()
    first, other, again = (
        ReadingTask((200, 400), Series.alternating(r, 2), 0, 0.05).run(job, actor)
        for r in (0, 2, 0)
    )
    assert first.status.sound and gini_of(first) == gini_of(again) != gini_of(other)


@pytest.mark.parametrize(
    ("made", "warning"),
    [
        ("self.rng = np.random", None),
        ("self.rng = np.random.default_rng()", "does not repeat under one seed"),
    ],
)
def test_the_trial_warns_of_a_model_that_ignores_its_seed(caplog, made, warning):
    tried(modelled(source=savers(made)))
    assert f"own.py:Model {warning}" in caplog.text if warning else not caplog.text


def test_a_model_whose_replicas_would_be_alike_is_refused():
    with pytest.raises(sweep.InputError, match="runs the same under two seeds"):
        tried(modelled(source=savers("self.rng = np.random.default_rng(42)")))


def test_a_model_that_needs_more_than_it_opens_is_told_to_list_it(tmp_path):
    made = "self.keep += 0.8 * len(list(Path(__file__).parent.glob('*.flag')))"
    files = {"model.py": "from pathlib import Path\n" + savers(made), "save.flag": ""}
    with pytest.raises(sweep.InputError, match=r"seen to read, it runs differently; list what"):
        tried(beside(tmp_path, files))
    tried(beside(tmp_path, files, files=["*.flag"]))


def test_a_library_that_is_missed_at_a_step_is_to_be_installed():
    with pytest.raises(sweep.InputError, match="`pip install networky`"):
        tried(modelled("import networky"))


PEOPLE = """
class Person:
    def __init__(self, goods, keep):
        self.money, self.good, self.keep = *goods, keep

class Model:
    def __init__(self, holdings, rng):
        self.rng = rng
        self.people = [Person(row, 0.6 * (k < 20)) for k, row in enumerate(holdings.tolist())]
        self.first = list(self.people)

    def step(self):
        self.rng.shuffle(self.people)
        for a, b in zip(self.people[::2], self.people[1::2]):
            for name in ("money", "good"):
                ours, theirs = ((1 - x.keep) * getattr(x, name) for x in (a, b))
                net = self.rng.random() * (ours + theirs) - ours
                setattr(a, name, getattr(a, name) + net)
                setattr(b, name, getattr(b, name) - net)

    @property
    def holdings(self):
        return [[person.money, person.good] for person in self.{rows}]
"""


def unlike(source):
    agents = [modelled(count=20, exponent=a)["agents"][0] for a in (5.5, 1)]
    return modelled(count=40, source=source) | {"agents": agents}


def test_agents_who_change_places_are_followed(caplog):
    shuffled, fixed = (started(unlike(PEOPLE.format(rows=x))) for x in ("people", "first"))
    assert np.array_equal(shuffled.snapshots(9, 100), fixed.snapshots(9, 100))
    shuffled.end(), fixed.end()
    tried(unlike(PEOPLE.format(rows="people")))
    assert not caplog.text


@pytest.mark.long
def test_mesas_agents_are_followed():
    """Their means are as 2.5 to 1, so beta is 2.80 within 4 standard errors."""
    pytest.importorskip("mesa")
    source = """
import mesa
class Model(mesa.Model):
    def __init__(self, holdings, rng):
        super().__init__(rng=rng)
        for k, row in enumerate(holdings):
            agent = mesa.Agent(self)
            agent.goods, agent.keep = row, 0.6 * (k < 20)
    def step(self):
        order = list(self.agents.shuffle(inplace=True))
        for a, b in zip(order[::2], order[1::2]):
            ours, theirs = (1 - a.keep) * a.goods, (1 - b.keep) * b.goods
            net = self.rng.random(2) * (ours + theirs) - ours
            a.goods, b.goods = a.goods + net, b.goods - net
    holdings = property(lambda self: self.agents.get("goods"))
"""
    reading = read_model(unlike(source), precision=0.02)
    assert abs(reading.values[0] - 2.8) < 4 * errors(reading)[0] < 0.3


@pytest.mark.long
def test_rows_that_cannot_be_followed_are_reported_where_agents_differ(caplog):
    source = savers(stepped="self.rng.shuffle(h)")
    tried(modelled(source=source)), tried(unlike(savers()))
    assert not caplog.text
    with pytest.raises(sweep.InputError, match="seems to shuffle the rows of its holdings"):
        tried(unlike(source))


def test_a_stack_that_a_living_model_writes_ends_nothing():
    """Windows writes one for an exception that is then handled."""
    dump = "sys.modules['actors.code.fork_server']._stack_file"
    source = "import faulthandler, sys\n" + savers(f"faulthandler.dump_traceback({dump})")
    assert read_model(modelled(source=source), precision=0.05).status.sound
    line = '  File "own.py", line {} in step\n'
    stacks = f"Windows fatal exception: code 0x1\n{line.format(3)}Timeout (0:01)!\n{line.format(9)}"
    death = fresh.Died(1, stacks)
    assert death.timed_out and [frame.lineno for frame in death.frames] == [9]


@pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")
def test_a_model_and_what_it_has_started_end_with_a_driver_that_is_killed(tmp_path):
    made = (
        "child = subprocess.Popen(['sleep', '99']); print(os.getpid(), child.pid, flush=True); "
        "sum(range(10**15))"
    )
    keys = modelled(source="import os, subprocess\n" + savers(made))
    script = f"from tests.models import read_model; read_model({keys!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as driver:
        started = list(map(int, driver.stderr.readline().split()))
        driver.kill()
    assert len(started) == 2
    wait_for(lambda: not any(map(is_running, started)), 20)


def test_a_models_process_loads_nothing_of_the_simulator():
    """That would cost each start a second, and its names might be the user's own."""
    source = "import sys\n" + savers("assert 'actors.actor' not in sys.modules")
    script = f"from tests.models import *; print(read_model(modelled(source={source!r})).status)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "ok\n"
