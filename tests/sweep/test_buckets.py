"""Folders in a bucket. A folder stands in for the store; `make test-cluster` has a real one."""

import io
import os
import shutil
import signal
import threading
import time
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import pytest
from pandas.testing import assert_frame_equal
from pyarrow import fs

import sweep
from sweep import comparing
from sweep.address import located
from sweep.buckets import bucket, lease, mirror, unsent
from sweep.status import describe
from sweep.store import places
from sweep.store.ledger import Ledger
from sweep.store.run import Store
from tests.buckets import new_machine, stand_in
from tests.helpers import ROOT, contents, run, small, wait_for

OUT = "s3://lab/runs/a"


@pytest.fixture
def store(tmp_path, monkeypatch):
    return stand_in(tmp_path, monkeypatch)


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


def test_a_family_refuses_another_run_in_a_members_place(store):
    keys = small(grid={"M": [100, 200]})
    other = keys | {"agents": [{"kind": "cobb-douglas", "count": 200, "eta": 6}]}
    run("s3://lab/f/agents.0.eta=2", other)
    before = contents(store.root)
    with pytest.raises(sweep.InputError, match=r"^s3://lab/f/agents.0.eta=2 holds a different run"):
        run("s3://lab/f", keys | {"vary": {"agents.0.eta": [2, 3]}})
    assert contents(store.root) == before


def test_a_new_family_is_refused_while_a_members_place_is_in_use(store):
    keys = small(vary={"agents.0.eta": [2, 3]})
    with places.to_write("s3://lab/f/agents.0.eta=3"), pytest.raises(ValueError, match="in use"):
        run("s3://lab/f", keys)


def test_an_object_that_is_saved_during_a_run_is_left_alone(store):
    theirs = store.root / "lab/runs/a/entropy.csv"
    with (
        pytest.raises(sweep.RunError, match=r"entropy\.csv was saved during the run"),
        places.to_write(OUT) as place,
    ):
        theirs.write_text("mine")
        run(place.path)
    assert theirs.read_text() == "mine"


def left_unsent(store):
    """Stop a run while it waits for a store that has been away all along. Gives its parts."""
    stopper = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    with pytest.raises(sweep.Interrupted) as stop, places.to_write(OUT) as place:
        store.away = True
        run(place.path)
        stopper.start()
    assert f"Everything is in {place.path}" in str(stop.value)
    assert "kept" not in str(stop.value)
    time.sleep(0.1)  # its sender, which a real process would take with it
    store.away = False
    return {path.name for path in place.path.glob("parts/*")}


def test_a_stop_after_the_verdict_names_the_copy_and_the_next_run_sends_it(store):
    parts = left_unsent(store)
    run(OUT)
    assert parts == {path.name for path in (store.root / "lab/runs/a/parts").iterdir()}


def test_unsent_readings_outlast_another_use_of_the_address(store, tmp_path, caplog):
    parts = left_unsent(store)
    run(store.root / "lab/runs/a", seed=1)
    for _ in range(2):
        run(OUT, seed=1)
    (left,) = (tmp_path / "first").rglob("parts")
    assert {path.name for path in left.iterdir()} == parts
    assert f"{left.parent} has readings that were never sent" in caplog.text


def test_a_folder_that_was_emptied_is_not_filled_again(store, tmp_path):
    run(OUT)
    (home,) = (tmp_path / "first/buckets").iterdir()
    with places.to_write(OUT) as place:
        shutil.copytree(place.path, home / "left-by-a-kill")
    shutil.rmtree(store.root / "lab/runs/a")
    assert run(OUT, seed=1).spec.run.seed == 1


