"""Folders that commit 4802cfc wrote open whole, resume and extend. Never make them again.

`format-4/sources` holds the files that they were measured from.
"""

import json
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from tests.helpers import ROOT, assert_opens_with, contents

SAMPLES = ROOT / "tests/released/format-4"
MEMBERS = sorted(f"search/{path.parent.name}" for path in SAMPLES.glob("search/*/run.json"))
QUIET = {"figures": False, "progress": False, "workers": 1}


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "format-4")


def parts_of(folder):
    return {path: data for path, data in contents(folder).items() if path.parent.name == "parts"}


def assert_as_released(result, name, **tolerance):
    """Every table that the sample has. Later releases may add columns."""
    paths = list((SAMPLES / name).glob("*.parquet"))
    assert paths
    for path in paths:
        table = pd.read_parquet(path)
        assert_frame_equal(getattr(result, path.stem)[table.columns], table, **tolerance)


@pytest.mark.parametrize("name", ["banded", "model", "steered", *MEMBERS])
def test_a_folder_opens_whole_and_unchanged(samples, name, caplog):
    before, result = contents(samples), sweep.load(samples / name)
    assert_as_released(result, name, check_exact=True)
    then = json.loads((SAMPLES / name / "summary.json").read_text())
    assert result.summary["verdict_sentence"].startswith(then.pop("verdict_sentence"))
    assert_opens_with(then, result.summary)
    assert ("exempt" in result.summary["verdict_sentence"]) == (name == "banded")
    assert (contents(samples), caplog.text) == (before, "")


def test_a_search_opens_whole(samples):
    search = sweep.load(samples / "search")
    for name, table in (("variants", search.table), ("boundary", search.boundary)):
        then = pd.read_parquet(SAMPLES / f"search/{name}.parquet")
        assert_frame_equal(table[then.columns], then)


@pytest.mark.parametrize("name", ["banded", "model", "steered", "search"])
@pytest.mark.long
def test_a_folder_resumes_from_its_own_spec_and_gains_only_checks(samples, name):
    parts = parts_of(samples)
    found = sweep.run(samples / name / "spec.toml", samples / name, **QUIET)
    assert parts.items() <= parts_of(samples).items()
    for path in parts_of(samples).keys() - parts.keys():
        assert pd.read_parquet(path)["replica"].min() > 2**30
    if name != "search":
        assert_as_released(found, name)


def test_a_banded_run_extends_with_its_exempt_meter(samples):
    parts, folder = parts_of(samples), samples / "banded"
    result = sweep.run(folder / "spec.toml", folder, replicas=3, **QUIET)
    assert parts.items() < parts_of(samples).items()
    assert result.summary["exempt_meter"]
    assert "exempt" in (folder / "report.html").read_text()
    assert (result.readings["beta"] * result.readings["M"] / 100).between(1.8, 1.9).all()


def test_the_spec_that_made_a_banded_run_is_now_refused_by_the_key(samples):
    before = contents(samples)
    with pytest.raises(sweep.InputError, match=r"meter\.price_limits is false there but true here"):
        sweep.run(samples / "sources/banded.toml", samples / "banded", **QUIET)
    assert contents(samples) == before
