"""Whatever is in a folder beforehand, each command refuses it or leaves that as it was."""

import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep import comparing, driver
from sweep.families.run import run_paper
from sweep.figures import workers
from sweep.spec import presets
from sweep.store import atomic
from sweep.store.ledger import Ledger
from tests.buckets import stand_in
from tests.helpers import ROOT, contents, run, small, table_of, write_spec

RELEASED = ROOT / "tests/released"
TINY = small(
    agents=[{"kind": "cobb-douglas", "count": 20}], grid={"M": [10, 20]}, run={"precision": 0.05}
)
RING = TINY | {"economy": {"graph": [[k, (k + 1) % 20] for k in range(20)]}}
SEARCH = {"key": "agents.0.eta", "between": [2, 3], "test": "meter independence", "size": 0.5}
TABLE = table_of([[1], np.geomspace(500, 2500, 3), [1]], noise=0.01)
THEIRS = [b"M,beta,status\n1,2,mine\n", b'{"format_version": 1}', b"", b"\x89PNG"]
# Names that some command uses, or once took for its own, beside those that it is seen to write.
NEAR = [
    *("run.json", "family.json", "experiment.json", "summary.json", "spec.toml", "history.csv"),
    *("boundary.csv", "boundary.parquet", "comparisons.csv", "second_meter.csv", "table.csv"),
    *("figures", "figures/mine.png", "figures/history.pdf", "utility.parquet/part-0.parquet"),
    *("parts", "parts/mine.parquet", "damaged", "damaged/mine", "replicas/mine.npz"),
    *(".lock", ".lock-holder", ".leases/mine", ".run.json.partial", "notes/.draft.partial"),
]


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    return run(tmp_path_factory.mktemp("measured"), precision=0.005, figures=False)


@pytest.fixture
def commands(measured, monkeypatch, tmp_path):
    """Each takes its folder, and a number that changes what it writes."""

    def picture(data, panels):
        return dict.fromkeys(["png", "pdf"], repr(data).encode())

    def running(keys, out, turn):
        run(out, keys, replicas=2 + turn, workers=1)

    def paper(out, turn):
        how = driver.RunOptions(None, 1, True, False)
        run_paper(out, {"run.replicas": 2 + turn}, how)

    def experiment(out, turn):
        steps = [{"prices": {"G1": 1.2}}]
        at = {"M": 200, "G1": 200}
        sweep.experiment(measured, steps, at=at, out=out, workers=1, progress=False)

    monkeypatch.setattr(workers, "draw", picture)
    monkeypatch.setattr(presets, "PAPER", ["tiny"])
    monkeypatch.setattr(presets, "path", lambda _: write_spec(tmp_path / "tiny.toml", TINY))
    return {
        "run": partial(running, RING),
        "family": partial(running, TINY | {"vary": {"agents.0.eta": [2, 3]}}),
        "search": partial(running, RING | {"boundary": SEARCH | {"within": 1}}),
        "paper": paper,
        "experiment": experiment,
        "analyse": lambda out, turn: sweep.analyse(TABLE, out, agents=10 + turn),
        "compare": lambda out, turn: comparing.write(
            sweep.compare(*[measured] * (1 + turn)), Path(out, "table.csv")
        ),
    }


def plant(folder, files):
    """Save a user's files over whatever is there. Gives those that could be saved."""
    planted = {}
    for name, data in files.items():
        with suppress(OSError):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
            planted[folder / name] = data
    return planted


@pytest.mark.figures
@pytest.mark.parametrize("in_a_bucket", [False, True], ids=["disk", "bucket"])
@pytest.mark.parametrize(
    "name",
    [
        *("analyse", "compare"),
        *(
            pytest.param(name, marks=pytest.mark.long)
            for name in ("run", "family", "search", "paper", "experiment")
        ),
    ],
)
def test_a_command_refuses_or_leaves_what_was_there(
    commands, name, in_a_bucket, tmp_path, monkeypatch
):
    folder = stand_in(tmp_path, monkeypatch).root / "lab/out"
    command = partial(commands[name], "s3://lab/out" if in_a_bucket else folder)
    command(0)
    earlier = folder.rename(tmp_path / "earlier")
    inner = [path.relative_to(earlier) for path in contents(earlier)]
    written = sorted(str(x) for x in inner if x.parent.name not in ("parts", "replicas"))
    members = sorted(path.parent.name for path in earlier.glob("*/run.json"))
    near = [*NEAR, *members, *(f"{member}/{x}" for member in members[:1] for x in NEAR)]
    names = st.sampled_from(written) | st.sampled_from(near)
    refused = []

    @settings(max_examples=20)
    @given(st.dictionaries(names, st.sampled_from(THEIRS), max_size=2), st.booleans())
    def check(files, used):
        shutil.rmtree(folder, ignore_errors=True)
        if used:
            shutil.copytree(earlier, folder)
        theirs = plant(folder, files)
        before = contents(folder)
        try:
            command(1)
        except sweep.InputError:
            refused.append(True)
            assert contents(folder).items() - {(folder / ".lock", b"")} <= before.items()
            assert before.items() <= contents(folder).items()
        else:
            refused.append(False)
            assert theirs.items() <= contents(folder).items()

    check()
    assert set(refused) == {True, False}


