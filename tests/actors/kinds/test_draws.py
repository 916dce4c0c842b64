"""One harness for every kind: outcomes of encounters against the stated utilities."""

from itertools import combinations_with_replacement

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit, softmax

from actors.kernels.outcome.custom.draw import step_reversibly
from actors.kernels.outcome.encounter import meet_all
from actors.kernels.wave import wave_at
from actors.kinds import KINDS
from actors.kinds.base import Factor
from actors.pair_rules import Bands, GroupRules, Rules
from actors.table import Table
from actors.utilities.kind import Custom
from analysis.status import Unsound
from tests.helpers import custom, group

LEVEL = 1e-5  # 4.4 standard errors
BINS, CELLS = 6, 700
FIRST, SECOND = 1, 4  # places on a ring of six
HOLDINGS = np.array(
    [[1, 0.5, 1], [0.7, 1.3, 0.4], [1, 2.0, 1], [1, 0.4, 1], [1.6, 0.6, 2.1], [1, 0.9, 1]], float
)
KINKED = """
import math
def log_utility(x):
    return math.log(x[0]) - 0.5 * math.log(x[1]) - abs(x[2] - 1)
"""
RESTLESS = """
import math
def log_utility(x, before, neighbours, average, habit):
    envy = math.tanh(x[1] - neighbours[1] + x[2] - neighbours[2])
    return average[0] * math.log(x[0] + before[0]) + envy - habit * abs(x[2] - before[2])
"""


def own(body, **keys):
    """A conditional utility with this value."""
    source = f"from math import *\ndef log_utility(x, before):\n    return {body}\n"
    return Custom(**custom(source), **keys)


def table(**columns):
    return Table({name: np.array(column, float) for name, column in columns.items()})


EXAMPLES = {
    "cobb-douglas": group("cobb-douglas", eta=2.5, alpha=(0.6, 4.0)),
    "substitutes": group("substitutes"),
    "complements": group("complements", eta=2),
    "satiable": group("satiable"),
    "anchored": group("anchored", eta=3, alpha=(2.5, 0.5)),
    "interdependent": group("interdependent", comparison="tanh", a=3, b=0.2),
    "interdependent exp": group("interdependent"),
    "custom": Custom(**custom(KINKED)),
    "conditional": Custom(**custom(RESTLESS, 6), table=table(habit=[9, 2, 9, 9, 0.5, 9]), eta=0.7),
    "cobb-douglas table": group(
        "cobb-douglas", 6, table=table(eta=[9, 0.3, 9, 9, 2, 9], alpha2=[9, 6.5, 9, 9, 1.2, 9])
    ),
}
ODD_EXPONENTS = [
    group(kind, alpha=alpha) for kind in ("substitutes", "complements") for alpha in (0.4, 1.6, 25)
]


@numba.njit
def _draw(pair_rules, holdings, steps, out):
    """The encounter is every other one of a wave, so that it must not be mixed up with the rest."""
    pair = pair_rules[0, 0]
    wave, each = wave_at(pair.scratch.wave), 1 if steps > 1 else 5
    for first in range(0, len(out), each):
        for _ in range(steps):
            wave.count = 2 * each
            for k in range(each):
                wave.agent[:, 2 * k], wave.agent[:, 2 * k + 1] = (3, 2), (FIRST, SECOND)
            meet_all(pair, holdings, holdings)
            if steps > 1:
                holdings[FIRST], holdings[SECOND] = wave.held[0, :3, 1], wave.held[1, :3, 1]
        for k in range(each):
            out[first + k] = wave.held[:, :3, 2 * k + 1]


def stepped(first, second):
    """Whether an encounter is Metropolis steps: only if the steady state is the same for them."""
    plain = not any(g.conditional(2) for g in (first, second))
    return plain and "custom" in (first.kind, second.kind)


def stated(agents, row, new, holdings):
    """The log utility of the agent in a row."""
    if not agents.uniform:
        keys = agents._keys_for(agents.numbers(2)[row].tolist())
        agents = agents.model_copy(update=keys | {"table": None})
    average = [holdings.mean(axis=0)] if agents.takes_average else []
    neighbours = (holdings[row - 1] + holdings[row + 1]) / 2
    return agents.log_utility_of(new, holdings[row], neighbours, *average)


def outcomes(first, second, holdings=HOLDINGS, count=40_000, change=None, **options):
    rules = Rules()
    group_rules = ([GroupRules(g, g.factors(2), range(6))] for g in (first, second))
    pair_rules = rules.pair_rules(*group_rules, **options)
    rules.reseed(np.random.SeedSequence(0))
    if change:
        change(pair_rules)
    out = np.empty((count, 2, 3))
    _draw(pair_rules, holdings.copy(), 10 if stepped(first, second) else 1, out)
    return out


