"""Folders in a bucket. A folder stands in for the store; `make test-cluster` has a real one."""

import os
import shutil
import threading
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from pyarrow import fs

import sweep
from sweep import comparing
from sweep.results.standing import describe
from sweep.store import places
from sweep.store.remote import bucket, lease, mirror, unsent
from sweep.store.run import Store
from tests.helpers import ROOT, contents, run, small, wait_for

OUT = "s3://lab/runs/a"


class StandIn:
    """As in a bucket, a file needs no folder."""

    def __init__(self, root):
        self.root, self.away = root, False
        self._files = fs.SubTreeFileSystem(str(root), fs.LocalFileSystem())

    def __getattr__(self, name):
        def call(path, **options):
            if self.away:
                raise OSError("AWS Error NETWORK_CONNECTION during PutObject operation: no route")
            if name == "open_output_stream":
                (self.root / path).parent.mkdir(parents=True, exist_ok=True)
            return getattr(self._files, name)(path, **options)

        return call


@pytest.fixture
def store(tmp_path, monkeypatch):
    made = StandIn(tmp_path / "store")
    made.root.mkdir()
    monkeypatch.setattr(bucket, "_filesystem", lambda x: (made, x.removeprefix("s3://")))
    monkeypatch.setattr(mirror, "_EVERY_SECONDS", 0.05)
    new_machine(tmp_path / "first", monkeypatch)
    return made


def new_machine(home, monkeypatch):
    monkeypatch.setattr(places.platformdirs, "user_cache_path", lambda _: home)


def names_in(folder):
    return {
        str(path.relative_to(folder)) for path in contents(folder) if path.parent.name != "parts"
    }


def test_a_run_is_whole_in_the_bucket_and_a_new_machine_extends_it(store, tmp_path, monkeypatch):
    here, there = run(tmp_path / "here"), run(OUT)
    assert (there.folder, there.folder / "report.html") == (OUT, f"{OUT}/report.html")
    assert names_in(store.root / "lab/runs/a") == names_in(here.folder) - {".lock"}
    assert_frame_equal(sweep.load(Path(OUT)).readings, here.readings, check_exact=True)
    assert describe(OUT).endswith("Finished.")
    assert not list((tmp_path / "first").rglob("*.parquet"))

    new_machine(tmp_path / "second", monkeypatch)
    parts = contents(store.root / "lab/runs/a/parts")
    more = sweep.run(f"{OUT}/spec.toml", OUT, replicas=3, progress=False)
    assert parts.items() < contents(store.root / "lab/runs/a/parts").items()
    assert_frame_equal(more.readings, run(here.folder, replicas=3).readings, check_exact=True)
    with pytest.raises(sweep.InputError, match=f"^{OUT} holds a different run"):
        run(OUT, seed=1)


def test_every_function_that_takes_a_folder_takes_an_address(store):
    shutil.copytree(ROOT / "tests/released/format-3", store.root / "lab/old")
    (store.root / "lab/old/family/theirs.bin").write_text("not ours")
    family = sweep.load("s3://lab/old/family")
    assert family.results[0].folder == "s3://lab/old/family/agents.0.count=50"
    assert sweep.load(family.results[0].folder).name == family.results[0].name
    assert sweep.load("s3://lab/old/experiment").folder == "s3://lab/old/experiment"
    comparing.write(sweep.compare("s3://lab/old/family"), Path("s3://lab/table.csv"))
    assert (store.root / "lab/table.csv").read_text().count("\n") == 3

    source = "s3://lab/old/sources/snapshots.parquet"
    sweep.analyse(source, "s3://lab/again", holdings=["Coins"], figures=False)
    assert sweep.analyse("s3://lab/again").summary["recorded"]["holdings"] == ["Coins"]
    assert sweep.analyse("s3://lab/old/meters", "s3://lab/old/meters", figures=False).spec
    with pytest.raises(sweep.InputError, match="would be overwritten"):
        sweep.analyse("s3://lab/again/readings.csv", "s3://lab/again")
    with pytest.raises(sweep.InputError, match=r"^s3://lab/none holds no results"):
        sweep.load("s3://lab/none")


def test_a_family_leaves_alone_what_is_not_its_own(store):
    (theirs := store.root / "lab/runs/a/notes/draft.txt").parent.mkdir(parents=True)
    theirs.write_text("mine")
    keys = small(grid={"M": [100, 200]}, vary={"agents.0.eta": [2, 3]})
    for _ in range(2):
        family = run(OUT, keys, figures=False)
    assert_frame_equal(sweep.load(OUT).table, family.table)
    assert theirs.read_text() == "mine"