def test_an_input_is_not_rewritten(tmp_path):
    edges = "source,target,note\n" + "".join(f"{k},{(k + 1) % 20},x\n" for k in range(20))
    (tmp_path / "edges.csv").write_text(edges)
    spec = write_spec(tmp_path / "mine.toml", TINY | {"economy": {"graph": "edges.csv"}})
    before = contents(tmp_path)
    with pytest.raises(sweep.InputError, match=r"edges\.csv would be overwritten"):
        sweep.run(spec, tmp_path)
    assert contents(tmp_path) == before


def test_a_table_is_not_replaced_by_its_own_analysis(tmp_path):
    sweep.analyse(TABLE, tmp_path, figures=False)
    with pytest.raises(sweep.InputError, match=r"readings\.parquet would be overwritten"):
        sweep.analyse(tmp_path / "readings.parquet", tmp_path, figures=False)
    TABLE.to_csv(tmp_path / "history.csv", index=False)
    with pytest.raises(sweep.InputError, match=r"history\.csv would be overwritten"):
        sweep.analyse(tmp_path / "history.csv", tmp_path, figures=False)
    assert (tmp_path / "history.csv").exists()


def test_a_run_extends_from_its_own_spec_whether_or_not_that_is_edited(tmp_path):
    run(tmp_path, RING)
    spec = tmp_path / "spec.toml"
    sweep.run(spec, tmp_path, replicas=3, progress=False)
    spec.write_text(edited := "# mine\n" + spec.read_text().replace("replicas = 3", "replicas = 4"))
    assert sweep.run(spec, tmp_path, progress=False).spec.run.replicas == 4
    assert spec.read_text() == edited


def test_a_comparison_does_not_replace_a_result(measured):
    with pytest.raises(sweep.InputError, match="one of the results"):
        comparing.write(sweep.compare(measured), measured.folder / "entropy.csv")


def test_readings_with_no_marker_are_not_pooled(tmp_path):
    run(tmp_path, TINY)
    for marker in ("run.json", "summary.json"):
        (tmp_path / marker).unlink()
    with pytest.raises(sweep.InputError, match=r"there is no run\.json"):
        run(tmp_path, TINY, seed=1)


def test_a_file_that_is_saved_during_the_work_is_left_alone(tmp_path):
    how = driver.RunOptions(
        None, 1, False, False, lambda _: plant(tmp_path, {"entropy.csv": b"mine"})
    )
    with pytest.raises(sweep.InputError, match=r"entropy\.csv would be overwritten"):
        driver.run_spec(TINY, tmp_path, {}, how)
    assert (tmp_path / "entropy.csv").read_bytes() == b"mine"


def test_a_link_is_not_replaced(tmp_path):
    (tmp_path / "report.html").symlink_to("elsewhere")
    with pytest.raises(sweep.InputError, match=r"report\.html would be overwritten"):
        sweep.analyse(TABLE, tmp_path, figures=False)


def test_nothing_that_was_set_aside_is_replaced(tmp_path):
    for data in (b"first", b"second"):
        (part,) = plant(tmp_path, {"parts/a": data})
        Ledger(tmp_path).set_aside(part)
    assert sorted(contents(tmp_path / "damaged").values()) == [b"first", b"second"]


def test_a_kill_before_any_write_leaves_a_folder_that_is_still_ours(tmp_path, monkeypatch):
    write, allowed = atomic.write, []

    def write_until_killed(path, data):
        if not allowed:
            raise SystemExit
        write(path, allowed.pop() and data)

    sweep.analyse(TABLE, tmp_path, figures=False)
    for writes in range(14):
        allowed[:] = [True] * writes
        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr(atomic, "write", write_until_killed)
            sweep.analyse(TABLE.assign(beta=TABLE["beta"] + writes + 1), tmp_path, figures=False)
        Ledger(tmp_path).check(path.name for path in tmp_path.glob("[!.]*"))
    assert allowed  # the last had no need of them all


def test_all_the_results_of_earlier_releases_are_known_for_ours():
    for marker in RELEASED.glob("format-*/**/*.json"):
        folder = marker.parent
        results = {path.name for path in folder.iterdir() if path.is_file()}
        results -= {".lock", "run.json", "family.json", "experiment.json"}
        assert set(Ledger(folder).names()) == results - {"edges.csv", "table-0.csv"}, folder


@pytest.mark.parametrize(
    "name", ["history.csv", "history.parquet", "entropy.csv", "report.html", "figures/values.png"]
)
def test_a_users_file_in_an_earlier_releases_folder_is_theirs(tmp_path, name):
    folder = shutil.copytree(RELEASED / "format-3/recorded", tmp_path / "old")
    edited = (folder / "entropy.csv").read_bytes().replace(b"\n", b",note\n")
    plant(folder, {name: atomic.parquet(TABLE) if name.endswith("parquet") else edited})
    before = contents(folder)
    with pytest.raises(sweep.InputError, match=f"{name} would be overwritten"):
        sweep.analyse(TABLE, folder)
    assert contents(folder) == before


@pytest.mark.figures
@pytest.mark.long
def test_figures_with_no_record_are_known_by_the_page(tmp_path):
    sweep.analyse(TABLE, tmp_path)
    (tmp_path / ".sweep-written").unlink()
    theirs = plant(tmp_path, {"figures/values.pdf": b"%PDF", "figures/mine.png": b"\x89PNG"})
    assert len(contents(tmp_path / "figures")) > 3
    sweep.analyse(TABLE, tmp_path, agents=10, figures=False)
    assert contents(tmp_path / "figures") == theirs
