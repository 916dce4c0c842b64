"""Folders that commit e59bd8a wrote open whole, resume and extend. Never make them again."""

import json
import re
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.upgrading.format_1 import fault_of
from tests.helpers import ROOT, assert_opens_with, command, contents, kept

FINISHED = ["mixture", "custom", "family/agents.0.eta=2.3000000000000003"]


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(ROOT / "tests/released/format-1", tmp_path / "format-1")


@pytest.mark.parametrize("name", [*FINISHED, "table"])
@pytest.mark.filterwarnings("ignore:.* has the verdict")
def test_a_folder_opens_whole_and_unchanged(samples, name):
    folder, before = samples / name, contents(samples)
    result = sweep.load(folder)
    for path in folder.glob("*.parquet"):
        table = pd.read_parquet(path)
        assert_frame_equal(getattr(result, path.stem)[table.columns], table)
    assert_opens_with(json.loads((folder / "summary.json").read_text()), result.summary)
    assert re.search("Path independence +holds", repr(result))
    assert result.name in result._repr_html_()
    assert result.predict(**result.summary["reference"])["S"] == 0
    again = sweep.analyse(folder).readings
    assert_frame_equal(again[result.readings.columns], result.readings)
    assert contents(samples) == before


@pytest.mark.parametrize("name", [*FINISHED, "unfinished"])
@pytest.mark.long
def test_a_run_resumes_and_extends(samples, name):
    folder = samples / name
    parts, old = contents(folder / "parts"), kept(folder)
    assert sweep.run(folder / "spec.toml", folder).unsound.empty
    assert sweep.run(folder / "spec.toml", folder, replicas=3).unsound.empty
    assert parts.items() <= contents(folder / "parts").items()
    taken = kept(folder, checks=False).query("meter_exponent == 2")
    assert len(taken) == 12
    assert set(old.query("meter_exponent == 2")["beta"]) < set(taken["beta"])


@pytest.mark.long
def test_a_custom_utility_resumes_from_the_users_own_file(samples, monkeypatch):
    """Its `before` has a default, which makes it an ordinary parameter."""
    keys = sweep.load(samples / "custom").spec.to_dict()
    (samples / "hoarder.py").write_text(keys["agents"][0].pop("source"))
    monkeypatch.chdir(samples)
    readings = sweep.load("custom").readings
    assert_frame_equal(sweep.run(sweep.Spec(**keys), "custom").readings[readings.columns], readings)


def test_an_unfinished_run_gives_what_it_has(samples):
    statuses = sweep.load(samples / "unfinished").readings["status"]
    assert sorted(statuses.str.partition(":")[0]) == ["ok", "pending", "pending", "pending"]
    assert "Stopped" in command("status", samples / "unfinished").stdout


@pytest.mark.long
def test_a_family_opens_and_extends(samples):
    family = sweep.load(samples / "family")
    table = pd.read_parquet(samples / "family/variants.parquet")
    assert_frame_equal(family.table[table.columns], table)
    assert "family" in repr(family)
    keys = family.results[0].spec.to_dict() | {"name": "family"}
    wider = sweep.Spec(**keys | {"vary": {"agents.0.eta": [2, 2.3000000000000003, 3]}})
    results = sweep.run(wider, samples / "family").results
    assert len(list(samples.glob("family/*/run.json"))) == 3
    for old, new in zip(family.results, results, strict=False):
        assert_frame_equal(new.readings[old.readings.columns], old.readings)


WRONG = "drew encounters wrongly where an exponent of 3.1 met one of 1"


def test_wrong_draws_are_named_on_every_use(samples, caplog, tmp_path):
    """Its eta reads 1.67 for 2.05. The sample lacks only its figures and report."""
    folder = samples / "wrong-draws"
    for use in (
        lambda: sweep.load(folder),
        lambda: sweep.analyse(folder, tmp_path / "again"),
        lambda: sweep.load(tmp_path / "again"),
    ):
        caplog.clear()
        result = use()
        assert WRONG in caplog.text
        assert WRONG in repr(result).splitlines()[0]
        assert result.summary["verdict"] == "undecided"
        assert len(result.readings) == 4
        assert result.unsound.empty
    with pytest.warns(UserWarning, match="known to be unreliable"):
        result.predict(M=150, G1=150)
    assert WRONG in command("status", folder).stdout


def test_new_readings_are_not_pooled_with_wrong_ones_unannounced(samples, caplog):
    folder = samples / "wrong-draws"
    result = sweep.run(folder / "spec.toml", folder, replicas=3)
    assert "New readings will be pooled with the wrong ones" in caplog.text
    assert WRONG in result.summary["verdict_sentence"]
    assert WRONG in (folder / "report.html").read_text("utf-8")
    caplog.clear()
    fresh = sweep.run(folder / "spec.toml", samples / "fresh")
    assert (fresh.summary["verdict"], caplog.text) == ("supported", "")


@pytest.mark.parametrize(
    ("agents", "meter", "wrong"),
    [
        ([{"eta": 3.1}, {"eta": 1}], 2.0, True),
        ([{"eta": 3.1}, {"alpha": 1}], 2.0, False),
        ([{"eta": 2.5}, {"eta": 1}], 2.0, False),
        ([{"eta": 3.1}], 1.0, True),
        ([{"kind": "satiable"}, {"alpha": 1.3}], 2.0, True),
        ([{"kind": "satiable", "eta": 1.3}], 2.0, False),
        ([{"kind": "substitutes", "alpha": 3.6}], 2.0, True),
        ([{"kind": "complements", "alpha": 1.8}], 2.0, True),
        ([{"kind": "complements"}, {"kind": "substitutes"}], 2.0, False),
    ],
)
def test_which_economies_were_drawn_wrongly(agents, meter, wrong):
    groups = [{"kind": "cobb-douglas", "count": 9} | keys for keys in agents]
    spec = sweep.Spec(agents=groups, grid={"M": 99, "G1": 99, "G2": 99}, meter={"exponent": meter})
    assert bool(fault_of(spec)) == wrong
