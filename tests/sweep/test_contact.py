"""Models in contact, by a rule or by their stated utilities. Tolerances are 4 standard errors."""

import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import sweep
from actors.actor import Actor
from actors.contact import crossing
from actors.contact.task import ContactJob, ContactTask
from analysis.predictions.simulated import halving
from sweep import cli
from sweep.predicting import joining
from sweep.spec.options import try_out
from sweep.spec.schema import configuration_of
from tests.helpers import run, small
from tests.models import modelled, own

pytestmark = pytest.mark.long

SPLITS = """
def day(w, rng, eta=1.0, keep=0.0):
    i, j = rng.permutation(len(w)).reshape(2, -1)
    paid = (1 - keep) * (w[i] - (w[i] + w[j]) * rng.beta(eta, eta, len(i)))
    w[i] -= paid
    w[j] += paid

def coins(w, rng):
    for i, j in rng.integers(len(w), size=(len(w), 2)).tolist():
        paid = min(w[i] + 10, 10)
        w[i] -= paid
        w[j] += paid
"""
AGENTS = 200


def by_their_exponents(a, b, rng):
    mine = (a + b) * rng.beta(3, 1)
    return mine, a + b - mine


def uniformly(a, b, rng):
    mine = (a + b) * rng.random(len(a))
    return mine, a + b - mine


def by_their_stakes(a, b, rng):
    paid = 0.25 * a - rng.random() * (0.25 * a + 0.5 * b)
    a -= paid
    b += paid


def town(name="day", M=(100, 150, 220, 330), **keys):
    return own(SPLITS, name, None, M, agents=AGENTS, **keys)


def joined(towns, starts, rule=None, precision=0.005):
    configurations = [configuration_of(try_out(sweep.Spec(**keys))) for keys in towns]
    job = ContactJob(configurations, [*map(np.atleast_1d, starts)], [0], precision, 3e8)
    if rule:
        job = ContactJob(**vars(job) | {"rule": joining._tried(rule, job)})
    return ContactTask(0).run(job, Actor())


def assert_rests_at(rest, total):
    assert abs(rest.totals[0, 0] - total) < 4 * rest.errors[0, 0] < 0.03 * total


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """Whose exponents are 3 and 1."""
    grids = {3: (200, 260, 340), 1: (70, 110, 170, 250)}
    keys = [town(M=M, parameters={"eta": eta}) for eta, M in grids.items()]
    return [run(tmp_path_factory.mktemp("town"), one, precision=0.02) for one in keys]


def met(towns, **options):
    states = ((result, {"M": 200}) for result in towns)
    return sweep.contact(*states, simulate=True, progress=False, **options)


@pytest.mark.xdist_group("towns")
@pytest.mark.parametrize(("rule", "total"), [(by_their_exponents, 300), (uniformly, 200)])
def test_models_rest_where_their_rule_says_which_need_not_be_where_s_does(towns, rule, total):
    found = met(towns, rule=rule)
    first = found.simulated.iloc[0]
    assert abs(first["M"] - total) < 4 * first["M_err"] < 6
    assert found.agreement.holds == (total == 300)
    assert "Halving the rate of contact does not move the outcome" in found.agreement.sentence


@pytest.mark.xdist_group("towns")
def test_with_no_utility_and_no_rule_it_asks_for_one(towns):
    with pytest.raises(sweep.InputError, match=r"agree by construction.*--rule contact.py:meet"):
        met(towns)
    with pytest.raises(sweep.InputError, match=r"no \[\[agents\]\].*cannot meet a trader"):
        sweep.experiment(towns[0], "onsager")
    with pytest.raises(sweep.InputError, match="rule: a prediction knows nothing of it"):
        sweep.contact(*((x, {"M": 200}) for x in towns), rule=uniformly)


