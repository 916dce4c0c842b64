"""Folders that commit 1744aac wrote open whole, resume and extend. Never make them again.

`format-3/sources` holds the files that they were measured from. `experiment` was done on `meters`.
Its figures are left out, both as files and from its report.
"""

import json
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from tests.helpers import ROOT, assert_opens_with, command, contents

SAMPLES = ROOT / "tests/released/format-3"
MEMBERS = ["family/agents.0.count=50", "family/agents.0.count=100"]
RUNS = ["reweighted", "meters", *MEMBERS]
# That release did not test time reversal. The other runs have detailed balance, so stay supported.
UNCHECKED = dict.fromkeys(["reweighted", "recorded"], "of time reversal")
CORRECTED = ("verdict", "verdict_sentence", "next_step", "notes")
QUIET = {"figures": False, "progress": False, "workers": 1}


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "format-3")


def assert_as_released(result, name, **tolerance):
    """Every table that the sample has. Later releases may add columns."""
    paths = list((SAMPLES / name).glob("*.parquet"))
    assert paths
    for path in paths:
        table = pd.read_parquet(path)
        assert_frame_equal(getattr(result, path.stem)[table.columns], table, **tolerance)


def summary_of(name):
    return json.loads((SAMPLES / name / "summary.json").read_text())


def assert_same_findings(result, name, verdict="supported"):
    """Of an analysis that is made anew, and so may be worded and rounded differently."""
    then, now = summary_of(name), result.summary
    assert_as_released(result, name)
    assert (then["verdict"], now["verdict"]) == ("supported", verdict)
    assert then["outcomes"].items() <= now["outcomes"].items()


def assert_only_checks_are_added(samples, parts):
    assert parts.items() < parts_of(samples).items()
    for path in parts_of(samples).keys() - parts.keys():
        assert pd.read_parquet(path)["replica"].min() > 2**30


def parts_of(folder):
    return {path: data for path, data in contents(folder).items() if path.parent.name == "parts"}


@pytest.mark.parametrize("name", [*RUNS, "recorded"])
def test_a_folder_opens_whole_and_unchanged(samples, name, caplog):
    before, result = contents(samples), sweep.load(samples / name)
    assert_as_released(result, name, check_exact=True)
    then, verdict = summary_of(name), "undecided" if name in UNCHECKED else "supported"
    same = {key: x for key, x in then.items() if key not in CORRECTED}
    assert_opens_with(same, result.summary)
    assert result.summary["verdict"] == verdict
    assert f"lacks the check {UNCHECKED.get(name, 'with a tilted meter')}" in repr(result)
    assert result.summary["verdict_sentence"] in repr(result)
    assert result.name in result._repr_html_()
    assert result.predict(**result.summary["reference"])["S"] == 0
    assert_same_findings(sweep.analyse(samples / name), name, verdict)
    assert (contents(samples), caplog.text) == (before, "")


def test_a_family_opens_whole(samples):
    family, table = sweep.load(samples / "family"), SAMPLES / "family/variants.parquet"
    assert_frame_equal(family.table[pd.read_parquet(table).columns], pd.read_parquet(table))
    assert family.settings == [{"agents.0.count": 50}, {"agents.0.count": 100}]
    assert family.extensivity.holds
    assert "2 supported" in repr(family)
    for result, name in zip(family.results, MEMBERS, strict=True):
        assert_as_released(result, name, check_exact=True)


def test_the_command_analyses_a_folder_again(samples, tmp_path):
    done = command("analyse", samples / "reweighted", "--out", tmp_path / "again", "--no-figures")
    assert (done.returncode, done.stdout.partition(":")[0]) == (0, "Undecided"), done.stderr
    assert_same_findings(sweep.load(tmp_path / "again"), "reweighted", "undecided")