def p_value(first, second, drawn, goods, holdings=HOLDINGS):
    """Chi-square of the shares of some goods, in bins integrated from the utilities."""
    floors = [np.array([f.floor for f in g.factors(2)]) for g in (first, second)]
    room = holdings[FIRST] + holdings[SECOND] - sum(floors)
    odds = logit(np.clip((drawn[:, 0] - floors[0]) / room, 1e-300, 1 - 1e-16))[:, goods]
    shape = (CELLS,) * len(goods)
    new = [np.broadcast_to(holdings[k], (*shape, 3)).copy() for k in (FIRST, SECOND)]
    logs, cuts, edges = np.zeros(shape), [], []
    for axis, good in enumerate(goods):  # cells are fine where the draws are, but cover everything
        centre, spread = np.median(odds[:, axis]), stats.iqr(odds[:, axis])
        reach = np.arcsinh(60 / spread)
        bounds = centre + spread * np.sinh(np.linspace(-reach, reach, CELLS + 1))
        along = [CELLS if k == axis else 1 for k in range(len(goods))]
        t, widths = ((bounds[1:] + bounds[:-1]) / 2).reshape(along), np.diff(bounds).reshape(along)
        new[0][..., good] = floors[0][good] + room[good] * expit(t)
        new[1][..., good] = floors[1][good] + room[good] * expit(-t)
        logs += np.log(expit(t) * expit(-t) * widths)
        wanted = np.quantile(odds[:, axis], np.arange(1, BINS) / BINS)
        cuts.append(np.searchsorted(bounds, wanted))
        edges.append(np.r_[-np.inf, bounds[cuts[-1]], np.inf])
    for side, (g, k) in enumerate(((first, FIRST), (second, SECOND))):
        logs += stated(g, k, new[side], holdings)
    expected = softmax(logs) * len(drawn)
    for axis, cut in enumerate(cuts):
        expected = np.add.reduceat(expected, np.r_[0, cut], axis)
    counts, enough = np.histogramdd(odds, edges)[0], expected > 10
    chi2 = ((counts - expected)[enough] ** 2 / expected[enough]).sum()
    chi2 += (counts - expected)[~enough].sum() ** 2 / (expected[~enough].sum() + 5)
    return stats.chi2.sf(chi2, enough.sum() - 1)


def check(first, second, holdings=HOLDINGS, **options):
    drawn = outcomes(first, second, holdings, **options)
    np.testing.assert_allclose(drawn.sum(axis=1) / (holdings[FIRST] + holdings[SECOND]), 1, 1e-9)
    assert (drawn >= 0).all()
    assert min(p_value(first, second, drawn, goods, holdings) for goods in ([0], [1, 2])) > LEVEL


def adaptively(pair_rules):
    pair_rules["sampler"]["quick_trials"] = 0


PAIRS = list(combinations_with_replacement(EXAMPLES, 2))


def test_every_kind_has_an_example():
    assert {example.kind for example in EXAMPLES.values()} == {*KINDS, "custom"}


@pytest.mark.parametrize("names", PAIRS, ids=" with ".join)
def test_draws_follow_the_utilities(names):
    first, second = (EXAMPLES[name] for name in names)
    check(first, second)
    if first.factored and second.factored:
        check(second, first, change=adaptively, count=10_000)


@pytest.mark.parametrize("odd", ODD_EXPONENTS, ids=lambda g: f"{g.kind} {g.alpha}")
def test_any_positive_exponent(odd):
    for other in (odd, EXAMPLES["cobb-douglas"], EXAMPLES["substitutes"]):
        check(odd, other, count=10_000)
    check(odd, odd.model_copy(update={"eta": 1.0}), change=adaptively, count=3_000)


@pytest.mark.parametrize(
    ("first", "second", "good1"),
    [
        ("interdependent exp", "cobb-douglas", 1e5),
        ("satiable", "cobb-douglas", 1e4),
        ("satiable", "satiable", 0.3001),
        ("satiable", "satiable", 0.4),
        ("satiable", "satiable", 30),
        ("interdependent", "interdependent", 300),
        ("complements", "substitutes", 1e-6),
    ],
)
def test_extreme_holdings(first, second, good1):
    holdings = HOLDINGS.copy()
    holdings[[FIRST, SECOND], 1] = good1
    check(EXAMPLES[first], EXAMPLES[second], holdings, count=5_000)


def test_one_of_two_linked_goods_can_be_exchanged_alone():
    first, second = EXAMPLES["complements"], EXAMPLES["substitutes"]
    drawn = outcomes(first, second, count=10_000, traded=[0, 2])
    assert (drawn[:, :, 1] == HOLDINGS[[FIRST, SECOND], 1]).all()
    assert p_value(first, second, drawn, [2]) > LEVEL


