"""Holdings that come from outside stay in any economy."""

import numpy as np
import pytest

import sweep
from actors.contact.parties import Reservoir
from actors.contact.rest import Meetings, come_to_rest
from actors.processes.crashes import CodeError
from sweep.spec.schema import configuration_of
from tests.helpers import small
from tests.models import modelled, tried

# Agents 0 and 1 never trade. The rest are shuffled in place, and split their holdings at random.
PEOPLE = """
import numpy as np
class Person:
    def __init__(self, money=1.0, food=1.0):
        self.money, self.food = money, food
class Model:
    def __init__(self, holdings=((1.0, 1.0),) * 20, rng=None):
        self.people, self.rng = [Person(*row) for row in holdings], np.random.default_rng(rng)
        self.people[0].idle = self.people[1].idle = True
    def step(self):
        self.rng.shuffle(self.people)
        busy = [person for person in self.people if not hasattr(person, "idle")]
        for a, b in zip(busy[::2], busy[1::2]):
            for name in ("money", "food"):
                pool = getattr(a, name) + getattr(b, name)
                setattr(a, name, pool * self.rng.random())
                setattr(b, name, pool - getattr(a, name))
"""
COPIED = (
    PEOPLE
    + """
    @property
    def holdings(self):
        return [[person.money, person.food] for person in self.people]
"""
)
SETTER = (
    COPIED
    + """
    @holdings.setter
    def holdings(self, rows):
        for person, row in zip(self.people, rows):
            person.money, person.food = row
"""
)
FORMS = {
    "encounters": lambda: small(agents=[{"kind": "cobb-douglas", "count": 20}]),
    "an array": lambda: modelled(count=20),
    "attributes": lambda: tried(modelled(source=PEOPLE, count=20, holdings=["money", "food"])),
    "a setter": lambda: modelled(source=SETTER, count=20),
}


@pytest.fixture
def start():
    opened = []

    def start(keys, totals=(20, 40)):
        opened.append(made := configuration_of(sweep.Spec(**keys)).open())
        made.start(made.population.shared_out(np.array(totals, float)), np.random.SeedSequence(0))
        made.trade(200)
        return made

    yield start
    for made in opened:
        made.end()


@pytest.mark.parametrize("form", FORMS)
def test_the_totals_follow_a_transfer(start, form):
    made = start(FORMS[form]())
    expected = made.holdings.copy()
    expected[[1, 5]] += [[7, 0], [3, 1]]
    made.transfer([1, 5, 5], [[7, 0], [4, 0], [-1, 1]])
    assert made.holdings == pytest.approx(expected)
    later = made.snapshots(3, 500)
    assert later.sum(axis=1) == pytest.approx(np.tile([30, 41], (3, 1)))
    if form in ("attributes", "a setter"):  # the right agent has it, however they were shuffled
        assert later[-1, :2] == pytest.approx(expected[:2])


def test_a_reservoir_brings_a_model_to_its_temperature(start):
    """A party writes into the holdings in place. Within 4 standard errors of N eta T."""
    made = start(modelled(count=200), (200, 400))
    reservoir = Reservoir(made, [0], 2.0, np.random.SeedSequence(1))
    reservoir.set_values(1 / 1.5)
    rest = come_to_rest(Meetings(made, [reservoir]), 1e7, 0.01)
    assert abs(rest.totals[0] - 200 * 2 * 1.5) < 4 * rest.errors[0]


def test_holdings_that_are_only_a_copy_are_not_lost_in_silence(start):
    made = start(modelled(source=COPIED, count=20))
    with pytest.raises(CodeError, match=r"did not keep what was transferred.*line \d+.*a setter"):
        made.transfer([1], [[7, 0]])


def test_a_model_must_still_conserve_its_new_totals(start):
    made = start(modelled("h[0, 0] += h[:, 0].sum() > 25", count=20))
    made.transfer([1], [[7, 0]])
    with pytest.raises(CodeError, match="does not conserve money: its total went from 27 to"):
        made.trade(100)


@pytest.mark.parametrize("amounts", [[-99, 0], [np.nan, 0], [0, np.inf]])
@pytest.mark.parametrize("form", ["encounters", "an array"])
def test_a_transfer_that_no_one_could_hold_changes_nothing(start, form, amounts):
    made = start(FORMS[form]())
    before = made.holdings.copy()
    with pytest.raises(ValueError, match="on or above its floor"):
        made.transfer([0, 1], [[1, 1], amounts])
    assert (made.holdings == before).all()


def test_debt_is_allowed_for_and_whole_units_are_kept(start):
    net = "np.floor(self.rng.random(h[i].shape) * (h[i] + 3))"
    keys = modelled(net=net, count=20, floor=-2, whole=True) | {"meter": {"method": "reweighting"}}
    made = start(keys, (60, 80))
    made.transfer([3], -made.holdings[[3]] + [0, 1])  # which leaves it as deep in debt as it can be
    assert made.holdings[3].tolist() == [0, 1]
    assert made.snapshots(1, 100)[0].sum() == made.holdings.sum()
    with pytest.raises(ValueError, match="whole units"):
        made.transfer([3], [[0.5, 0]])
