"""The forms in which people write models. In each, agents split their money by Beta(2, 2)."""

import json
import re

import numpy as np
import pytest

import sweep
from actors.code import fresh
from actors.models.economy import top_level
from actors.models.places import like
from tests.helpers import is_running, run, wait_for
from tests.models import assert_exponent, film_of, modelled, own, read_model, tried

HEAD = """
import enum, random
from decimal import Decimal
from fractions import Fraction
import numpy as np

def pairs(n=100):
    order = random.sample(range(n), n)
    return [(i, j, random.betavariate(2, 2)) for i, j in zip(order[::2], order[1::2])]
"""
# `get` and `put` say where the holding of agent k is. `more` is further lines of a class.
TOWN = """
class Person:
    def __init__(self):
        {person}
    {more}

class Town:
    def __init__(self, n=100):
        self.people = [Person() for _ in range(n)]
        {made}

    def {step}(self):
        for i, j, share in pairs():
            pot = self.get(i) + self.get(j)
            mine = pot * {share}
            self.put(i, mine), self.put(j, pot - mine)
        {after}

    def get(self, k):
        one = self.people[k]
        return {get}

    def put(self, k, x):
        one = self.people[k]
        {put}
"""


def town(get="one.wealth", person="self.wealth = 1.0", **parts):
    usual = dict.fromkeys(["made", "more", "after"], "pass") | {"step": "step", "share": "share"}
    return HEAD + TOWN.format(**usual | {"get": get, "put": f"{get} = x", "person": person} | parts)


def held(made, get):
    return town(get, "pass", made=made)


ROLL = "def day(w): return (w + w[::-1] + w[[*range(1, len(w)), 0]]) / 3"
GOODS = "self.purse = {Good.GOLD: 1.0}"
BANKED = town(
    "one.wallet + one.savings - one.loans",
    "self.wallet, self.savings, self.loans = 1.0, 0.0, 0.0",
    put="one.savings, one.loans = random.random(), x / 3; one.wallet = x - one.savings + x / 3",
    more="wealth = property(lambda self: self.wallet + self.savings - self.loans)",
)
PLACES = {
    "a dict": (town("one.purse['gold']", "self.purse = {'gold': 1.0}"), "purse.gold"),
    "a list": (town("one.stock[1]", "self.stock = [7, 1.0]"), "stock[1]"),
    "a key of an enum": (
        "import enum\nGood = enum.Enum('Good', 'GOLD')" + town("one.purse[Good.GOLD]", GOODS),
        "purse.GOLD",
    ),
    "a sum": (BANKED, "wallet + savings - loans"),
    "agents that are dicts": (
        held("self.people = [{'cash': 1.0} for _ in range(n)]", "one['cash']"),
        "cash",
    ),
    "the model's array": (held("self.money = np.ones(n)", "self.money[k]"), "money"),
    "the model's list": (held("self.money = [1] * n", "self.money[k]"), "money"),
    "the model's dict": (held("self.of = dict.fromkeys(range(n), 1)", "self.of[k]"), "of"),
    "a column": (held("self.table = np.ones((n, 3))", "self.table[k, 1]"), "table[:, 1]"),
}


@pytest.mark.parametrize("form", PLACES)
@pytest.mark.long
def test_a_wrong_spec_is_told_the_line_that_works(form):
    source, place = PLACES[form]
    line = re.escape(f"write holdings = {json.dumps([place])}")
    for wrong in ("welth", None):
        with pytest.raises(sweep.InputError, match=line):
            tried(own(source, holdings=wrong))
    film = film_of(own(source, holdings=place, M=[300]), 240)
    assert film.sum(axis=1) == pytest.approx(300)
    assert_exponent(film, 2)


