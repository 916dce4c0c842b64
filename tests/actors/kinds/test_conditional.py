"""Whole economies of conditional agents. Tolerances are 4 standard errors."""

import numpy as np
import pytest

import sweep
from actors.actor import Actor
from actors.economies.pairwise import Encounters
from actors.reading import ReadingJob, ReadingTask, Series
from actors.utilities.kind import Custom
from sweep.methods import Simulated
from tests.helpers import custom, economy, errors, group, joined, read, run, small
from validation.utilities import ANCHORED, HERDING, SAVERS, TANH


def agents(source, count=1000, **keys):
    parameters = keys.pop("parameters", {})
    return Custom(**custom(source, count, **parameters), **keys)


def savers(keep, count=1000):
    return agents(SAVERS, count, parameters={"keep": keep})


def assert_reads(reading, values, slack=0.0):
    assert reading.status.sound
    assert (np.abs(reading.values - values) < 4 * np.hypot(errors(reading), slack)).all()


# Each agent watches two others who are far from it on the ring, one of them more closely.
FAR = np.array(
    [(k, k + 100, 3) for k in range(100)] + [(k, 100 + (k + 1) % 100, 1) for k in range(100)], float
)
TWINS = {
    "anchored": ([agents(ANCHORED)], [group("anchored")], {}),
    "tanh": ([agents(TANH)], [group("interdependent", comparison="tanh")], {}),
    "banded, among built-in agents": (
        [agents(ANCHORED, 100, price_band=(0.5, 2)), Custom(**custom(count=100))],
        [group("anchored", 100, price_band=(0.5, 2)), group("cobb-douglas", 100)],
        {},
    ),
    "with comparisons": (
        [agents(TANH, 200)],
        [group("interdependent", 200, comparison="tanh")],
        {"comparisons": FAR},
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_built_in_kind_written_as_a_utility_reads_the_same(name):
    own, built_in, keys = TWINS[name]
    totals = [sum(g.count for g in own)] * 2
    wanted = read(built_in, totals, 0.003, **keys)
    assert_reads(read(own, totals, 0.006, **keys), wanted.values, errors(wanted))


@pytest.mark.parametrize("method", ["simulated", "balance"])
@pytest.mark.parametrize("replica", [0, 1], ids=["equal start", "unequal start"])
def test_savers_read_their_formula(method, replica):
    reading = read([savers(0.5)], (1000, 500), 0.005, replica, meter={"method": method})
    assert_reads(reading, [2, 2])


def test_savers_have_their_own_moments():
    """The variance is (1 - s) / (1 + 2 s), less about 1 / N of it as the total is fixed."""
    made = economy([savers(0.5, 4000)], (4000, 4000))
    made.trade(100_000)
    variances = made.snapshots(60, 16_000)[..., 0].var(axis=1)
    assert abs(variances.mean() - 0.25) < 4 * variances.std() / np.sqrt(len(variances))


@pytest.mark.long
def test_a_run_of_savers_finds_half_the_variance_that_s_predicts(tmp_path):
    grid = {"M": [350, 500, 700, 1000], "G1": 500}
    keys = small(
        agents=[custom(SAVERS, 500, keep=0.5)],
        grid=grid,
        vary={"agents.0.parameters.keep": [0.25, 0.5]},
    )
    for result, keep in zip(run(tmp_path, keys).results, (0.25, 0.5), strict=True):
        found = result.summary["fluctuations"]
        assert abs(found["ratio"] - 1 / (1 + 2 * keep)) < 4 * found["ratio_err"] < 0.1


def test_savers_of_a_half_end_twice_as_rich_in_contact():
    economies = [Encounters((savers(keep, 100),), 1) for keep in (0.5, 0.0)]
    totals, errors = joined(economies, [np.full(2, 150.0)] * 2, [0], 0.005, 1e8)
    assert (np.abs(totals[:, 0] - [200, 100]) < 4 * errors[:, 0]).all()


def test_each_economy_in_contact_has_its_own_average():
    """Herding agents, with nu = 1 / g + g, come to rest with Cobb-Douglas ones, with 3 / g."""
    economies = [
        Encounters((agents(HERDING, 200),), 1),
        Encounters((group("cobb-douglas", 200),), 1),
    ]
    starts = [np.array([200.0, 60.0]), np.array([200.0, 280.0])]  # at rest, g is 0.5 and 1.2
    totals, errors = joined(economies, starts, [1], 0.01, 1e8)
    assert abs(totals[0, 0] - 100) < 4 * errors[0, 0] + 1  # and a term of order 1 / N


@pytest.mark.long
def test_herding_reads_its_formula_and_is_refuted_where_it_rises(tmp_path):
    def measured(name, levels):
        keys = small(agents=[custom(HERDING, 200)], grid={"M": 200, "G1": levels})
        return run(tmp_path / name, keys)

    low, high = measured("low", [50, 70, 100, 140]), measured("high", [280, 400, 560, 800])
    for result in (low, high):
        g, readings = result.readings["G1"] / 200, result.readings
        assert (abs(readings["nu1"] - 1 / g - g) < 4 * readings["nu1_err"]).all()
    assert (low.summary["concave"], high.summary["concave"]) == (True, False)
    assert high.summary["verdict"] == "refuted"


def test_a_reading_does_not_depend_on_the_task_before():
    job = ReadingJob(
        0,
        Encounters((agents(HERDING, 100), agents(ANCHORED, 100)), 1),
        Simulated().sampler(None),
        0,
        1e9,
    )
    first, second = (
        ReadingTask((200.0, g), Series.alternating(0, 2.0), 0, 0.05) for g in (100.0, 400.0)
    )
    actor = Actor()
    first.run(job, actor)
    assert (second.run(job, actor).values == second.run(job, Actor()).values).all()


def test_zero_utility_traps_no_one():
    """No pair can take the first agent's fortune under the cap, so it must pass on in parts."""
    source = SAVERS.replace(">= keep * before[0]", "< 2 + keep * before[0]")
    made = economy([agents(source, 50, parameters={"keep": 0.01})], (25, 50))
    made.holdings[:, 0] = [20.1, *[0.1] * 49]
    assert not made.configuration.groups[0].admits(made.holdings)[0]
    made.trade(5000)
    assert made.holdings[:, 0].max() < 2.1
    assert made.configuration.groups[0].admits(made.holdings).all()


@pytest.mark.parametrize(
    ("arguments", "parameters", "taken"),
    [
        ("x, average, before, neighbours", {}, ("before", "neighbours", "average")),
        ("x, *, before, average=1.0", {}, ("before",)),
        ("x, before, neighbours", {"neighbours": 2.0, "before": 1.0}, ()),
        ("before", {}, ()),
    ],
)
def test_an_argument_with_a_value_is_an_ordinary_parameter(arguments, parameters, taken):
    made = agents(f"raise SystemExit\ndef log_utility({arguments}): ...", parameters=parameters)
    assert made.surroundings == taken  # read without running the file
    assert made.conditional(1) == bool(taken) != Encounters((made,), 1).reversible
    assert made.reach == ("neighbours" in taken)


def watching(comparisons, source=TANH, **keys):
    return small(agents=[custom(source, 6) | keys], economy={"comparisons": comparisons})


PAIRS = [[0, 3], [1, 4], [2, 5]]
BAD = [
    (watching(PAIRS[:2]), "economy.comparisons: agent 2 has no one to watch"),
    (watching([*PAIRS, [0, 6]]), "economy.comparisons: there is no agent 6"),
    (watching(PAIRS, HERDING), "economy.comparisons: no agent watches its neighbours"),
    (watching([[k, 5] for k in range(5)]), "agent 0 cannot reach agent 5"),
    (watching(None, HERDING, neighbours=4), "agents.0.neighbours: own.py:log_utility watches no"),
    (watching(None, neighbours=4), "use at least 7 agents"),
]


@pytest.mark.parametrize(("keys", "words"), BAD, ids=[words[-30:] for _, words in BAD])
def test_bad_comparisons(keys, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.Spec(**keys)
