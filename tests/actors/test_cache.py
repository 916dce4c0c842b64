"""A damaged kernel cache is compiled again, and a dead process's lock is not waited on for ever."""

import os
from pathlib import Path

import numba
import pytest
from filelock import FileLock

import sweep
from actors import cache
from actors.actor import Actor
from actors.kernels import jit
from actors.locks import marker_of
from actors.reading import ReadingTask
from sweep.schedule.plan import job_of
from tests.helpers import custom, small


def triple(x):
    return 3.0 * x


def flipped(data):
    """One byte of the machine code, which still unpickles."""
    at = data.index(b"\x7fELF") + 80 if b"\x7fELF" in data else len(data) // 2
    return data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return tmp_path


def loaded_from_disk():
    kernel = jit.Kernel(triple)
    assert kernel(2.0) == 6.0
    return bool(kernel._compiled.stats.cache_hits)


@pytest.mark.parametrize("ending", ["nbi", "nbc", "seal"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], flipped])
def test_a_damaged_file_is_compiled_again(folder, ending, damage):
    assert not loaded_from_disk()
    (path,) = folder.rglob(f"*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    assert not loaded_from_disk()
    assert loaded_from_disk()


def test_so_is_a_routine(folder, monkeypatch):
    for _ in range(2):
        monkeypatch.setattr(jit, "_routines", {})
        jit.address_of(triple)
        assert jit._routines[triple].ctypes(2.0) == 6.0
        next(folder.rglob("*.nbc")).write_bytes(b"")


def test_a_dead_nodes_lock_is_broken(folder, without_flock, monkeypatch):
    monkeypatch.setattr(cache, "_LONGEST_COMPILE_SECONDS", 0.1)
    marker_of(folder / "test_cache.triple.lock").write_text("4242\nnode17\n")
    assert not loaded_from_disk()
    assert loaded_from_disk()


def double(x):
    return 2.0 * x


def test_a_process_that_would_wait_compiles_what_is_expected(folder, monkeypatch):
    """The lock is given up only once the other function has been compiled."""
    later, held = jit.Kernel(double), FileLock(folder / "test_cache.triple.lock")
    later.example = lambda: held.release() or (1.0,)
    monkeypatch.setattr(jit, "_expected", {})
    jit.expect(later)
    held.acquire()
    assert not loaded_from_disk()
    assert later._compiled.signatures


@pytest.mark.parametrize("keys", [small(), small(agents=[custom(count=200)])])
def test_a_kernels_example_has_the_types_of_its_real_arguments(keys):
    """Or what is compiled ahead would be compiled again."""
    spec = sweep.Spec(**keys)
    job = job_of(spec)
    task = ReadingTask((200.0, 200.0), spec.meter.checks(job.configuration)[-1].series, 0, 0.05)
    task.run(job, Actor())
    for kernel in job.kernels:
        assert kernel._compiled.signatures == [tuple(map(numba.typeof, kernel.example()))]


def test_numba_starts_before_the_lock_is_taken(folder, monkeypatch):
    events, turn = [], cache._turn
    monkeypatch.setattr(jit, "start_numba", lambda: events.append("start"))
    monkeypatch.setattr(cache, "_turn", lambda *given: events.append("lock") or turn(*given))
    loaded_from_disk()
    assert events == ["start", "lock"]


def test_a_folder_that_refuses_a_file_is_tried_once(tmp_path, monkeypatch):
    """`tempfile` would go on trying names on Windows, so the probe must not use it."""
    tried, real = [], os.open

    def refusing(path, *arguments, **options):
        if "locked" in Path(path).parts:
            tried.append(Path(path).name)
            raise PermissionError
        return real(path, *arguments, **options)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "locked"))
    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(jit, "tempfile", None)
    assert tmp_path not in jit.cache_folder.__wrapped__().parents
    assert len(tried) == 1