def test_snapshots_are_analysed_again_into_their_folder(samples):
    """Another burn-in keeps other snapshots, so the values may move, by under a standard error."""
    options = "--holdings", "Coins", "--out", samples / "recorded", "--no-figures"
    done = command("analyse", samples / "sources/snapshots.parquet", *options)
    assert done.returncode == 0, done.stderr
    result, then = (sweep.load(folder / "recorded") for folder in (samples, SAMPLES))
    assert set(then.readings) <= set(result.readings)
    assert_frame_equal(*(x.readings[["M", "status", "runs"]] for x in (result, then)))
    assert (abs(result.readings["beta"] - then.readings["beta"]) < then.readings["beta_err"]).all()
    changed = summary_of("recorded")["outcomes"].items() - result.summary["outcomes"].items()
    assert changed <= {("one law", "holds")}  # its power is at the edge of what counts as a test
    assert result.summary["reweighting"]["p_value"] > 0.01
    assert result.summary["verdict"] == "undecided"
    assert result.summary["outcomes"]["time reversal"] == "inconclusive"  # three trades to a step


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("reweighted", "4 of 6 readings"),
        ("family", "11 of 14 readings"),
        ("experiment", "16 replicas"),
    ],
)
def test_the_status_counts_the_checks_that_are_lacking(samples, name, words):
    done = command("status", samples / name)
    assert (done.returncode, done.stdout.endswith("Finished.\n")) == (0, name == "experiment")
    assert words in done.stdout


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.long
def test_a_run_gains_its_checks_from_the_spec_in_its_folder(samples, name):
    shutil.rmtree(samples / "sources")
    parts = parts_of(samples)
    assert_same_findings(sweep.run(samples / name / "spec.toml", samples / name, **QUIET), name)
    assert_only_checks_are_added(samples, parts)


@pytest.mark.parametrize("name", ["reweighted", "meters", "family"])
@pytest.mark.long
def test_a_run_gains_its_checks_from_its_authors_files(samples, name):
    parts = parts_of(samples)
    found = sweep.run(samples / f"sources/{name}.toml", samples / name, **QUIET)
    results = zip(found.results, MEMBERS, strict=True) if name == "family" else [(found, name)]
    for result, folder in results:
        assert_same_findings(result, folder)
    assert_only_checks_are_added(samples, parts)


@pytest.mark.parametrize(
    ("name", "grid", "points"),
    [("reweighted", "M = [60, 120, 180]", 3), ("meters", "M = [50, 200, 400]", 6)],
)
@pytest.mark.long
def test_a_run_extends_by_its_new_points_alone(samples, name, grid, points):
    spec, folder = samples / f"sources/{name}.toml", samples / name
    spec.write_text(spec.read_text().replace(grid.rpartition(",")[0] + "]", grid))
    parts, old = parts_of(folder), pd.read_parquet(folder / "parts")
    result = sweep.run(spec, folder, **QUIET)
    assert list(result.readings["status"]) == ["ok"] * points
    assert result.entropy["S"].notna().all()
    assert parts.items() < parts_of(folder).items()
    new = pd.concat(map(pd.read_parquet, parts_of(folder).keys() - parts.keys()))
    assert set(new.query("replica < 2 ** 30")["M"]).isdisjoint(old["M"])
    assert set(old) <= set(new)


@pytest.mark.long
def test_a_family_extends_by_a_replica_and_a_variant(samples):
    spec, parts = samples / "sources/family.toml", parts_of(samples)
    spec.write_text(spec.read_text().replace("[50, 100]", "[50, 100, 150]"))
    family = sweep.run(spec, samples / "family", replicas=3, **QUIET)
    assert list(family.table["agents.0.count"]) == [50, 100, 150]
    assert list(family.table["unsound_points"]) == [0, 0, 0]
    assert parts.items() < parts_of(samples).items()
    for name in MEMBERS:
        new = pd.concat(map(pd.read_parquet, parts_of(samples / name).keys() - parts.keys()))
        assert list(new.query("replica < 2 ** 30")["replica"]) == [2] * 4


def test_an_edited_model_is_refused(samples):
    path, before = samples / "sources/market.py", contents(samples / "reweighted")
    path.write_text(path.read_text().replace("self.random.random()", "0.5"))
    with pytest.raises(sweep.InputError, match="holds a different run"):
        sweep.run(samples / "sources/reweighted.toml", samples / "reweighted", **QUIET)
    assert contents(samples / "reweighted") == before


def test_an_experiment_opens_whole_and_unchanged(samples):
    before, done = contents(samples), sweep.load(samples / "experiment")
    assert isinstance(done, sweep.Experiment)
    assert_as_released(done, "experiment", check_exact=True)
    assert summary_of("experiment").items() <= done.summary.items()
    assert done.summary["sentences"][0] in repr(done)
    assert "meters" in done._repr_html_()
    assert contents(samples) == before


@pytest.mark.long
def test_an_experiment_resumes_with_no_replica_run_again(samples):
    def written():  # one that ran again would have the same bytes
        return {path: path.stat().st_mtime_ns for path in samples.glob("experiment/replicas/*")}

    before, steps = written(), samples / "sources/squeeze.toml"
    done = sweep.experiment(
        samples / "meters", steps, at={"M": 100, "G1": 100}, out=samples / "experiment"
    )
    assert (len(before), written()) == (16, before)
    assert_as_released(done, "experiment")
    assert done.summary["agrees"] is True
    assert done.summary["p_value"] == pytest.approx(summary_of("experiment")["p_value"])
