"""Agents who differ. Tolerances are 4 standard errors."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sweep
from actors.economies.pairwise import Encounters
from sweep.schedule.plan import job_of
from sweep.spec.identity import identity
from sweep.spec.schema import configuration_of
from tests.actors.kinds.test_conditional import assert_reads
from tests.helpers import COBB_DOUGLAS_SOURCE, custom, group, joined, read, run, small, write_spec
from validation.utilities import SAVERS

KEEP = np.linspace(0, 0.95, 1000)
PEOPLE = pd.DataFrame({"eta": np.geomspace(0.5, 9, 200), "alpha": np.linspace(6, 1, 200)})


def tabled(table, source=None, **keys):
    if source is None:
        return {"kind": "cobb-douglas", "table": table} | keys
    return {
        "kind": "custom",
        "log_utility": "own.py:log_utility",
        "source": source,
        "table": table,
    } | keys


def spec(*groups):
    return sweep.Spec(**small(agents=list(groups)))


@pytest.mark.parametrize("replica", [0, 1], ids=["equal start", "unequal start"])
def test_a_thousand_savers_who_differ(replica):
    groups = spec(tabled(pd.DataFrame({"keep": KEEP}), SAVERS)).agents
    assert_reads(read(groups, (1000, 1000), 0.0035, replica, 1e7), [np.mean(1 / (1 - KEEP)), 1])


@pytest.mark.parametrize("method", ["simulated", "balance"])
def test_tables_of_exponents_and_of_parameters_among_other_groups(method):
    powers = np.linspace(0, 5, 100)
    groups = spec(
        {"kind": "cobb-douglas", "count": 100},
        tabled({"power": powers}, COBB_DOUGLAS_SOURCE),
        tabled(PEOPLE),
    ).agents
    values = (300 + (powers + 1).sum() + PEOPLE.sum().to_numpy()) / [400, 800]
    assert_reads(read(groups, (400, 800), 0.01, meter={"method": method}), values)


def test_a_table_in_contact_with_an_economy_of_more_goods():
    economies = [
        configuration_of(spec(tabled(PEOPLE))),
        Encounters((group("cobb-douglas", 200),), 2),
    ]
    starts = [np.full(2, 200.0), np.full(3, 200.0)]
    totals, errors = joined(economies, starts, [0], 0.005, 1e8)
    assert abs(totals[0, 0] - 400 / (1 + 3 / PEOPLE["eta"].mean())) < 4 * errors[0, 0]


@pytest.mark.long
def test_a_run_keeps_its_table_and_its_exact_answer(tmp_path):
    named = PEOPLE.assign(name="x").rename(columns={"eta": "Eta"})
    named.to_csv(tmp_path / "people.csv", sep=";", decimal=",")
    keys = small(agents=[tabled("people.csv")], grid={"M": [100, 200, 400], "G1": 100})
    path, out = write_spec(tmp_path / "spec.toml", keys), tmp_path / "out"
    entropy = sweep.run(path, out, progress=False).entropy
    assert np.ptp(entropy["S_exact"] - PEOPLE["eta"].sum() * np.log(entropy["M"])) < 1e-6
    assert (abs(entropy["S"] - entropy["S_exact"]) <= 4 * entropy["S_err"]).all()

    (tmp_path / "people.csv").unlink()
    same = identity(sweep.Spec(**keys | {"agents": [tabled(PEOPLE[["alpha", "eta"]])]}))
    assert identity(sweep.load(out).spec) == identity(sweep.Spec.read(out / "spec.toml")) == same
    with pytest.raises(sweep.InputError, match=r"agents\.0\.table"):
        run(out, keys | {"agents": [tabled(PEOPLE.replace(6.0, 6.001))]})


def test_a_table_travels_with_its_job_and_its_variants():
    made = spec(tabled({"keep": KEEP}, SAVERS))
    assert pickle.loads(pickle.dumps(job_of(made))).configuration.groups == made.agents
    assert sweep.Spec(**made.to_dict()) == made


def test_what_a_table_says_of_itself():
    configuration = configuration_of(spec(tabled({"alpha1": [1, 2, 2]}, eta=4)))
    (agents,) = configuration.groups
    assert (configuration.preferences.alike, configuration.reversible, agents.factored) == (
        False,
        True,
        False,
    )
    members = [(g.count, *g.exponents(1)) for g in agents.members(1)]
    assert members == [(1, 4, 1), (2, 4, 2)]
    source = "def log_utility(x, average):\n    return average * x[0]"
    assert configuration_of(spec(tabled({"average": [1, 2]}, source))).reversible


BAD = [
    (tabled(PEOPLE, count=100), "count: it is 100 but the table has 200 rows"),
    (tabled({"eta": [1, np.nan]}), "table: row 1: eta is blank"),
    (tabled({"eta": [1, 0]}), "table: eta is 0 for agent 1"),
    (tabled({"eta": [1, 2], "alpha": [1]}), "table: its columns"),
    (tabled({"alpha2": [1, 2]}), "table: the grid has no G2"),
    (tabled({"thrift": [1, 2]}, SAVERS), "keep"),
    (tabled(PEOPLE, eta=2), "eta: the table has it too"),
    (tabled([1, 2]), "table: got a list"),
    (tabled("absent.csv"), "absent.csv"),
    (tabled(PEOPLE, kind="anchored"), "table: only cobb-douglas, custom and rule"),
    (custom(SAVERS, 2, keep=0.5) | {"table": {"keep": [0, 1]}}, "keep: the table has it too"),
]


@pytest.mark.parametrize(("keys", "words"), BAD, ids=[words for _, words in BAD])
def test_a_bad_table_gets_one_line(keys, words):
    with pytest.raises(sweep.InputError, match=rf"^agents\.0\..*{words}.*$"):
        spec(keys)