@pytest.mark.parametrize("returns", [True, False])
def test_a_store_that_is_away_costs_no_reading(store, tmp_path, monkeypatch, caplog, returns):
    flush, folder = Store.flush, store.root / "lab/runs/a"

    def flush_while_away(self):
        if self._waiting and not caplog.text:
            wait_for((folder / "run.json").exists)
            store.away = True
            if returns:
                threading.Timer(1.0, setattr, [store, "away", False]).start()
        return flush(self)

    monkeypatch.setattr(mirror, "PATIENCE_SECONDS", 60 if returns else 0.3)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "flush", flush_while_away)
        if returns:
            run(OUT)
        else:
            with pytest.raises(sweep.RunError, match=r"has not answered.*Everything is in") as stop:
                run(OUT)
            assert not (folder / "parts").exists()
            (left,) = (tmp_path / "first").rglob("parts")
            assert str(left.parent) in str(stop.value)
            names, store.away = {path.name for path in left.iterdir()}, False
    assert "is not answering (no route)" in caplog.text
    if not returns:
        run(OUT)
        assert names <= {path.name for path in (folder / "parts").iterdir()}
    assert_frame_equal(sweep.load(OUT).readings, run(tmp_path / "here").readings, check_exact=True)


def test_a_store_that_is_away_from_the_start_costs_no_reading(store, tmp_path, monkeypatch):
    monkeypatch.setattr(mirror, "PATIENCE_SECONDS", 0.3)
    with pytest.raises(sweep.RunError, match="Everything is in"), places.to_write(OUT) as place:
        store.away = True
        run(place.path)
        names = {path.name for path in (place.path / "parts").iterdir()}
    store.away = False
    run(OUT)
    assert names == {path.name for path in (store.root / "lab/runs/a/parts").iterdir()}


def test_readings_left_by_another_run_are_not_taken_up(tmp_path):
    left, now = (run(tmp_path / name, seed=seed).folder for seed, name in enumerate("ab"))
    before = contents(now)
    unsent.take_up(left, now, lambda _: None)
    assert contents(now) == before
    assert set(unsent.lacking_from(now, left)) == set(left.glob("parts/*"))


def test_a_second_driver_is_refused_until_the_lease_ends(store, tmp_path, monkeypatch):
    for module in (lease, mirror):
        monkeypatch.setattr(module, "LEASE_SECONDS", 1.5)
    with places.to_write(OUT) as first:
        with pytest.raises(sweep.InputError, match="in use by another sweep on this machine"):
            run(OUT)
        new_machine(tmp_path / "second", monkeypatch)
        with pytest.raises(
            sweep.InputError, match=f"in use by another sweep, process {os.getpid()}"
        ):
            run(OUT)
        assert places.is_in_use(first)
    assert not places.is_in_use(first)

    (dead := store.root / f"lab/runs/a/.leases/{32 * 'd'}-7").write_text("process 1 on gone")
    (theirs := dead.with_name("notes")).write_text("mine")
    with places.to_write(OUT):
        assert (dead.exists(), theirs.exists()) == (False, True)


def test_a_driver_whose_lease_was_taken_writes_no_more(store, monkeypatch):
    monkeypatch.setattr(mirror, "LEASE_SECONDS", 0.2)
    with pytest.raises(sweep.RunError, match=r"has taken .* over"), places.to_write(OUT) as place:
        for _ in range(20):  # a renewal may be under way
            shutil.rmtree(store.root / "lab/runs/a/.leases", ignore_errors=True)
            time.sleep(0.02)
        (place.path / "spec.toml").write_text("late")
    assert not (store.root / "lab/runs/a/spec.toml").exists()


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("s3://AKIA:hush/hush@lab/a", "has credentials or options"),
        ("s3://lab/a?secret_key=hush", "has credentials or options"),
        ("r2://lab/a", "r2://lab/a is no address"),
        ("s3://lab/../a", "is no address"),
    ],
)
def test_a_bad_address_is_refused_and_makes_no_folder(tmp_path, monkeypatch, address, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sweep.InputError, match=words) as refusal:
        run(Path(address))  # as the command has it
    assert "hush" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


def test_a_file_address_and_a_folder_with_a_colon_are_local(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("try:").mkdir()
    assert bucket.located(f"file://{tmp_path}/a") == tmp_path / "a"
    assert (bucket.located("try:/a"), bucket.located("C:/a")) == (Path("try:/a"), Path("C:/a"))
