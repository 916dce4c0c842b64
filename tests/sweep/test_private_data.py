"""A folder has the names and digests of the data that its code opens, and never the content."""

import base64
import functools
import hashlib
import json
import math
import re
import shutil
import sys
import tomllib

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from actors.code import aside
from actors.code.copies import place_of
from actors.code.live import carry
from actors.code.private import keep_aside
from sweep.spec.identity import identity, key_of
from sweep.spec.options import try_out, with_data
from sweep.spec.saved import saved, shown, without_paths
from tests.helpers import ROOT, contents, small, write_spec
from tests.models import modelled, savers
from tests.own_code import called, cell, code_of, write

SECRET = "respondent-0417"
QUIET = {"figures": False, "progress": False, "workers": 1}
HERE = "from pathlib import Path\nHERE = Path(__file__).parent\n"


def holders(folder, text=SECRET):
    """The files that have the text, even in base 64 or in a table."""
    found = set()
    for path, data in contents(folder).items():
        if path.suffix == ".parquet":
            data = pd.read_parquet(path).to_csv().encode()
        for packed in re.findall(rb"base64:([\w+/]+=*)", data):
            data += base64.b64decode(packed)
        if text.encode() in data:
            found.add(path.name)
    return found


def study(root, made="pass", stepped="pass", **economy):
    """A spec of a model with a module, a survey beside it and a binary key elsewhere."""
    opens = "(HERE / 'survey.csv').read_text(), (HERE / '../keys/key.bin').read_bytes()"
    files = {
        "study/m.py": f"{HERE}import helper\n" + savers(f"{opens}; {made}", stepped),
        "study/helper.py": "A_MODULE = 1",
        "study/survey.csv": SECRET,
        "keys/key.bin": b"\0" + SECRET.encode(),
    }
    write(root, files)
    keys = modelled(count=50) | {"run": {"precision": 0.1, "replicas": 1}}
    keys["economy"] = {"model": f"{root}/study/m.py:Model"} | economy
    return write_spec(root / "study/spec.toml", keys)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    root = tmp_path_factory.mktemp("private")
    (root / "unused").mkdir()
    write(root, {"study/late.txt": SECRET, "study/keys.py": f"KEY = {SECRET!r}"})
    late = "if self.steps == 50: (HERE / 'late.txt').read_text()"
    given = {"parameters": {"survey": str(root / "study/survey.csv")}, "warmup": 60}
    spec = study(root, "(HERE / 'keys.py').read_text()", late, **given)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "unused")
        return root, sweep.run(spec, root / "out", **QUIET)


@pytest.mark.long
def test_a_folder_has_the_code_and_only_digests_of_the_data(measured):
    root, _ = measured
    digest = hashlib.sha256(SECRET.encode()).hexdigest()
    assert holders(root / "out") == holders(root / "out", str(root / "unused")) == set()
    for text in (digest, "survey.csv", "key.bin", "late.txt", "keys.py"):
        assert holders(root / "out", text) == {"spec.toml", "run.json", "report.html"}
    for text in ("A_MODULE", "import helper", str(root)):
        assert holders(root / "out", text) == {"spec.toml", "run.json"}


@pytest.mark.long
def test_its_own_spec_repeats_it_and_sends_the_data_to_workers(measured, tmp_path):
    root, first = measured
    again = sweep.run(root / "out/spec.toml", tmp_path, **QUIET)
    assert_frame_equal(again.holdings, first.holdings)
    assert not holders(tmp_path)
    code = with_data(sweep.load(tmp_path).spec).economy.code
    (root / "keys").rename(root / "away")
    try:
        (copy,) = place_of(code).mirror.rglob("key.bin")
    finally:
        (root / "away").rename(root / "keys")
    assert copy.read_bytes() == b"\0" + SECRET.encode()


@pytest.mark.parametrize("fault", ["is missing", "has been edited"])
@pytest.mark.long
def test_no_simulation_starts_without_the_data(measured, tmp_path, fault):
    root, _ = measured
    survey, before = root / "study/survey.csv", contents(root / "out")
    survey.unlink() if fault == "is missing" else survey.write_text("edited")
    try:
        with pytest.raises(sweep.InputError, match=f"survey.csv, which Model reads, {fault}"):
            sweep.run(root / "out/spec.toml", root / "out", replicas=2, **QUIET)
        with pytest.raises(sweep.InputError, match=f"survey.csv, which Model reads, {fault}"):
            sweep.experiment(root / "out", "ramp", progress=False)
        with pytest.raises(
            sweep.InputError, match=f"survey.csv, which economy.model uses, {fault}"
        ):
            sweep.run(root / "study/spec.toml", root / "out", **QUIET)
    finally:
        survey.write_text(SECRET)
    assert contents(root / "out") == before


