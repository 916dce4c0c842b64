"""The folder's lock on disks where `flock` is missing, or holds on one node alone."""

import os
import signal
import socket
import time

import pytest

import sweep
from sweep.store import locks
from sweep.store.ledger import Ledger
from sweep.store.locks import in_use, locked

pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


@pytest.fixture(autouse=True)
def _short_lease(monkeypatch):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 1.0)
    monkeypatch.setattr(locks, "_GLANCE_SECONDS", 0.1)


@pytest.fixture
def localflock(monkeypatch):
    """Seen from another node, every `flock` is free."""
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", lambda *_: None)


def start_a_driver(folder, machine):
    """It holds the folder until it is killed."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            socket.gethostname = lambda: machine
            with locked(folder, []):
                os.write(writer, b"x")
                time.sleep(60)
        finally:
            os._exit(1)
    os.close(writer)
    assert os.read(reader, 1)
    os.close(reader)
    return child


def kill(child):
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)


def check_a_driver_on_another_node(folder):
    child = start_a_driver(folder, "node17")
    try:
        with pytest.raises(sweep.InputError, match=f"{child} on node17"), locked(folder, []):
            pass
        time.sleep(1.1)  # past the lease, were it not renewed
        assert in_use(folder)
    finally:
        kill(child)
    with locked(folder, []):
        assert in_use(folder)
    assert not in_use(folder)


def test_without_flock_a_driver_holds_the_folder_until_it_dies(tmp_path, without_flock):
    check_a_driver_on_another_node(tmp_path)


def test_under_localflock_too(tmp_path, localflock):
    check_a_driver_on_another_node(tmp_path)


def test_a_lease_that_is_not_renewed_ends(tmp_path, localflock):
    kill(start_a_driver(tmp_path, "node17"))
    time.sleep(1.1)
    assert not in_use(tmp_path)


def test_the_same_machine_need_not_wait_for_a_dead_holder(tmp_path, caplog):
    kill(start_a_driver(tmp_path, socket.gethostname()))
    with locked(tmp_path, []):
        assert "waiting" not in caplog.text


def test_a_suspended_driver_keeps_its_flock(tmp_path):
    child = start_a_driver(tmp_path, socket.gethostname())
    try:
        os.kill(child, signal.SIGSTOP)
        time.sleep(1.1)
        assert in_use(tmp_path)
    finally:
        kill(child)


def test_a_driver_whose_lock_was_taken_writes_no_more(tmp_path, localflock):
    ledger = Ledger(tmp_path / "member")
    with locked(tmp_path, []):
        ledger.write({"summary.json": "first"})
        (tmp_path / ".lock-holder").unlink()  # as a driver does that has outwaited it
        child = start_a_driver(tmp_path, "node17")
        try:
            with pytest.raises(sweep.RunError, match="has lost its lock"):
                ledger.write({"summary.json": "late"})
            with pytest.raises(sweep.RunError, match="has lost its lock"):
                ledger.remove(["summary.json"])
        finally:
            kill(child)
    assert (tmp_path / "member/summary.json").read_text() == "first"


def test_the_marker_of_an_earlier_release_is_named(tmp_path, without_flock):
    (marker := tmp_path / ".lock-holder").write_text("4242\nnode17\n")
    with pytest.raises(sweep.InputError) as refusal, locked(tmp_path, []):
        pass
    assert str(refusal.value).endswith(f"delete {marker}")