def test_the_harness_fails_a_wrong_exponent():
    class Wrong(KINDS["cobb-douglas"]):
        def factors(self, goods):
            return [Factor(3.0), Factor(3.15), Factor(3.0)]

    with pytest.raises(AssertionError):
        check(Wrong(count=1), group("cobb-douglas"))


def test_the_harness_fails_a_weight_that_is_left_out():
    def unweighted(pair_rules):
        pair_rules["sampler"]["weighted"] = 0

    with pytest.raises(AssertionError):
        check(EXAMPLES["interdependent"], EXAMPLES["cobb-douglas"], change=unweighted)


def test_the_harness_fails_metropolis_steps_for_a_conditional_utility(monkeypatch):
    first, second = own("-30 * (x[0] - before[0]) ** 2 + 20 * x[1]"), EXAMPLES["cobb-douglas"]
    check(first, second, count=10_000)
    monkeypatch.setattr("actors.utilities.draws.draw_afresh", step_reversibly)
    assert p_value(first, second, outcomes(first, second), [0]) < 1e-100


HARD = {
    "two peaks": "log(exp(-200 * (x[1] - 0.5) ** 2) + 3 * exp(-200 * (x[1] - 1.5) ** 2) + 1e-9)",
    "a narrow habit": "-1e4 * (x[0] - before[0]) ** 2 - 1e3 * (x[2] - 1.1 * before[2]) ** 2",
    "a ridge": "-30 * (x[1] - x[2]) ** 2",
    "islands": "-4 * sin(3 * x[1] / before[1]) ** 2 - 4 * sin(2 * x[1] + 2 * x[2]) ** 2",
    "a singular power": "-0.5 * log(x[0])",
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.long
def test_hard_conditional_utilities(name):
    check(own(HARD[name]), EXAMPLES["cobb-douglas"], count=10_000)


@pytest.mark.parametrize(
    ("width", "height", "count"),
    [(0.4, 1.3, 1_000_000), (6e-3, 300, 100_000)],
    ids=["low", "spike"],
)
def test_the_bound_is_raised_over_what_the_pilots_miss(width, height, count):
    """Within 4 standard errors. A bound that stayed low would miss by 100 or more, and a chain
    that was not checked from the spike by 20."""
    first = own(f"log({height}) * (0.2 < x[0] < 0.2 + {width})")
    money = outcomes(first, group("cobb-douglas", eta=1), count=count)[:, 0, 0]
    wanted = height * width / (HOLDINGS[[FIRST, SECOND], 0].sum() + (height - 1) * width)
    error = np.sqrt(wanted * (1 - wanted) / count)
    assert abs(np.mean((money > 0.2) & (money < 0.2 + width)) - wanted) < 4 * error


def test_tiny_exponents_beside_a_conditional_utility():
    check(own("-x[1]", eta=0.15), group("cobb-douglas", alpha=0.3), count=10_000)


@pytest.mark.parametrize(("low", "high"), [(0.999, 1.001), (0.5, 3), (1.5, 1.55)])
def test_a_flat_utility_is_uniform_between_its_cliffs(low, high):
    """In the last case the holdings before the encounter have zero utility."""
    source = (
        "import math\ndef log_utility(x, before, low, high):\n"
        "    return 0.0 if low < x[0] / before[0] < high else -math.inf"
    )
    first, flat = Custom(**custom(source, low=low, high=high)), group("cobb-douglas", eta=1)
    ratios = outcomes(first, flat, count=10_000)[:, 0, 0] / HOLDINGS[FIRST, 0]
    assert stats.kstest(ratios, "uniform", (low, high - low)).pvalue > LEVEL


def test_draws_that_cannot_forget_their_start_are_refused():
    with pytest.raises(Unsound, match=r"^biased: "):
        outcomes(own("-1e8 * (x[1] - x[2]) ** 2"), EXAMPLES["cobb-douglas"], count=100)


@pytest.mark.parametrize("bands", [Bands(), Bands(limits=True), Bands(softness=0.1)], ids=str)
def test_a_band_cancels_trades_and_does_not_redraw_them(bands):
    first, second = group("anchored", price_band=(0.5, 1.2)), group("anchored", price_band=(0.8, 2))
    free, banded = outcomes(first, second), outcomes(first, second, bands=bands)
    money, good = (free[:, 0] - HOLDINGS[FIRST]).T[:2]
    price, low, high = -money / good, 0.8, 1.2
    if bands.limits:
        low, high = np.where(good > 0, 0.8, 0.5), np.where(good > 0, 1.2, 2)
    chance = (low <= price) & (price <= high)
    if bands.softness:
        chance = expit((price - low) / 0.1) * expit((high - price) / 0.1)
    gained = banded[:, 0, 1] - HOLDINGS[FIRST, 1]
    for side in (1, -1):  # within 4 standard errors, for purchases and for sales
        expected = (chance * (side * good > 0)).sum()
        assert abs((side * gained > 0).sum() - expected) < 4 * np.sqrt(2 * expected)
