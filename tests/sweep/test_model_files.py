"""The files that a model reads and writes, over whole runs."""

import json
import shutil
from importlib.metadata import version

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.schedule.measure import Workers, measure
from sweep.spec.options import try_out
from sweep.store.run import open_store, store_for, versions
from tests.helpers import contents, kept, write_spec
from tests.models import THRIFTY_GINI, gini_of, modelled, own, read_model, savers
from tests.own_code import write


def spec_in(folder, source, files=(), **economy):
    write(folder, {"m.py": source, **dict(files)})
    keys = modelled() | {"economy": {"model": "m.py:Model"} | economy, "run": {"precision": 0.05}}
    return write_spec(folder / "spec.toml", keys)


def run(spec, out, **options):
    return sweep.run(spec, out, progress=False, workers=1, **options)


def gini(result):
    return result.holdings["gini"].mean()


def test_a_file_that_a_parameter_names_guards_the_folder_and_is_found_by_its_spec(tmp_path):
    source = savers("self.keep += np.loadtxt(given['rates'])")
    spec = spec_in(tmp_path / "a", source, {"rates.txt": "0.8"}, parameters={"rates": "rates.txt"})
    first, before = run(spec, tmp_path / "out"), contents(tmp_path / "out")
    assert gini(first) == pytest.approx(THRIFTY_GINI, 0.05)
    write(tmp_path / "a", {"rates.txt": "0.0"})
    with pytest.raises(sweep.InputError, match=r"rates.txt, which economy.model uses, has been ed"):
        run(spec, tmp_path / "out", replicas=4)
    assert contents(tmp_path / "out") == before
    write(tmp_path / "a", {"rates.txt": "0.8"})
    again = run(tmp_path / "out/spec.toml", tmp_path / "again")
    assert_frame_equal(again.holdings, first.holdings)
    assert str(tmp_path) not in (tmp_path / "out/report.html").read_text()


@pytest.mark.long
def test_a_log_grows_and_does_not_block_a_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = spec_in(tmp_path, "LOG = open('runs.log', 'a')\n" + savers("LOG.write('x')"))
    run(spec, "out")
    first = len((tmp_path / "runs.log").read_text())
    run(spec, "out", replicas=3)
    assert len((tmp_path / "runs.log").read_text()) > first >= len(kept(tmp_path / "out")) - 1


LATE = {
    "data": ("self.keep += np.loadtxt(HERE / 'late.txt')", {"late.txt": "0.8"}),
    "module": ("import late; self.keep += late.KEEP", {"late.py": "KEEP = 0.8"}),
}


def late_spec(folder, kind):
    line, files = LATE[kind]
    source = "from pathlib import Path\nHERE = Path(__file__).parent\n" + savers(
        stepped=f"if self.steps == 50: {line}"
    )
    return spec_in(folder, source, files, warmup=100), next(iter(files))


@pytest.mark.parametrize("kind", ["data", "module"])
@pytest.mark.long
def test_a_file_first_read_after_the_trial_joins_the_run(tmp_path, kind):
    spec, name = late_spec(tmp_path / "a", kind)
    assert gini(run(spec, tmp_path / "out")) == pytest.approx(THRIFTY_GINI, 0.05)
    shutil.move(tmp_path / "a", tmp_path / "moved")
    assert run(tmp_path / "moved/spec.toml", tmp_path / "out", replicas=3).unsound.empty
    write(tmp_path / "moved", {name: "0.1"})
    with pytest.raises(sweep.InputError, match=f"{name}, which economy.model uses, has been ed"):
        run(tmp_path / "moved/spec.toml", tmp_path / "out")


@pytest.mark.parametrize("kind", ["data", "module"])
@pytest.mark.long
def test_it_is_sent_to_workers_that_run_from_a_copy(tmp_path, kind):
    """They do so on a node, or as here, once the model's file has been edited."""
    spec, name = late_spec(tmp_path, kind)
    store = store_for(tmp_path / "out", try_out(sweep.Spec.read(spec)))
    write(tmp_path, {"m.py": "edited"})
    measure([store], Workers(None, 1, False))
    assert set(kept(tmp_path / "out")["status"]) == {"ok"}
    assert name in dict(open_store(tmp_path / "out").spec.economy.files)


@pytest.mark.parametrize("name", ["keep.parquet", "keep"], ids=["a file", "a dataset"])
def test_what_pyarrow_opens_by_its_full_path_is_recorded_and_copied(tmp_path, name):
    def save(keep):
        (tmp_path / "keep").mkdir(exist_ok=True)
        for file in ("keep.parquet", "keep/part.parquet"):
            pd.DataFrame({"keep": [keep]}).to_parquet(tmp_path / file)

    save(0.8)
    made = f"self.keep += pq.read_table({str(tmp_path / name)!r})['keep'][0].as_py()"
    spec = try_out(
        sweep.Spec.read(spec_in(tmp_path, f"import pyarrow.parquet as pq\n{savers(made)}"))
    )
    assert [file.partition("/")[0] for file, _ in spec.economy.files] == [name]
    assert versions(spec)["pyarrow"] == version("pyarrow")
    save(0.0)
    assert gini_of(read_model(spec.to_dict(), precision=0.05)) == pytest.approx(THRIFTY_GINI, 0.05)


@pytest.mark.long
def test_a_folder_in_which_an_earlier_release_misread_the_model_does_not_resume(tmp_path):
    source = """
import numpy as np
class Town:
    def __init__(self, rng):
        self.rng, self.wealth = rng, [1.0] * 100 + [None]
    def step(self):
        for i, j in self.rng.permutation(100).reshape(-1, 2):
            pot = self.wealth[i] + self.wealth[j]
            self.wealth[i] = pot * self.rng.random()
            self.wealth[j] = pot - self.wealth[i]
"""
    keys = own(source, M=[100, 140]) | {"run": {"precision": 0.1, "replicas": 1}}
    run(keys, tmp_path)
    manifest = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"format_version": 3}))
    with pytest.raises(sweep.InputError, match=r"another model than yours.*None"):
        run(keys, tmp_path)
    assert len(sweep.load(tmp_path).readings) == 2
