"""Folders that commit 77b7788 wrote open whole, resume and extend. Never make them again.

`format-2/sources` holds the files that they were measured from.
"""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.spec.identity import identity
from sweep.upgrading.format_2 import upgraded
from tests.helpers import ROOT, assert_opens_with, contents, kept
from tests.models import modelled
from tests.own_code import cell, write

RUNS = ["model", "table", "script"]


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(ROOT / "tests/released/format-2", tmp_path / "format-2")


def run_again(samples, name, replicas):
    """As its author would, from their own files. Gives the error, if there is one."""
    if name == "script":
        line = [sys.executable, "script.py", samples / name, str(replicas)]
        done = subprocess.run(line, cwd=samples / "sources", capture_output=True, text=True)
        return done.stderr if done.returncode else None
    try:
        sweep.run(samples / f"sources/{name}.toml", samples / name, replicas=replicas)
    except sweep.InputError as error:
        return str(error)


@pytest.mark.parametrize("name", [*RUNS, "analysis"])
def test_a_folder_opens_whole_and_unchanged(samples, name):
    folder, before = samples / name, contents(samples)
    result = sweep.load(folder)
    for path in folder.glob("*.parquet"):
        assert_frame_equal(getattr(result, path.stem), pd.read_parquet(path))
    then = json.loads((folder / "summary.json").read_text())
    if name in ("model", "script"):  # neither is known to have detailed balance
        assert repr(result).startswith("Undecided: this run lacks the check with a tilted meter.")
        then = {key: x for key, x in then.items() if not key.startswith("verdict")}
    assert_opens_with(then, result.summary)
    assert result.summary["verdict_sentence"] in repr(result)
    assert result.name in result._repr_html_()
    assert result.predict(**result.summary["reference"])["S"] == 0
    again = sweep.analyse(folder)
    assert_frame_equal(again.readings, result.readings)
    assert again.summary["verdict"] == result.summary["verdict"]
    if name in RUNS:
        errors = ["gini_err", "variance_err"]  # which now cover the scatter between replicas
        assert_frame_equal(*(x.holdings.drop(columns=errors) for x in (again, result)))
        assert (again.holdings[errors] >= 0.999999 * result.holdings[errors]).all(axis=None)
    assert contents(samples) == before


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.long
def test_a_run_resumes_and_extends_from_its_authors_files(samples, name):
    folder = samples / name
    parts, old = contents(folder / "parts"), kept(folder, checks=False)
    assert run_again(samples, name, replicas=2) is None
    assert kept(folder, checks=False)[old.columns].equals(old)
    assert run_again(samples, name, replicas=3) is None
    assert parts.items() < contents(folder / "parts").items()
    taken = kept(folder, checks=False)
    assert (len(taken), set(taken["status"])) == (12, {"ok"})
    assert set(old["beta"]) < set(taken["beta"])


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.long
def test_a_run_resumes_from_the_spec_in_its_folder(samples, name):
    shutil.rmtree(samples / "sources")
    readings = sweep.load(samples / name).readings
    assert_frame_equal(sweep.run(samples / name / "spec.toml", samples / name).readings, readings)


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("model", "gifts.py", "- gifts", "- 1.0 * gifts"),
        ("model", "rules.py", "share * rng", "share / 2 * rng"),
        ("model", "share.txt", "1.0", "0.5"),
        ("table", "people.csv", "1.125", "1.25"),
        ("script", "script.py", "KEEP = 0.5", "KEEP = 0.4"),
    ],
)
def test_an_edit_is_refused(samples, name, file, old, new):
    path, before = samples / "sources" / file, contents(samples / name)
    path.write_text(path.read_text().replace(old, new))
    assert "holds a different run" in run_again(samples, name, replicas=3)
    assert contents(samples / name) == before


WRITTEN_OUT = {
    "closure": (
        "def make(a): return lambda h: a * h[0]\nf = make(7)",
        "from __future__ import annotations\na = 7\n\ndef function(h):\n    return a * h[0]\n",
    ),
    "class": (
        "import numpy as np\nA = np.array([7.0])\nclass function:\n b: int = 1\n"
        " def get(self,\n  c=2): return (A +\n  self.b)\nf = function",
        "from __future__ import annotations\nimport numpy as _numpy\n"
        "A = _numpy.array([7.0], 'float64')\nclass function:\n    b: int = 1\n"
        "    def get(self, c=2):\n        return A + self.b\nfunction.b = 1\n",
    ),
    "instance": (
        "from dataclasses import dataclass\n@dataclass\nclass P:\n a: float = 1\n"
        "p = P(7)\nf = lambda: p.a",
        "import copy as _copy\nimport copyreg as _copyreg\nimport dataclasses as _dataclasses\n"
        "dataclass = _dataclasses.dataclass\n@dataclass\nclass P:\n    a: float = 1\nP.a = 1\n"
        "p = _copy._reconstruct(None, None, _copyreg.__newobj__, (P, ), {'a': 7}, None, None)\n"
        "def function():\n    return p.a\n",
    ),
}


@pytest.mark.parametrize("name", WRITTEN_OUT)
def test_a_live_object_is_matched_with_the_text_that_it_was_written_out_as(name):
    text, written = WRITTEN_OUT[name]
    then = sweep.Spec(**modelled(source=written, model="__main__.py:function"))
    for live, same in (
        (text, True),
        (text.replace("7", "8"), False),
        (text.replace("*", "+"), "*" not in text),
    ):
        now = sweep.Spec(**modelled() | {"economy": {"model": cell(live)}})
        assert (upgraded(identity(then), then, now, identity(now)) == identity(now)) == same


@pytest.mark.parametrize(("setting", "same"), [("", True), ("dials.T['a'] = 2", False)])
def test_a_setting_that_format_2_lost_is_a_difference(tmp_path, monkeypatch, setting, same):
    """It wrote out the numbers of a user's module, and took all else from the module's file."""
    write(tmp_path, {"dials.py": "X, T = 1, {'a': 1}"})
    monkeypatch.syspath_prepend(tmp_path)
    written = "import dials as dials\ndials.X = 7\ndef f():\n    return dials.X * dials.T['a']\n"
    then = sweep.Spec(**modelled(source=written, model="__main__.py:f"))
    live = cell(f"import dials\ndials.X = 7\n{setting}\ndef f(): return dials.X * dials.T['a']")
    now = sweep.Spec(**modelled() | {"economy": {"model": live}})
    del sys.modules["dials"]
    assert (upgraded(identity(then), then, now, identity(now)) == identity(now)) == same


def test_a_value_that_reaches_a_class_unseen_is_not_taken_to_be_the_same():
    text = (
        "A = frozenset([{}])\n\nclass f:\n    a = A\n\n    def get(self):\n        return self.a\n"
    )
    then = sweep.Spec(**modelled(source=text.format(7), model="__main__.py:f"))
    now = sweep.Spec(**modelled() | {"economy": {"model": cell(text.format(8))}})
    assert upgraded(identity(then), then, now, identity(now)) != identity(now)