def test_a_column_of_a_data_frame():
    source = "import pandas" + held("self.t = pandas.DataFrame({'w': np.ones(n)})", "self.x[k]")
    source = source.replace(
        "for i, j, share in pairs():", "self.x = self.t.w.to_list()\n        FOR"
    )
    source = source.replace("FOR", "for i, j, share in pairs():")
    source = source.replace(
        "pot - mine)\n        pass", "pot - mine)\n        self.t['w'] = self.x"
    )
    assert film_of(own(source, holdings="t.w", M=[300]), 5).sum(axis=1) == pytest.approx(300)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (own(PLACES["a dict"][0], holdings="purse"), 'is a dict, not a number.*= ."purse.gold"'),
        (own(BANKED), r'does not keep what is written.*= ."wallet \+ savings - loans"'),
        (own(BANKED, holdings="wallet"), r'= ."wallet \+ savings - loans"'),
        (own(town(person="self.wealth = self.first = 1.0"), holdings="first"), '= ."wealth"'),
        (own(town(step="tick")), r'has no `step`, in town.py, line \d+.*; write step = "tick"'),
        (
            own(town(step="tick"), holdings=None, agents=100),
            '= ."wealth"., and write step = "tick"',
        ),
        (own(town(), holdings="wealth * 2"), "economy.holdings: got 'wealth . 2'; give a place"),
        (own(town(), holdings="wealth + wealth"), "economy.holdings: a name comes twice"),
        (own(town(), step="tick(n)"), "economy.step: got 'tick.n.'; give the name of a method"),
        (own(ROLL, "day", None), "economy.agents is missing"),
        (own(ROLL, "day"), "write agents = 200 in place of economy.holdings"),
    ],
    ids=lambda x: x[:30] if isinstance(x, str) else "",
)
def test_other_wrong_specs(keys, said):
    with pytest.raises(sweep.InputError, match=said):
        tried(keys)


def test_a_step_may_have_another_name_and_arguments():
    source = town(step="play").replace("def play(self)", "def play(self, days)")
    with pytest.raises(sweep.InputError, match=r'write step = "play\(1\)"'):
        tried(own(source))
    assert_exponent(film_of(own(source, step="play(1)"), 240), 2)


SPLIT = "i, j = {rng}.permutation(len(w)).reshape(2, -1); pot = w[i] + w[j]; "
SPLIT += "w[i] = pot * {rng}.beta(eta, eta, pot.shape); w[j] = pot - w[i]"
FUNCTIONS = {
    "in place": ("w, rng, eta", "rng", "assert w.ndim == 1"),
    "returned": ("old, eta", "np.random", "return list(w)"),
    "with a statistic": ("old, eta, rng=None", "rng", "return w, w.std()"),
    "a seed": ("w, eta, seed=42", "np.random.default_rng(seed)", "return w.std()"),
    "the file's generator": ("w, eta", "RNG", "pass"),
}


@pytest.mark.parametrize("form", FUNCTIONS)
def test_a_function_of_an_array(form, caplog):
    arguments, rng, end = FUNCTIONS[form]
    first = "w = old.copy()" if "old" in arguments else "pass"
    body = f"{first}; g = {rng}; {SPLIT.format(rng='g')}; {end}"
    source = f"{HEAD}RNG = np.random.default_rng(1)\ndef day({arguments}): {body}"
    keys = own(source, "day", None, agents=100, parameters={"eta": 2})
    assert_exponent(film_of(keys, 240), 2)
    assert not caplog.records  # it repeats under one seed, and not under two


def test_a_function_of_several_goods_is_given_their_table():
    source = f"def Model(w, rng, eta=2): {SPLIT.format(rng='rng')}"
    assert read_model(modelled(source=source), precision=0.05).status.sound


def test_a_function_is_given_integers_if_the_spec_says_whole():
    source = "def day(w, rng):\n i, j = rng.integers(len(w), size=2); k = min(w[i], 1) | 0\n"
    keys = own(source + " w[i] -= k; w[j] += k", "day", None, agents=100, whole=True)
    assert (film_of(keys, 5).sum(axis=1) == 100).all()


@pytest.mark.parametrize(
    "made",
    [
        {"person": "self.wealth = Decimal(1)", "share": "Decimal(share)"},
        {"person": "self.wealth = Fraction(1)", "share": "Fraction(share).limit_denominator(999)"}
        | {"put": "assert type(x) is Fraction; one.wealth = Fraction(float(x))"},
        {"made": "self.others = [Person()]; self.others[0].wealth = None"},
    ],
    ids=["Decimal", "Fraction", "a bystander"],
)
def test_what_is_there_is_kept(made):
    film = film_of(own(town(**made)), 240)
    assert film.shape[1] == 100
    assert_exponent(film, 2)


def test_a_number_keeps_its_type_if_that_can_hold_the_amount():
    olds = 1, np.int32(1), np.float32(1), 1.0
    assert [type(like(old, 3.0)) for old in olds] == [*map(type, olds)]
    assert [like(old, 2.5) for old in olds] == [2.5] * 4