def test_a_bucket_is_still_ours_after_any_number_of_its_writes(store, tmp_path, monkeypatch):
    table, states = run(tmp_path / "here").readings, []

    def note(request, path):
        if request == "open_output_stream" and ".leases" not in path:
            states.append(shutil.copytree(folder, tmp_path / str(len(states)), ignore=leases))

    folder, leases = store.root / "lab/runs/a", shutil.ignore_patterns(".leases")
    sweep.analyse(table, OUT)
    monkeypatch.setattr(bucket, "_AT_ONCE", 1)
    store.before = note
    sweep.analyse(table.assign(beta=2 * table["beta"]), OUT)
    assert len(states) > 5
    for state in [*states, folder]:
        Ledger(state).check(path.name for path in state.glob("[!.]*"))


def take_over(store):
    """As a second driver does when the first has been silent for a minute."""
    for path in store.root.glob("lab/runs/a/.leases/*"):
        os.utime(path, (time.time() - 60,) * 2)
    second = lease.Lease(bucket.Bucket(bucket.Address(OUT)))
    second.take([])
    return second


@pytest.mark.parametrize("pause", range(3))
def test_a_renewal_never_undoes_a_takeover(store, pause):
    """The first driver pauses before one of the requests by which it renews."""
    first, requests, taken = lease.Lease(bucket.Bucket(bucket.Address(OUT))), count(), []
    first.take([])

    def pausing(request, path):
        if next(requests) == pause:
            taken.append(take_over(store))

    store.before = pausing
    with pytest.raises(sweep.RunError, match=r"has taken .* over"):
        first.renew()
    taken[0].renew()
    assert len(list(store.root.glob("lab/runs/a/.leases/*"))) == 1


def test_a_driver_that_is_suspended_between_two_files_sends_no_more(store, monkeypatch):
    """The steady clock does not count the suspend."""
    now, sent = time.time, []

    def suspend_after_the_first(request, path):
        if request == "open_output_stream" and path.endswith(".csv"):
            sent.append(path)
            take_over(store)
            monkeypatch.setattr(time, "time", lambda: now() + 60)

    monkeypatch.setattr(bucket, "_AT_ONCE", 1)
    store.before = suspend_after_the_first
    with pytest.raises(sweep.RunError, match=r"has taken .* over"), places.to_write(OUT) as place:
        Ledger(place.path).write({f"{k}.csv": "late" for k in range(9)})
    assert len(sent) == 1


def test_a_file_that_is_replaced_as_it_is_read_comes_whole(store):
    """Arrow asks for as many bytes as the file had when it was opened."""
    (store.root / "lab").mkdir()
    (store.root / "lab/a").write_bytes(b"longer now")
    reads = [io.BytesIO(b"longer now"), io.BytesIO(b"long")]
    store.open_input_file = lambda path: reads.pop()
    assert bucket.Bucket(bucket.Address("s3://lab")).get("a") == b"longer now"


def test_a_path_outside_s3_is_taken_as_it_is_written(monkeypatch):
    monkeypatch.setattr("pyarrow.fs.FileSystem", Mock())
    bucket._filesystem(bucket.Address("gs://lab/try#2/a b"))
    fs.FileSystem.from_uri.assert_called_once_with("gs://lab/try%232/a%20b")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("SERVICE_UNAVAILABLE", "check the network"),
        ("UNKNOWN (HTTP status 503)", "check the network"),
        ("UNKNOWN (HTTP status 403)", "access was refused"),
        ("SIGNATURE_DOES_NOT_MATCH", "access was refused"),
        ("NO_SUCH_BUCKET", "no such bucket"),
    ],
)
def test_a_refusal_goes_by_the_errors_code_and_not_by_names(code, words):
    error = OSError(
        "When getting information for key 'not found/ACCESS' in bucket 'token-economy': "
        f"AWS Error {code} during HeadObject operation: No response body."
    )
    assert words in str(bucket.refusal(bucket.Address("s3://token-economy/a"), error))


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
    assert located(f"file://{tmp_path}/a") == tmp_path / "a"
    assert (located("try:/a"), located("C:/a")) == (Path("try:/a"), Path("C:/a"))