@pytest.mark.long
def test_a_finished_run_keeps_its_modules_when_it_is_run_again(measured):
    root, _ = measured
    sweep.run(root / "study/spec.toml", root / "out", **QUIET)
    assert holders(root / "out", "A_MODULE") == {"spec.toml", "run.json"}
    assert not holders(root / "out")


def test_data_that_has_moved_is_found_in_the_working_folder(tmp_path, monkeypatch):
    write(tmp_path, {"a/own.py": f"{HERE}f = (HERE / 'x').read_text\nf()", "a/x": SECRET})
    keys = modelled() | {"economy": {"model": "own.py:f"} | code_of("a/own.py:f", tmp_path).keys()}
    text = saved(sweep.Spec(**keys)).toml
    monkeypatch.chdir((tmp_path / "a").rename(tmp_path / "b"))
    assert SECRET not in text
    assert called(with_data(sweep.Spec(**tomllib.loads(text))).economy.code) == SECRET


def test_only_a_listed_file_is_copied_however_the_spec_is_passed_on(tmp_path):
    write(tmp_path, {"study/public.txt": "for everyone"})
    spec = try_out(sweep.Spec.read(study(tmp_path, files=["public.txt"])))
    without_source = spec.to_dict()
    del without_source["economy"]["source"]
    ways = [spec, sweep.Spec(**spec.to_dict()), sweep.Spec(**without_source)]
    ways.append(with_data(sweep.Spec(**tomllib.loads(saved(spec).toml))))
    for one in ways:
        assert SECRET not in saved(one).toml
        assert "for everyone" in saved(one).toml
        assert "for everyone" not in shown(one)
    (tmp_path / "study/survey.csv").write_text("edited during the run")
    assert SECRET not in saved(spec).toml
    assert (identity(ways[-1]), key_of(ways[-1])) == (identity(spec), key_of(spec))


@pytest.mark.long
def test_a_search_saves_none_of_a_utilitys_data(tmp_path):
    source = f"{HERE}N = len((HERE / 'x').read_text())\ndef f(h, a): return a * N * 0.0"
    write(tmp_path, {"own.py": source, "x": SECRET})
    agents = [{"kind": "custom", "count": 50, "log_utility": "own.py:f", "parameters": {"a": 1}}]
    search = {"key": "agents.0.parameters.a", "between": [1, 2], "test": "sound", "within": 1}
    keys = small(agents=agents, grid={"M": 50}, boundary=search, run={"precision": 0.1})
    sweep.run(write_spec(tmp_path / "spec.toml", keys), tmp_path / "out", **QUIET)
    assert (tmp_path / "out/spec.toml").exists()
    assert not holders(tmp_path / "out")


@pytest.mark.long
def test_an_error_that_quotes_the_data_is_shown_and_not_saved(tmp_path, caplog):
    spec = study(tmp_path, stepped="if self.steps == 50: int(open(HERE / 'survey.csv').read())")
    spec.write_text(spec.read_text().replace("[economy]", "[economy]\nwarmup = 60"))
    result = sweep.run(spec, tmp_path / "out", **QUIET)
    assert result.unsound["status"].item().startswith("failed")
    assert caplog.text.count(SECRET) == 1
    assert not holders(tmp_path / "out")


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("No such file: '/home/a b/c.csv', at m.py", "No such file: 'c.csv', at m.py"),
        ("the model read /home/a/c.csv, which", "the model read c.csv, which"),
        ("/home/a b/c.csv", "c.csv"),
        ("~/data/c.csv", "c.csv"),
        (r"C:\Users\a b\c.csv", "c.csv"),
        ("`x = a / b / c`, in data/c.csv", "`x = a / b / c`, in data/c.csv"),
    ],
)
def test_a_full_path_is_cut_to_its_last_name(text, left):
    assert without_paths(text) == left


LIVE = f"KEY, ROWS = {SECRET!r}, [{SECRET!r}]\n" + savers("KEY, ROWS") + "f = Model"


def live_keys(text=LIVE):
    keys = modelled(count=50) | {"run": {"precision": 0.1, "replicas": 1}}
    return keys | {"economy": {"model": cell(text)}}


