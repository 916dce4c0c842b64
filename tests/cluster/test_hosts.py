"""Ray on test hosts in namespaces. Needs root, openssh-server, rsync and iproute2."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import sweep
from tests.helpers import ROOT, small, write_spec

pytestmark = pytest.mark.cluster
ISOLATED = ["unshare", "--net", "--pid", "--uts", "--mount-proc", "--fork", "--kill-child"]
ENVIRONMENT = {
    "PATH": f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin",
    "BASE_PYTHON": str(Path(sys.base_prefix, "bin")),
    "RAY_USAGE_STATS_ENABLED": "0",
    "LANG": "C.UTF-8",
}


@pytest.fixture
def work():
    """Outside /tmp, as each host mounts its own over that."""
    folder = Path(tempfile.mkdtemp(dir="/var/tmp"))
    yield folder
    shutil.rmtree(folder)


def test_ray_up_runs_a_job_on_both_nodes(work, tmp_path):
    listed = subprocess.check_output(
        ["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True
    )
    for name in listed.splitlines():
        (work / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, work / "checkout" / name)
    shutil.copytree(Path(__file__).parent, work / "scripts")
    subprocess.run(
        [sys.executable, "-m", "pip", "download", "-qd", work / "wheels", ROOT, "hatchling"],
        env=os.environ | {"HOME": os.environ["REAL_HOME"]},  # for pip's settings
        check=True,
    )
    for key in ("key", "host-key"):
        subprocess.run(["ssh-keygen", "-qN", "", "-t", "ed25519", "-f", work / key], check=True)
    config = (ROOT / "cluster.yaml").read_text()
    blanks = {"HEAD_ADDRESS": "10.77.0.2", "WORKER_ADDRESS": "10.77.0.3", "SSH_USER": "root"}
    for blank, value in (blanks | {"SSH_KEY": str(work / "key")}).items():
        config = config.replace(blank, value)
    (work / "checkout/cluster.yaml").write_text(config)

    script = [*ISOLATED, "bash", work / "scripts/laptop.sh", work]
    subprocess.run(script, env=ENVIRONMENT, stdin=subprocess.DEVNULL, check=True, timeout=900)

    assert set(pd.read_parquet(work / "fetched/parts")["node"]) == {"10.77.0.2", "10.77.0.3"}
    assert "Running" in (work / "status").read_text()
    here = sweep.run("substitutes-complements", tmp_path)
    pd.testing.assert_frame_equal(
        sweep.load(work / "fetched").readings, here.readings, check_exact=True
    )
    dashboard = [
        word for word in (work / "listening").read_text().split() if word.endswith(":8265")
    ]
    assert dashboard == ["127.0.0.1:8265"]
    assert "401" in (work / "tokenless").read_text()
    assert not {"raylet", "gcs_server"} & set((work / "left").read_text().split())


def test_a_private_ray_keeps_to_loopback_by_itself(tmp_path):
    """The host has a way out, to a dead end that counts packets, and sets nothing for Ray."""
    script = """
        set -e
        ip link set lo up
        ip link add out type veth peer name dead-end
        sysctl -qw net.ipv6.conf.all.disable_ipv6=1
        ip addr add 10.77.0.2/24 dev out
        ip link set out up
        ip link set dead-end up
        ip route add default via 10.77.0.1
        sweep run spec.toml --out run --address local &
        while kill -0 $! 2>/dev/null; do ss -Hltun | awk '{print $5}' >>listening; sleep 0.2; done
        wait $!
        awk '$1 == "out:" {print $11}' /proc/net/dev >sent
    """
    write_spec(tmp_path / "spec.toml", small())
    environment = {"PATH": ENVIRONMENT["PATH"], "HOME": str(tmp_path)}
    subprocess.run(
        [*ISOLATED, "bash", "-c", script], cwd=tmp_path, env=environment, check=True, timeout=300
    )
    hosts = {line.rpartition(":")[0] for line in (tmp_path / "listening").read_text().split()}
    assert hosts
    assert hosts <= {"127.0.0.1", "[::1]", "[::ffff:127.0.0.1]"}
    assert (tmp_path / "sent").read_text().strip() == "0"