COPIES = {
    "that it shows": town("self.own[k]", made="self.own = [1.0] * n").replace(
        "pot - mine)\n        pass",
        "pot - mine)\n        for one, x in zip(self.people, self.own): one.wealth = x",
    ),
    "that it keeps in step": town(
        "one.own", "self.wealth = self.own = 1.0", put="one.wealth += x - one.own; one.own = x"
    ),
}


@pytest.mark.parametrize("form", COPIES)
def test_a_model_that_trades_with_its_own_copy_is_caught(form):
    """Even at its own total, where nothing else would show."""
    with pytest.raises(sweep.InputError, match=r"own copy of 'wealth'.*holdings = .\"own\""):
        tried(own(COPIES[form], M=[100]))
    assert_exponent(film_of(own(COPIES[form], holdings="own", M=[300]), 240), 2)


@pytest.mark.parametrize("put", ["one.wealth = one.own = x", "one.own += x - one.wealth; {}"])
def test_a_copy_that_decides_nothing_is_no_fault(put):
    tried(own(town(person="self.wealth = self.own = 1.0", put=put.format("one.wealth = x"))))


def test_an_error_that_our_writing_caused_is_not_blamed_on_the_model():
    source = town(after="assert abs(sum(map(self.get, range(100))) - 100) < 1e-6")
    with pytest.raises(sweep.InputError, match=r"AssertionError.*we wrote are the cause") as raised:
        tried(own(source, M=[200]))
    assert "[100.0]" in str(raised.value) and "fix the model" not in str(raised.value)
    with pytest.raises(sweep.InputError, match=r"KeyError.*; fix the model$"):
        tried(own(town(after="{}['price']")))


NOTES = """
import random
class Town:
    def __init__(self, unit):
        self.unit, self.notes = unit, [2 * unit] * 100
    def step(self):
        for _ in self.notes:
            i, j = random.randrange(100), random.randrange(100)
            paid = {paid}
            self.notes[i] -= paid
            self.notes[j] += paid
def day(w, unit):
    town = Town(unit)
    town.notes = w
    town.step()
"""
COINS = NOTES.format(paid="self.unit * (self.notes[i] >= self.unit)")


@pytest.mark.parametrize(
    ("source", "unit", "found"),
    [
        (COINS, 10, 10),
        (COINS, 0.25, 0.25),
        (NOTES.format(paid="min(self.notes[i], self.unit)"), 10, 10),
        (NOTES.format(paid="self.notes[i] // 2"), 64, 1),
        (NOTES.format(paid="self.notes[i] / 2"), 64, 0),
        (NOTES.format(paid="int(100 * random.random() * self.notes[i]) / 100"), 5, 0.01),
    ],
    ids=["tens", "quarters", "what it has", "whole halves", "halves", "cents"],
)
def test_what_a_unit_is_worth_is_found(source, unit, found):
    keys = own(source, holdings="notes", M=[100 * unit], parameters={"unit": unit})
    assert tried(keys)["economy"]["found"]["units"] == [found]


@pytest.mark.long
def test_values_are_per_1_of_money_whatever_a_unit_is_worth(tmp_path):
    """Within 4 standard errors, and the share 1 / N by which N agents differ."""
    keys = own(COINS, holdings="notes", M=[1000, 1500], parameters={"unit": 10})
    readings = run(tmp_path, keys, precision=0.03, replicas=1).readings
    known = np.log1p(1000 / readings["M"]) / 10
    assert (abs(readings["beta"] - known) < 4 * readings["beta_err"] + known / 100).all()
    assert (readings["beta_err"] < 0.04 * known).all()


@pytest.mark.parametrize(("unit", "total"), [(10, 1000), (10, 300), (0.25, 50)])
def test_it_is_found_for_a_function_too(unit, total):
    keys = own(COINS, "day", None, M=[total], agents=100, parameters={"unit": unit})
    assert tried(keys)["economy"]["found"]["units"] == [unit]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"M": [1005]}, "grid.M: got 1005, but holdings are whole units of 10; .* such as 1010"),
        ({"M": [1000], "unit": 20}, "not whole units of 20; remove economy.unit"),
        ({"M": [1000], "unit": 10, "floor": -5}, "economy.floor: give it in whole units"),
        ({"unit": 10, "whole": False}, "economy.unit: whole = false"),
    ],
)
def test_units_that_do_not_fit_are_refused(changes, said):
    with pytest.raises(sweep.InputError, match=said):
        tried(own(COINS, holdings="notes", parameters={"unit": 10}, **changes))


