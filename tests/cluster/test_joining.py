"""A cluster that someone else has started, with authentication off, on a host of its own."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.helpers import ROOT, SWEEP, kept, small, wait_for, write_spec

pytestmark = pytest.mark.cluster
OFF = {"RAY_AUTH_MODE": "disabled"}


class Host:
    def __init__(self, folder):
        self.folder = folder
        self.environment = os.environ | {"RAY_TMPDIR": str(folder), "PYTHONPATH": str(ROOT)}
        ray = Path(sys.executable).with_name("ray")
        start = 'ip link set lo up; exec "$0" start --head --block --num-cpus=2'
        self.head = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", f"{start} --include-dashboard=false", ray],
            env=self.environment | OFF,
        )

    def start(self, *command, **environment):
        return subprocess.Popen(
            ["nsenter", "--net", "--target", str(self.head.pid), *map(str, command)],
            env=self.environment | environment,
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )


@pytest.fixture
def host():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        made = Host(Path(folder))
        try:
            wait_for(Path(folder, "ray/ray_current_cluster").exists)
            yield made
        finally:
            made.head.kill()


def ending(process, seconds=300):
    try:
        said, _ = process.communicate(timeout=seconds)
    finally:
        process.kill()
    return process.returncode, said


def test_the_advice_on_tokens_fits_and_the_packages_can_be_shipped(host):
    write_spec(host.folder / "spec.toml", small())
    command = [*SWEEP, "run", "spec.toml", "--out", "out", "--address", "auto"]
    jobs = {"RAY_ADDRESS": "http://127.0.0.1:8265", "HOME": str(host.folder)}
    for token, cause in (({}, "has no Ray token"), ({"RAY_AUTH_TOKEN": "1"}, "authentication off")):
        status, said = ending(host.start(*command, **jobs, **token))
        *logged, ours = said.splitlines()
        assert (status, len(logged) <= 1) == (1, True), said
        assert cause in ours
        assert "RAY_AUTH_MODE=disabled" in ours

    script = """
import actors, analysis, ray, sweep
ray.init("auto", runtime_env={"py_modules": [actors, analysis, sweep]})
print(ray.get(ray.remote(lambda: __import__("sweep").__file__).remote()))
sweep.run("spec.toml", "out", workers=1, figures=False)
"""
    status, said = ending(host.start(sys.executable, "-c", script, **OFF))
    assert status == 0, said
    assert "py_modules_files" in said
    assert set(kept(host.folder / "out")["status"]) == {"ok"}


def test_when_the_head_dies_ctrl_c_is_heard_and_a_script_goes_on(host):
    write_spec(host.folder / "spec.toml", small(run={"precision": 0.001, "replicas": 1000}))
    script = """
import time, sweep
from sweep.schedule.workers.cluster import connection
connection._SILENT_SECONDS = 6
for _ in range(2):
    try:
        sweep.run("spec.toml", "caught", address="auto", workers=1, progress=False)
    except sweep.RunError as error:
        print(error)
    time.sleep(3)
"""
    # Unless told otherwise, Ray would end the script this long after the head's death.
    caught = host.start(
        sys.executable, "-c", script, RAY_gcs_rpc_server_reconnect_timeout_s="4", **OFF
    )
    options = ["--out", "stopped", "--address", "auto", "--workers", 1]
    stopped = host.start(*SWEEP, "run", "spec.toml", *options, **OFF)
    wait_for(lambda: all(any(host.folder.glob(f"{o}/parts/*")) for o in ("caught", "stopped")))
    host.head.kill()
    time.sleep(3)
    stopped.send_signal(signal.SIGINT)

    status, said = ending(stopped, 20)
    assert (status, "readings are kept" in said) == (130, True), said
    status, said = ending(caught, 60)
    assert status == 0, said
    assert "lost the Ray cluster" in said
    assert f"{len(kept(host.folder / 'caught'))} of " in said
    assert "start Python again" in said