@pytest.mark.long
def test_what_a_script_has_read_stays_out_of_its_folder(tmp_path):
    first = sweep.run(live_keys(), tmp_path / "out", **QUIET)
    again = sweep.run(tmp_path / "out/spec.toml", tmp_path / "again", **QUIET)
    assert_frame_equal(again.holdings, first.holdings)
    assert not holders(tmp_path)
    with pytest.raises(sweep.InputError, match=r"KEY, which economy\.model uses, has been edited"):
        sweep.run(live_keys(LIVE.replace(SECRET, "other", 1)), tmp_path / "out", **QUIET)
    path = aside.path_aside(first.spec.economy.code)
    assert sys.platform == "win32" or not path.stat().st_mode & 0o077
    path.unlink()
    with pytest.raises(sweep.InputError, match="run that script again"):
        sweep.run(tmp_path / "out/spec.toml", tmp_path / "out", **QUIET)
    assert sweep.run(live_keys(), tmp_path / "out", replicas=2, **QUIET).unsound.empty


@pytest.mark.parametrize(
    "function",
    [
        lambda x, table={1: SECRET}: x,
        functools.partial(lambda x, key: x, key=SECRET),
        (lambda key: lambda x: key and x)(SECRET),
        (lambda get: lambda x: get(x))({1: SECRET}.get),
        type("Model", (), {"key": SECRET}),
    ],
    ids=["default", "partial", "closure", "method", "attribute"],
)
def test_data_is_seen_wherever_a_live_object_keeps_it(function, tmp_path):
    assert carry(function, tmp_path).has_data


def test_a_live_function_of_numbers_alone_goes_with_its_folder(tmp_path, monkeypatch):
    power = 2.0

    def log_utility(holdings):
        return power * math.log(holdings[0])

    monkeypatch.setattr(aside, "user_data_path", lambda _: tmp_path / "own")
    agents = [{"kind": "custom", "count": 50, "log_utility": log_utility}]
    spec = with_data(sweep.Spec(agents=agents, grid={"M": 50}))
    (tmp_path / "spec.toml").write_text(saved(spec).toml)
    assert with_data(sweep.Spec.read(tmp_path / "spec.toml")).agents[0].code.home.pickle
    assert not (tmp_path / "own").exists()


def test_a_live_object_is_withheld_even_if_it_cannot_be_put_aside(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setattr(aside, "user_data_path", lambda _: tmp_path / "file")
    spec = with_data(sweep.Spec(**live_keys()))
    keep_aside(spec.economy.code)
    (tmp_path / "spec.toml").write_text(saved(spec).toml)
    assert not holders(tmp_path)
    assert "only its script can simulate this run again" in caplog.text


@pytest.mark.long
def test_a_script_of_format_4_resumes_and_is_cleaned(tmp_path):
    """That format had a live object's values in its identity."""
    source = sweep.run(live_keys(), tmp_path, **QUIET).spec.economy.code.source
    manifest = json.loads((tmp_path / "run.json").read_text())
    manifest["identity"]["economy.source"] = source
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"format_version": 4}))
    assert holders(tmp_path) == {"run.json"}
    sweep.run(live_keys(), tmp_path, **QUIET)
    assert not holders(tmp_path)


@pytest.mark.parametrize("way", ["its author's spec", "its own spec", "the last copy"])
@pytest.mark.long
def test_running_an_older_folder_again_cleans_it_and_loses_nothing(tmp_path, way):
    for name in ("model", "sources"):
        shutil.copytree(ROOT / "tests/released/format-4" / name, tmp_path / name)
    folder, password = tmp_path / "model", "not-for-the-report"
    for path in (folder / "spec.toml", folder / "run.json"):
        path.write_text(path.read_text().replace("/tmp/study", tmp_path.as_posix()))
    assert holders(folder, password) == {"spec.toml", "run.json", "report.html"}
    if way == "the last copy":
        shutil.rmtree(tmp_path / "sources")
    spec = tmp_path / ("sources/model.toml" if way == "its author's spec" else "model/spec.toml")
    sweep.run(spec, folder, **QUIET)
    left = {"spec.toml", "run.json"} if way == "the last copy" else set()
    assert holders(folder, password) == left
    assert not holders(folder, "oldenv")


@pytest.mark.long
def test_a_live_object_is_put_nowhere_if_there_is_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(aside, "user_data_path", lambda _: tmp_path)
    assert len(sweep.run(live_keys(), **QUIET).readings)
    assert not list(tmp_path.iterdir())