@pytest.mark.xdist_group("towns")
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return a, 1.01 * b", "does not conserve money: it turned .* in rule.py, line 1"),
        ("return a - 0.5, b + 0.5", "left an agent below its floor of money"),
        ("return a * float('nan'), b", "gave no number for money"),
        ("return a + b", "did not give two rows of 1"),
        ("return a, b", "moved nothing in 1000 meetings"),
        ("return {}['price']", "raised KeyError: 'price', at rule.py, line 2"),
    ],
)
def test_a_faulty_rule_is_refused(towns, tmp_path, body, said):
    (tmp_path / "rule.py").write_text(f"def meet(a, b, rng):\n    {body}")
    with pytest.raises(sweep.InputError, match=f"^rule: the rule {said}"):
        met(towns, rule=f"{tmp_path}/rule.py:meet")


@pytest.mark.xdist_group("towns")
def test_the_command_takes_a_rule(towns, tmp_path, monkeypatch):
    monkeypatch.setattr("os._exit", sys.exit)
    (tmp_path / "rule.py").write_text("def meet(a, b): pass")
    states = "--at", "M=200", "--at", "M=200", "--simulate", "--rule", f"{tmp_path}/rule.py:meet"
    done = CliRunner().invoke(cli.app, ["predict", *(str(x.folder) for x in towns), *states])
    assert done.exit_code == 2 and "write it as meet(a, b, rng)" in done.output


def test_savers_rest_where_they_stake_alike():
    savers = [town(parameters={"keep": keep}) for keep in (0.75, 0.5)]
    assert_rests_at(joined(savers, [200.0, 100.0], by_their_stakes), 200)


def test_a_rule_keeps_to_whole_units_and_sees_debts():
    """Totals count from the floor, so they even out at 1500."""

    def note(a, b, rng):
        assert min(a[0], b[0]) >= -10
        paid = min(a + 10, 10) if rng.random() < 0.5 else -min(b + 10, 10)
        return a - paid, b + paid

    towns = [town("coins", M=[0], floor=-10, unit=10)] * 2
    assert_rests_at(joined(towns, [2000.0, 1000.0], note, 0.007), 1500)
    with pytest.raises(sweep.InputError, match=r"split a whole unit of money.*units, of 10"):
        joined(towns, [2000.0, 1000.0], lambda a, b, rng: (a + (b > 0), b - (b > 0)))


def unlike():
    """The model gives exponents 1 and 4 the same mean m, so its agents' beta m is 2. If contact
    left no time for that, they would hold by their utilities, and it would be 2.5."""
    agents = [modelled(count=100, exponent=a)["agents"][0] for a in (1, 4)]
    return modelled() | {"agents": agents}


def test_contact_is_weak_enough_for_a_model_to_keep_its_own_steady_state(monkeypatch):
    towns, starts = [unlike(), small(agents=modelled()["agents"])], [np.full(2, 200.0)] * 2
    assert_rests_at(joined(towns, starts), 200)
    towns[0]["economy"]["parameters"] = {"pairs": 2}
    monkeypatch.setattr(crossing, "spell_after", lambda *_: 0)
    assert joined(towns, starts, precision=0.02).totals[0, 0] > 208


def test_an_outcome_that_moves_with_the_rate_is_said_to():
    errors = np.full((2, 1), 0.5)
    for shift, moves in ((1, False), (5, True)):
        totals = np.array([[200.0], [200.0]])
        found = halving((totals + np.array([[shift], [-shift]]), errors), (totals, errors), 200)
        assert (found.moves, "not weak enough" in found.sentence) == (moves, moves)


@pytest.mark.filterwarnings("ignore:.*meter independence")
def test_a_model_with_stated_utilities_meets_others_and_takes_an_experiment(tmp_path):
    keys = unlike() | {"grid": {"M": [130, 200, 300], "G1": 200}, "run": {"precision": 0.02}}
    model = run(tmp_path / "model", keys)
    other = run(tmp_path / "other", small(agents=modelled()["agents"]))
    states = (model, {"M": 250}), (other, {"M": 150, "G1": 200})
    found = sweep.contact(*states, simulate=True, progress=False)
    assert found.agreement.holds and found.simulated["beta"].notna().all()
    assert "by construction" not in found.agreement.sentence
    done = sweep.experiment(model, [{"temperature": 0.6}], at={"M": 200}, progress=False)
    assert abs(done.path["M"].iloc[-1] - 240) < 4 * done.path["M_err"].iloc[-1] < 12
    assert done.summary["agrees"]