@pytest.mark.parametrize("stop", ["net *= self.steps < 24", "net = (h[i] - h[j]) / 2"])
def test_a_model_that_comes_to_rest_is_frozen_within_a_few_thousand_steps(stop):
    reading = read_model(modelled(stop, count=40) | {"run": {"budget": 1e9}}, replica=1)
    assert reading.status.code == "frozen" and "Pareto" in reading.status.advice
    assert reading.encounters < 10_000 * 40


def test_one_that_trades_once_a_year_is_not():
    keys = modelled("net *= self.steps % 365 == 1", count=20) | {"run": {"budget": 1e9}}
    economy = sweep.spec.schema.configuration_of(sweep.Spec(**keys)).open()
    economy.start(np.random.default_rng(0).random((20, 2)), np.random.SeedSequence(0))
    assert len({economy.snapshots(1, 500).tobytes() for _ in range(60)}) > 5
    economy.end()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(top_level, "_SLOW", 0.2)
    monkeypatch.setattr(top_level, "_TOO_SLOW", 0.2)


@pytest.mark.parametrize("seconds", [None, 0.3])
@pytest.mark.parametrize("study", ["while True: Town().step()", "while True: time.sleep(9)"])
def test_a_top_level_that_runs_on_is_stopped_at_its_line(impatient, study, seconds, tmp_path):
    mark = tmp_path / "processes"
    source = f"""{town()}import os, subprocess, time
started = subprocess.Popen(["sleep", "99"])
with open({str(mark)!r}, "a") as file: print(os.getpid(), started.pid, file=file)
{study}"""
    line = len(source.splitlines())
    with pytest.raises(sweep.InputError, match=f"was stopped.*line {line}: `while.*__main__"):
        tried(own(source, step_seconds=seconds))
    wait_for(lambda: not any(is_running(int(x)) for x in mark.read_text().split()), 5)


def test_so_is_that_of_an_installed_model(impatient, tmp_path, monkeypatch):
    (folder := tmp_path / "site-packages").mkdir()
    (folder / "study.py").write_text("import time\nclass Town: pass\ntime.sleep(99)")
    monkeypatch.syspath_prepend(folder)
    with pytest.raises(sweep.InputError, match=r"was stopped.*study.py, line 3: `time.sleep"):
        tried({"economy": {"model": "study:Town"}, "grid": {"M": [100, 200]}})


@pytest.mark.long
@pytest.mark.parametrize(
    ("line", "fortunes"),
    [("time.sleep(2.5 * (self.fresh and rich))", True), ("while rich: pass", False)],
)
def test_whether_a_fortune_is_a_start_does_not_depend_on_the_clock(line, fortunes):
    rich = "rich = max(map(self.get, range(100))) > 90"
    after = f"{rich}\n        {line}\n        self.fresh = False"
    keys = own("import time" + town(made="self.fresh = True", after=after), M=[100, 400])
    assert tried(keys)["economy"]["found"]["fortunes"] is fortunes


def test_a_stack_that_was_cut_short_is_read_again(impatient, monkeypatch):
    read, cut = fresh.Died.__init__, iter([True, False, True])

    def cut_short(self, *given):
        read(self, *given)
        self.frames = self.frames[len(self.frames) * next(cut, False) :]

    monkeypatch.setattr(fresh.Died, "__init__", cut_short)
    keys = own(f"{town()}model = Town()\nwhile True: pass\n")
    with pytest.raises(ValueError, match=r"was stopped.*while True"):
        top_level.check_top_level(
            sweep.spec.schema.configuration_of(sweep.Spec(**keys)).model, False
        )


def test_one_that_is_only_slow_to_load_is_waited_for(caplog, tmp_path, monkeypatch):
    monkeypatch.setattr(top_level, "_SLOW", 0.2)
    mark = tmp_path / "loaded"
    slow = f"import os, time\nif not os.path.exists({str(mark)!r}): os.mkdir({str(mark)!r}); "
    tried(own(f"{slow}time.sleep(60)\n{town()}"))
    assert re.search("still running its top level.*line 2", caplog.text)


def test_a_model_with_no_holdings_until_its_setup_is_set_up():
    source = held("self.money = []", "self.money[k]")
    source += "\n    def setup(self):\n        self.money = [1.0] * 100"
    assert_exponent(film_of(own(source, holdings="money"), 240), 2)


def test_a_function_that_wants_agents_is_told_what_it_was_given():
    with pytest.raises(sweep.InputError, match=r"AttributeError.*as a NumPy array"):
        tried(own("def day(people): people[0].pay()", "day", None, agents=100))
