import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.schedule.workers import local
from sweep.schedule.workers.cores import cores
from tests.helpers import kept, run, small, wait_for
from tests.models import IMMEDIATE, SWAPS, modelled

LATE = "if self.steps == 50: "  # past the trial


@pytest.fixture
def passed_on(monkeypatch):
    """The visits that go to processes."""
    visits, pass_on = [], local._Worker._pass_on
    monkeypatch.setattr(
        local._Worker, "_pass_on", lambda *given: visits.append(given[2]) or pass_on(*given)
    )
    return visits


def test_processes_take_over_only_when_worth_it_and_give_the_same_bits(
    tmp_path, monkeypatch, passed_on
):
    run(tmp_path / "threads", small(), workers=1, replicas=8)
    assert not passed_on
    monkeypatch.setattr(local, "cores", lambda: 2)
    monkeypatch.setattr(local, "_START_SECONDS", -1)
    monkeypatch.setattr(local, "_EVIDENCE", 2)
    monkeypatch.setattr(local.LocalPool, "depth", 2)
    monkeypatch.setattr("sweep.schedule.scheduler._TICK", 1e-3)
    run(tmp_path / "both", small(), replicas=8)
    assert 0 < len(passed_on) < len(kept(tmp_path / "both"))
    first, second = (kept(tmp_path / name).drop(columns="seconds") for name in ("threads", "both"))
    assert_frame_equal(first, second, check_exact=True)


def test_a_crashed_worker_is_a_lost_worker(tmp_path, caplog):
    mark = f"__import__('pathlib').Path({str(tmp_path)!r}, 'mark')"
    keys = modelled(f"{LATE}{mark}.exists() or ({mark}.touch(), os._exit(1)); print('a day')")
    crashed = run(tmp_path / "crashed", keys, workers=1)
    assert "lost a worker" in caplog.text and crashed.unsound.empty
    assert_frame_equal(crashed.readings, run(tmp_path / "again", keys).readings, check_exact=True)


def test_a_step_that_never_returns_ends_the_run(tmp_path):
    with pytest.raises(sweep.RunError, match=r"economy.model: .*did not return.*own.py, line 14"):
        run(tmp_path, modelled(f"{LATE}time.sleep(999)", step_seconds=1), workers=1)


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] != "Z"


@pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda s: s.name)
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
        assert driver.communicate()[0] == "begun\n"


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
