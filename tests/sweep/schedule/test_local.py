import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import sweep
from actors.actor import Actor
from actors.reading import ReadingTask, Series
from sweep.schedule.plan import job_of
from sweep.schedule.workers import local
from sweep.schedule.workers.local import cores
from tests.helpers import SWEEP, is_running, run, small, wait_for, write_spec
from tests.models import IMMEDIATE, SWAPS, modelled

LATE = "if self.steps == 50: "  # past the trial


def test_a_worker_gives_the_bits_of_an_actor_here():
    job, pool = job_of(sweep.Spec(**small())), local.LocalPool(1)
    tasks = [
        ReadingTask((100.0, 200.0), Series.alternating(replica, 2.0), 0, 0.01)
        for replica in range(20)
    ]
    pool.grow(1)
    worker = pool.events.get().worker
    for task in tasks:
        pool.submit(worker, job, task)
    there = [pool.events.get(timeout=180).answer.outcome.values.tolist() for _ in tasks]
    pool.close(hurry=False)
    assert there == [task.run(job, Actor()).values.tolist() for task in tasks]


@pytest.mark.parametrize(("seconds", "count"), [(-1, 1), (999, 3)])
def test_a_batch_ends_when_its_time_is_up(seconds, count):
    tasks = [ReadingTask((100.0, 200.0), Series.alternating(0, 2.0), 0, 0.05)] * 3
    assert len(Actor().run_batch(job_of(sweep.Spec(**small())), tasks, seconds)) == count


def test_what_a_model_leaves_in_a_worker_does_not_reach_the_next_run(tmp_path):
    keys = modelled("assert vars(np).setdefault('seen', self.rounds) == self.rounds")
    for rounds in (1, 2):
        keys["economy"]["parameters"] = {"rounds": rounds}
        assert run(tmp_path / str(rounds), keys, workers=1).unsound.empty


def test_workers_that_cannot_start_end_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    with pytest.raises(sweep.RunError, match=r"a worker did not start .*try fewer workers"):
        run(tmp_path / "out")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a fork server")
@pytest.mark.parametrize("victim", ["model", "worker"])
@pytest.mark.long
def test_a_reading_whose_process_dies_is_taken_again(tmp_path, caplog, victim):
    pid = {"model": "os.getpid()", "worker": "__import__('psutil').Process().parent().ppid()"}
    mark = f"__import__('pathlib').Path({str(tmp_path)!r}, 'mark')"
    keys = modelled(
        f"{LATE}{mark}.exists() or ({mark}.touch(), os.kill({pid[victim]}, 9)); print('a day')"
    )
    crashed = run(tmp_path / "crashed", keys, workers=1)
    assert ("lost a worker" in caplog.text) == (victim == "worker") and crashed.unsound.empty
    assert_frame_equal(crashed.readings, run(tmp_path / "again", keys).readings, check_exact=True)


@pytest.mark.long
def test_a_step_that_never_returns_ends_the_run(tmp_path):
    with pytest.raises(sweep.RunError, match=r"economy.model: .*did not return.*own.py, line 14"):
        run(tmp_path, modelled(f"{LATE}time.sleep(999)", step_seconds=1), workers=1)


@pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda s: s.name)
@pytest.mark.long
def test_a_script_needs_no_guard_and_its_workers_end_with_it(tmp_path, how):
    keys = modelled()
    del keys["economy"]
    (tmp_path / "script.py").write_text(
        SWAPS.format(net=IMMEDIATE, extra=f"{LATE}print(os.getpid()); sum(range(10**15))")
        + f"import sweep\nprint('begun', flush=True)\nkeys = {keys}\n"
        "sweep.run(sweep.Spec(**keys, economy={'model': Model}), 'out', workers=1, progress=False)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, **pipes) as driver:
        worker = int(driver.stderr.readline())
        assert worker != driver.pid and is_running(worker)
        driver.send_signal(how)
        wait_for(lambda: not is_running(worker), 20)
        printed, said = driver.communicate()
    assert printed == "begun\n" and "leaked" not in said


def workers_of(driver):
    lists = Path(f"/proc/{driver}/task").glob("*/children")
    children = [child for listed in lists for child in listed.read_text().split()]
    return [child for child in children if "popen" in Path(f"/proc/{child}/cmdline").read_text()]


@pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=lambda s: s.name)
def test_a_signal_to_the_whole_group_as_workers_start_gives_one_line(tmp_path, how):
    """As from a terminal, and from a batch system."""
    spec = write_spec(tmp_path / "spec.toml", small(run={"precision": 1e-4}))
    arguments = [*SWEEP, "run", spec, "--out", tmp_path / "out", "--workers", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, start_new_session=True, **pipes) as driver:
        wait_for(lambda: workers_of(driver.pid))
        os.killpg(driver.pid, how)
        printed, said = driver.communicate()  # which waits for every process that has the pipes
    lines = [line for line in said.splitlines() if not line.startswith(("Taking", "0/24"))]
    assert (driver.returncode, printed) == (130, "")
    assert len(lines) == 1 and lines[0].startswith("Stopped: ")


V1 = "sys/fs/cgroup/cpu,cpuacct/cpu.cfs"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        (None, {}, 64),
        ("0::/", {"sys/fs/cgroup/cpu.max": "max 100000"}, 64),
        ("0::/", {"sys/fs/cgroup/cpu.max": "250000 100000"}, 3),
        ("0::/", {"sys/fs/cgroup/cpu.max": "9900000 100000"}, 64),
        ("0::/a/b", {"sys/fs/cgroup/a/cpu.max": "5 10", "sys/fs/cgroup/a/b/cpu.max": "80 10"}, 1),
        ("4:cpu,cpuacct:/docker/1", {f"{V1}_quota_us": "400", f"{V1}_period_us": "100"}, 4),
        ("4:cpu,cpuacct:/", {f"{V1}_quota_us": "-1", f"{V1}_period_us": "100"}, 64),
    ],
)
def test_cores_heeds_a_containers_quota(tmp_path, monkeypatch, groups, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cores(tmp_path) == expected
