"""Each party draws what the utilities say. Tolerances are 4 standard errors."""

import numpy as np
import pytest
from scipy.special import softmax

from actors.contact.parties import Reservoir, Trader
from actors.contact.rest import Meetings, come_to_rest
from actors.economies.pairwise import Encounters
from actors.table import Table
from actors.utilities.kind import Custom
from analysis.status import Unsound
from tests.helpers import custom, economy, group, joined
from validation.utilities import LOSS_AVERSE

SEED, AGENTS = np.random.SeedSequence(0), 20_000
HELD, PRICES = np.array([1.0, 0.8, 1.5]), np.array([1.5, 0.5])
LINKED = "import math\ndef log_utility(x):\n    return 3 * math.log(x[0] + x[2]) - x[1]"
KINDS = {
    "cobb-douglas": group("cobb-douglas", AGENTS, eta=0.8, alpha=(2.0, 4.0)),
    "a table": group("cobb-douglas", AGENTS, table=Table({"eta": np.full(AGENTS, 2.5)})),
    "substitutes": group("substitutes", AGENTS),
    "complements": group("complements", AGENTS),
    "satiable": group("satiable", AGENTS),
    "anchored": group("anchored", AGENTS),
    "interdependent": group("interdependent", AGENTS, comparison="tanh"),
    "custom": Custom(**custom(LINKED, AGENTS)),
    "conditional": Custom(**custom(LOSS_AVERSE.replace("m, g =", "m, g, _ ="), AGENTS, aversion=2)),
}


def on_the_budget(agents, goods):
    """The mean holdings under the utility, by the midpoint rule over the shares of wealth."""
    floors, prices = np.array([f.floor for f in agents.factors(2)]), PRICES[np.array(goods) - 1]
    wealth = (HELD - floors)[0] + prices @ (HELD - floors)[goods]
    nodes = np.sin(np.pi / 2 * (np.arange(400) + 0.5) / 400) ** 2
    cuts = np.stack(np.meshgrid(*[nodes] * len(goods)), axis=-1).reshape(-1, len(goods))
    new, left, logs = np.tile(HELD, (len(cuts), 1)), np.full(len(cuts), wealth), 0.0
    for good, price, cut in zip(goods, prices, cuts.T, strict=True):
        new[:, good], logs = (
            floors[good] + left * cut / price,
            logs + np.log(left * np.sqrt(cut * (1 - cut))),
        )
        left = left * (1 - cut)
    new[:, 0] = floors[0] + left
    return softmax(logs + agents.members(2)[0].log_utility_of(new, HELD, HELD)) @ new


@pytest.mark.parametrize("goods", [[1], [1, 2]], ids=["line", "plane"])
@pytest.mark.parametrize("name", KINDS)
@pytest.mark.long
def test_an_agent_draws_its_holdings_on_its_budget(name, goods):
    """A conditional agent is seen after one encounter, and any other once it has had many.

    A custom agent takes Metropolis steps, and after 15 encounters is still 1% off."""
    agents = KINDS[name]
    made = economy([agents], AGENTS * HELD)
    trader, drawn = Trader(made, goods, SEED), []
    trader.post(PRICES[np.array(goods) - 1])
    for _ in range(20 if agents.conditional(2) else 1):
        made.holdings[:] = HELD
        trader.meet(512 if agents.conditional(2) else 100 * AGENTS)
        drawn.append(made.holdings[(made.holdings != HELD).any(axis=1)])
    drawn = np.concatenate(drawn)
    worth = np.r_[1, [PRICES[k - 1] * (k in goods) for k in (1, 2)]]
    np.testing.assert_allclose(drawn @ worth, HELD @ worth)
    # Under 2% of those agents met the trader twice, or watched one who had moved.
    slack = 0.02 * np.abs(drawn.mean(axis=0) - HELD) * agents.conditional(2) + 1e-9
    errors = drawn.std(axis=0) / np.sqrt(len(drawn))
    assert (np.abs(drawn.mean(axis=0) - on_the_budget(agents, goods)) < 4 * errors + slack).all()


@pytest.mark.parametrize(("price", "trades"), [(1.1, True), (1.2, False)])
def test_an_agent_trades_only_at_a_price_in_its_band(price, trades):
    made = economy([group("cobb-douglas", 100, price_band=(0.9, 1.1))], (100, 100))
    trader = Trader(made, [1], SEED)
    trader.post(np.array([price]))
    trader.meet(2048)
    assert ((made.holdings != 1).all(axis=1) == trades).all()


@pytest.mark.parametrize("agents", [group("cobb-douglas", 500), Custom(**custom(count=500))])
def test_a_reservoir_brings_an_economy_to_its_temperature(agents):
    made = economy([agents], (500, 500))
    reservoir = Reservoir(made, [0], 2.0, SEED)
    reservoir.set_values(1 / 0.5)
    rest = come_to_rest(Meetings(made, [reservoir]), 1e8, 0.003)
    assert abs(rest.totals[0] - 3 * 500 * 0.5) < 4 * rest.errors[0]
    assert rest.totals[1] == pytest.approx(500)
    assert reservoir.gains[0] == pytest.approx([made.holdings[:, 0].sum() - 500, 0])


def test_a_jump_is_left_out_of_the_rest():
    """The first rounds would lower the mean by 15 standard errors."""
    made = economy([group("cobb-douglas", 20_000)], (20_000, 20_000))
    trader = Trader(made, [1], SEED)
    trader.post(np.array([8.0]))
    rest = come_to_rest(Meetings(made, [trader]), 1e9)
    assert abs(rest.totals[0] - 90_000) < 4 * rest.errors[0]


def test_totals_that_do_not_come_to_rest_are_unsound():
    made = economy([group("cobb-douglas", 500, eta=1e5)], (500, 500))
    reservoir = Reservoir(made, [0], 2.0, SEED)
    reservoir.set_values(1.0)
    with pytest.raises(Unsound, match="had not come to rest"):
        come_to_rest(Meetings(made, [reservoir]), 1e6)


def joined_under_bands(goods, precision):
    economies = [Encounters((group("cobb-douglas", 50, price_band=(0.5, 2)),), 1)] * 2
    starts = [np.array([70.0, 70.0]), np.array([30.0, 30.0])]
    return joined(economies, starts, goods, precision, 1e9, bands=True)


@pytest.mark.long
def test_under_bands_money_passes_only_if_a_good_does():
    assert joined_under_bands([0], 0.01)[0].ravel() == pytest.approx([70, 30])
    totals, errors = joined_under_bands([0, 1], 0.01)
    assert (np.abs(totals - 50) < 4 * errors).all()
